/* Sizes, offsets and counts past 2^31, without allocating them. */
#include "butterfly/model.h"
#include "check.h"
#include "hierarchy/blocks.h"
#include "operator/file_format.h"
#include "operator/file_stream.h"
#include "store/support.h"

#include <fcntl.h>
#include <math.h>
#include <sys/mman.h>
#include <unistd.h>

#define TWO_TO(power) (INT64_C(1) << (power))

static const int64_t huge = IDBF_MAX_SIZE - 5;

static void test_ranges(void) {
  for (int depth = 1; depth <= 35; depth++) {
    const idbf_range left = idbf_box_range(huge, (idbf_box){TWO_TO(depth) - 2, depth}),
                     right = idbf_box_range(huge, (idbf_box){TWO_TO(depth) - 1, depth}),
                     both = idbf_box_range(huge, (idbf_box){TWO_TO(depth - 1) - 1, depth - 1});
    CHECK(left.first == both.first && left.first + left.count == right.first);
    CHECK(right.first + right.count == huge && llabs(left.count - right.count) <= 1);
  }
  CHECK(idbf_depth_for(IDBF_MAX_SIZE, 32) == 31 && idbf_hierarchy_leaf_depth(huge, 2) == 35);
  CHECK(idbf_hierarchy_group(35, (idbf_box){0, 0}) == TWO_TO(36) - 3);
  CHECK(idbf_share(IDBF_MAX_SIZE, INT32_MAX - 1, INT32_MAX) == IDBF_MAX_SIZE - 33);
  CHECK(idbf_share(INT64_MAX, 6, 7) == INT64_MAX / 7 * 6);
  idbf_error error = {0};
  CHECK(!idbf_allocate(TWO_TO(61), 8, &error) && error.status == IDBF_ERROR_MEMORY);
}

static void test_long_types(void) {
  const int64_t sizes[] = {TWO_TO(30), TWO_TO(31) + 8, TWO_TO(40) + 123};
  for (int i = 0; i < 3; i++) {
    MPI_Datatype type = idbf_long_type(sizes[i]);
    MPI_Count size, first, extent;
    MPI_Type_size_x(type, &size);
    MPI_Type_get_true_extent_x(type, &first, &extent);
    CHECK(size == sizes[i] && first == 0 && extent == sizes[i]);
    MPI_Type_free(&type);
  }
}

/* ---- Plans ---- */

static idbf_plan plan_for(int64_t rows, int64_t columns) {
  idbf_model model = {.sizes = {rows, columns}};
  const int levels = idbf_model_most_levels(&model) / 2 - 1;
  for (int level = 0; level <= levels; level++)
    model.ranks[level] = 12;
  idbf_plan plan = idbf_model_butterfly(&model, levels);
  idbf_model_cut(&model, &plan);
  return plan;
}

static void test_plan(const idbf_block *block, const idbf_shape *shape) {
  const idbf_plan *plan = &block->plan;
  const int64_t subblocks = idbf_piece_count(plan, IDBF_INNER);
  CHECK(!plan->whole && idbf_plan_nodes(plan) > TWO_TO(33));
  /* A piece holds at most 2 GB. */
  CHECK_AT_MOST(16 * plan->cost / (double)idbf_file_piece_count(plan), 1e9);
  for (int side = 0; side < 2; side++) {
    const int64_t units = idbf_piece_count(plan, side), links = idbf_link_count(plan, side, side);
    CHECK(units * links == subblocks * idbf_link_count(plan, IDBF_INNER, side));
    CHECK(idbf_linked_subblock(plan, side, units - 1, links - 1) == subblocks - 1);
    CHECK(idbf_subblock_box(plan, subblocks - 1, side) == TWO_TO(plan->side[side].cut) - 1);
  }
  uint64_t record[IDBF_RECORD_WORDS];
  idbf_block decoded;
  idbf_error error = {0};
  idbf_file_encode_block(block, TWO_TO(50), record);
  CHECK(idbf_file_decode_block(record, shape, &decoded, &error) == IDBF_OK);
  CHECK(idbf_file_piece_count(&decoded.plan) == idbf_file_piece_count(plan));
}

/* What one of a thousand ranks would hold. */
static void test_placing(int rank) {
  idbf_team team = {.rank = rank, .size = 1000};
  const idbf_shape shape = {{huge, huge - 1}, 2, false, false, 0};
  idbf_error error = {0};
  idbf_factors f;
  idbf_block block = {.plan = plan_for(huge, huge - 1)};
  test_plan(&block, &shape);
  CHECK(idbf_factors_init(&f, &team, &shape, &error) == IDBF_OK);
  block.owner = idbf_factors_owner(&f, &block);
  CHECK(block.owner == IDBF_SHARED && idbf_factors_add(&f, &block, &error) == IDBF_OK);
  CHECK(idbf_factors_place_outer(&f, &error) == IDBF_OK);
  CHECK(f.shared_subblocks == idbf_piece_count(&block.plan, IDBF_INNER));
  for (int side = 0; side < 2 && error.status == IDBF_OK; side++) {
    const idbf_block *placed = idbf_factors_block(&f, 0);
    const idbf_range home = idbf_factors_home(&f, side);
    CHECK_AT_MOST(fabs((double)home.first - (double)huge * rank / 1000), 3);
    CHECK_AT_MOST(fabs((double)f.spans[side].length / (double)home.count - 1), 0.02);
    const idbf_task *task = idbf_block_task(&f, placed, side, placed->tasks[side].count - 1);
    const idbf_range unit =
        idbf_box_range(shape.sizes[side], (idbf_box){task->index, block.plan.side[side].unit});
    CHECK(llabs(unit.first + unit.count - home.first - home.count) <= unit.count);
    CHECK(task->at[side] + unit.count <= f.spans[side].length &&
          task->at[side] + 2 * unit.count >= f.spans[side].length);
  }
  idbf_factors_free(&f);
}

/* ---- Spans and routes ---- */

static void test_span(void) {
  idbf_span span = {0};
  idbf_error error = {0};
  CHECK(idbf_span_add(&span, TWO_TO(35), TWO_TO(33), &error) == IDBF_OK);
  CHECK(idbf_span_add(&span, 7, TWO_TO(32), &error) == IDBF_OK);
  CHECK(idbf_span_add(&span, TWO_TO(32), TWO_TO(32), &error) == IDBF_OK);
  idbf_span_close(&span);
  CHECK(span.intervals.count == 2 && span.length == TWO_TO(34) - 7);
  CHECK(idbf_span_at(&span, TWO_TO(35) + TWO_TO(32)) == TWO_TO(33) - 7 + TWO_TO(32));
  idbf_list_free(&span.intervals);
}

/* Each rank fetches values around the ends of all parts of a vector, of which only the first and
 * last pages exist. */
static void test_route(void) {
  enum { EDGE = 5, MARGIN = 1 << 16 };
  const int64_t owned = TWO_TO(32), bytes = 8 * owned;
  idbf_team team;
  idbf_team_init(&team, MPI_COMM_WORLD);
  int64_t starts[4];
  idbf_gather_starts(&team, owned, starts);
  double *x = mmap(NULL, (size_t)bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (x == MAP_FAILED || mprotect(x, MARGIN, PROT_READ | PROT_WRITE) != 0 ||
      mprotect((char *)x + bytes - MARGIN, MARGIN, PROT_READ | PROT_WRITE) != 0)
    abort();
  for (int64_t i = 0; i < 2 * EDGE; i++) {
    const int64_t index = i < EDGE ? i : owned - 2 * EDGE + i;
    x[index] = (double)(starts[team.rank] + index);
  }
  idbf_span span = {0};
  idbf_route route;
  idbf_error error = {0};
  for (int r = 1; r < 3; r++)
    (void)idbf_span_add(&span, starts[r] - EDGE, 2 * EDGE, &error);
  idbf_span_close(&span);
  double values[2 * 4 * EDGE];
  if (CHECK(idbf_route_create(&team, starts, NULL, &span, &route, &error) == IDBF_OK)) {
    idbf_route_fetch(&route, &(idbf_vectors){x, 0, 1, 1, false}, 1, values);
    for (int i = 0; i < 4 * EDGE; i++) {
      const int64_t index = starts[1 + i / (2 * EDGE)] - EDGE + i % (2 * EDGE);
      CHECK(values[2 * i] == (double)index);
    }
  }
  idbf_route_free(&route);
  idbf_list_free(&span.intervals);
  munmap(x, (size_t)bytes);
  idbf_team_free(&team);
}

/* ---- Files ---- */

static void test_header(void) {
  const idbf_file_header header = {.bytes = TWO_TO(50),
                                   .blocks = TWO_TO(33),
                                   .shape = {{huge, huge}, 2, true, true, 31},
                                   .orders = {IDBF_ORDER_STORED},
                                   .tolerance = 0.5,
                                   .scale = 1};
  uint64_t words[IDBF_HEADER_WORDS];
  idbf_file_header decoded;
  idbf_error error = {0};
  idbf_file_encode_header(&header, words);
  if (CHECK(idbf_file_decode_header(words, TWO_TO(50), &decoded, &error) == IDBF_OK))
    CHECK(idbf_file_sections_of(&decoded).pieces == 1872 + 24 * huge + 32 * TWO_TO(33));
  const idbf_block block = {.box = {{TWO_TO(33) - 1, 33}, {TWO_TO(32) + 1, 33}}, .plan.whole = 1};
  idbf_block back;
  idbf_file_encode_block(&block, 0, words);
  if (CHECK(idbf_file_decode_block(words, &header.shape, &back, &error) == IDBF_OK))
    CHECK(back.box[0].index == TWO_TO(33) - 1 && back.group == 3 * TWO_TO(31) - 3);
  CHECK(idbf_file_checksum(words, 8, 8) != idbf_file_checksum(words, 8 + TWO_TO(35), 8));
}

/* The file is sparse. Each rank reads what the next has written. */
static void test_offsets(void) {
  const char *path = scratch_path("sparse");
  write_content(path, "", 0);
  const int descriptor = open(path, O_RDWR);
  idbf_error error = {0};
  for (int writing = 1; writing >= 0; writing--) {
    const int64_t offset = TWO_TO(31) * (1 + (world_rank() + !writing) % 3) + 16;
    int64_t word = writing ? offset : 0, direct = 0;
    idbf_stream stream;
    (void)idbf_stream_open(&stream, path, descriptor, writing, &error);
    (void)(writing ? idbf_stream_write(&stream, offset, &word, 8)
                   : idbf_stream_read(&stream, offset, &word, 8));
    CHECK_THAT(idbf_stream_close(&stream) == IDBF_OK, "%s", error.message);
    CHECK(pread(descriptor, &direct, 8, offset) == 8 && direct == offset && word == offset);
    MPI_Barrier(MPI_COMM_WORLD);
  }
  close(descriptor);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  scratch_create();
  test_ranges();
  test_long_types();
  test_placing(world_rank() == 2 ? 999 : 500 * world_rank());
  test_span();
  if (CHECK(world_size() == 3)) test_route();
  test_header();
  test_offsets();
  scratch_remove();
  return check_finish();
}
