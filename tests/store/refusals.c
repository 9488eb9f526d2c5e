/* Files that a load must refuse, and saves that must fail: with the reason, on all ranks, and with
 * nothing lost. */
#include "check.h"
#include "operator/file_format.h"
#include "samples.h"
#include "support.h"

#include <math.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

/* ---- A disk that takes or gives only so many more bytes ---- */

static int64_t disk_room = INT64_MAX, bytes_read;
static int disk_code; /* of a transfer that moves nothing */

static int allowed_bytes(int count) {
  const int allowed = (int)idbf_min(count, disk_room);
  disk_room -= allowed;
  return allowed;
}

int __wrap_MPI_File_write_at(MPI_File file, MPI_Offset offset, const void *data, int count,
                             MPI_Datatype type, MPI_Status *status);
int __wrap_MPI_File_write_at(MPI_File file, MPI_Offset offset, const void *data, int count,
                             MPI_Datatype type, MPI_Status *status) {
  count = allowed_bytes(count);
  const int code = PMPI_File_write_at(file, offset, data, count, type, status);
  return count ? code : disk_code;
}

int __wrap_MPI_File_read_at(MPI_File file, MPI_Offset offset, void *data, int count,
                            MPI_Datatype type, MPI_Status *status);
int __wrap_MPI_File_read_at(MPI_File file, MPI_Offset offset, void *data, int count,
                            MPI_Datatype type, MPI_Status *status) {
  bytes_read += count = allowed_bytes(count);
  const int code = PMPI_File_read_at(file, offset, data, count, type, status);
  return count ? code : disk_code;
}

static bool is_last(void) {
  return world_rank() == world_size() - 1;
}

/* ---- Loading ---- */

static idbf_status load_bytes(idbf_operator *op, const void *data, size_t bytes) {
  write_content(scratch_path("bad"), data, bytes);
  return idbf_operator_load(op, scratch_path("bad"));
}

static idbf_status load_with_word(idbf_operator *op, file_content *c, int64_t at, uint64_t word) {
  const uint64_t was = c->words[at];
  c->words[at] = word;
  repair_content(c);
  const idbf_status status = load_bytes(op, c->words, c->bytes);
  c->words[at] = was;
  repair_content(c);
  return status;
}

#define EXPECT_CONTENT(call, text) EXPECT(call, op, IDBF_ERROR_CONTENT, text)

static void test_damage(sample_kind kind) {
  sample s = sample_of(kind);
  idbf_operator *op = sample_operator(&s, WITH_ALL);
  file_content c = read_content(sample_path(&s));
  uint8_t *bytes = (uint8_t *)c.words;
  EXPECT_CONTENT(load_bytes(op, bytes, 0), "bad: the file is empty");
  EXPECT_CONTENT(load_bytes(op, "x,y\n1,2\n3,4\n", 12), "not a saved operator");
  const size_t lengths[] = {5, 12, 1000, IDBF_HEADER_BYTES, c.bytes / 2, c.bytes - 1};
  for (size_t i = 0; i < sizeof lengths / sizeof *lengths; i++)
    EXPECT_CONTENT(load_bytes(op, bytes, lengths[i]), "cut short");
  EXPECT_CONTENT(load_bytes(op, bytes, c.bytes + 8), "damaged");
  EXPECT_CONTENT(load_with_word(op, &c, IDBF_AT_VERSION, 2), "newer");
  for (size_t at = 16; at < c.bytes; at += at < 200 ? 9 : c.bytes / 50 + 1) {
    bytes[at] ^= (uint8_t)(1U << at % 8);
    EXPECT_CONTENT(load_bytes(op, bytes, c.bytes), "damaged");
    bytes[at] ^= (uint8_t)(1U << at % 8);
  }
  bytes_read = 0;
  EXPECT(load_bytes(op, bytes, c.bytes), op, IDBF_OK, "");
  MPI_Allreduce(MPI_IN_PLACE, &bytes_read, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  CHECK_THAT(bytes_read == (int64_t)c.bytes + (world_size() - 1) * IDBF_HEADER_BYTES,
             "only the header is read more than once");
  idbf_operator_destroy(&op);
  free(c.words);
}

/* With right checksums. */
static void test_inconsistency(sample_kind kind) {
  sample s = sample_of(kind);
  idbf_operator *op = sample_operator(&s, WITH_ALL);
  file_content c = read_content(sample_path(&s));
  idbf_file_header header;
  CHECK(idbf_file_decode_header(c.words, (int64_t)c.bytes, &header, &op->error) == IDBF_OK);
  const idbf_file_sections at = idbf_file_sections_of(&header);
  const int64_t order = IDBF_HEADER_WORDS, table = at.table / 8, pieces = at.pieces / 8;
  EXPECT_CONTENT(load_with_word(op, &c, IDBF_AT_BLOCKS, UINT64_C(1) << 60), "header");
  EXPECT_CONTENT(load_with_word(op, &c, IDBF_AT_LEAF_DEPTH, 30), "header");
  EXPECT_CONTENT(load_with_word(op, &c, IDBF_AT_PROBE_INDICES, 1 << 20), "header");
  EXPECT_CONTENT(load_with_word(op, &c, IDBF_AT_SCALE, idbf_bits_of(NAN)), "header");
  EXPECT_CONTENT(load_with_word(op, &c, order, c.words[order + 50]), "no permutation");
  EXPECT_CONTENT(load_with_word(op, &c, order + 9, UINT64_MAX), "no permutation");
  EXPECT_CONTENT(load_with_word(op, &c, table, 0), "outside the matrix");
  EXPECT_CONTENT(load_with_word(op, &c, table + IDBF_AT_END, UINT64_C(1) << 40), "no room");
  EXPECT_CONTENT(load_with_word(op, &c, pieces, c.words[pieces] - 8), "do not fill");
  const uint64_t plan = c.words[table + IDBF_AT_PLAN];
  EXPECT_CONTENT(load_with_word(op, &c, table + IDBF_AT_PLAN, plan | UINT64_C(60) << 32), "plan");
  if (kind == CUT_SAMPLE) {
    EXPECT_CONTENT(load_with_word(op, &c, table, 2), "do not make up the matrix");
    EXPECT_CONTENT(load_with_word(op, &c, table + IDBF_AT_PLAN, plan | UINT64_C(24) << 32), "room");
    idbf_block block;
    CHECK(idbf_file_decode_block(c.words + table, &header.shape, &block, &op->error) == IDBF_OK);
    const idbf_piece *unit = (idbf_piece *)(c.words + pieces + idbf_file_piece_count(&block.plan));
    const int64_t links = (const uint64_t *)idbf_piece_links(unit) - c.words;
    EXPECT_CONTENT(load_with_word(op, &c, links, c.words[links] + 1), "does not fit its block");
    EXPECT_CONTENT(load_with_word(op, &c, links, c.words[links] + UINT32_MAX), "its links");
  } else {
    EXPECT_CONTENT(load_with_word(op, &c, table - 1, idbf_bits_of(INFINITY)), "diagonal");
    EXPECT_CONTENT(load_with_word(op, &c, table, 1), "no place");
    EXPECT_CONTENT(load_with_word(op, &c, table + 4, c.words[table]), "out of order");
    EXPECT_CONTENT(load_with_word(op, &c, pieces + 3, UINT64_MAX), "malformed");
  }
  idbf_operator_destroy(&op);
  free(c.words);
}

static void test_other_problems(void) {
  sample s = sample_of(SHUFFLED_SAMPLE), real = sample_of(SYMMETRIC_SAMPLE);
  const char *path = sample_path(&s);
  idbf_operator *op = sample_operator(&real, 0);
  EXPECT_CONTENT(idbf_operator_load(op, path), "another size: 101 x 101, not 48 x 48");
  idbf_operator_destroy(&op);
  real.sizes[0] = real.sizes[1] = s.sizes[0];
  op = sample_operator(&real, WITH_POINTS);
  EXPECT_CONTENT(idbf_operator_load(op, path), "other points");
  idbf_operator_destroy(&op);
  op = sample_operator(&real, WITH_KERNEL);
  EXPECT_CONTENT(idbf_operator_load(op, path), "for a complex kernel");
  sample_set_kernel(&s, op);
  s.factor = is_last() ? 1.0001 : 1;
  EXPECT_CONTENT(idbf_operator_load(op, path), "another kernel: entry (");
  s.factor = is_last() ? NAN : 1;
  EXPECT(idbf_operator_load(op, path), op, IDBF_ERROR_NOT_FINITE, "NaN");
  s.factor = 1 + 1e-10;
  idbf_operator_set_label(op, "two\nlines");
  EXPECT_CONTENT(idbf_operator_load(op, path), "\"shuffled\", not \"two?lines\"");
  idbf_operator_set_label(op, "");
  idbf_operator_set_memory_limit(op, 5000);
  EXPECT(idbf_operator_load(op, path), op, IDBF_ERROR_LIMIT, "memory limit");
  idbf_operator_set_memory_limit(op, 0);
  idbf_operator_set_tolerance(op, 1e-9);
  EXPECT(idbf_operator_load(op, path), op, IDBF_MISSED_TOLERANCE, "above the tolerance 1e-09");
  EXPECT(idbf_operator_profile(op, 1), op, IDBF_OK, "");
  EXPECT(idbf_operator_load(op, path), op, IDBF_ERROR_STATE, "built already");
  idbf_operator_destroy(&op);
}

/* With neither points nor kernel. The kernel may come later. */
static void test_bare_load(void) {
  sample s = sample_of(SHUFFLED_SAMPLE);
  idbf_operator *op = sample_operator(&s, 0);
  EXPECT(idbf_operator_load(op, sample_path(&s)), op, IDBF_OK, "");
  double tolerance = 0, stored = 0, measured = 0;
  CHECK(idbf_operator_get_tolerance(op, &tolerance) == IDBF_OK && tolerance == s.tolerance);
  EXPECT(idbf_operator_save(op, scratch_path("bad")), op, IDBF_OK, "");
  CHECK(same_content(scratch_path("bad"), sample_path(&s)));
  idbf_sweep *sweep;
  EXPECT(idbf_sweep_create(op, &sweep), op, IDBF_OK, "");
  EXPECT(idbf_sweep_setup(sweep), op, IDBF_OK, "");
  idbf_sweep_destroy(&sweep);
  EXPECT(idbf_operator_check(op, IDBF_ALL_ROWS, &measured), op, IDBF_ERROR_STATE, "kernel");
  idbf_operator_get_statistic(op, IDBF_STAT_ERROR, &stored);
  sample_set_kernel(&s, op);
  EXPECT(idbf_operator_check(op, IDBF_ALL_ROWS, &measured), op, IDBF_OK, "");
  CHECK(measured > stored / 3 && measured < 3 * stored);
  idbf_operator_destroy(&op);
}

static void test_unreadable(void) {
  sample s = sample_of(CUT_SAMPLE);
  idbf_operator *op = sample_operator(&s, WITH_ALL);
  EXPECT(idbf_operator_save(op, scratch_path("early")), op, IDBF_ERROR_STATE, "not built");
  EXPECT(idbf_operator_load(op, scratch_path("none")), op, IDBF_ERROR_READ, "none: cannot open");
  EXPECT(idbf_operator_load(op, scratch_path("")), op, IDBF_ERROR_READ, "folder");
  if (world_rank() == 0) CHECK(mkfifo(scratch_path("pipe"), 0600) == 0);
  EXPECT(idbf_operator_load(op, scratch_path("pipe")), op, IDBF_ERROR_READ, "pipe, not a file");
  EXPECT(idbf_operator_load(op, world_rank() ? sample_path(&s) : NULL), op, IDBF_ERROR_ARGUMENT,
         "empty");
  if (world_size() > 1)
    EXPECT(idbf_operator_load(op, is_last() ? "a" : "b"), op, IDBF_ERROR_ARGUMENT, "differs");
  for (int64_t room = 100; room < 10000; room *= 3) {
    disk_room = is_last() ? room : INT64_MAX;
    disk_code = room % 900 ? MPI_SUCCESS : MPI_ERR_IO;
    EXPECT(idbf_operator_load(op, sample_path(&s)), op, IDBF_ERROR_READ, "cannot read");
  }
  disk_room = INT64_MAX;
  EXPECT(idbf_operator_build(op), op, IDBF_OK, "");
  idbf_operator_destroy(&op);
}

/* ---- Saving ---- */

static void test_unwritable(void) {
  sample s = sample_of(CUT_SAMPLE);
  idbf_operator *op = sample_operator(&s, WITH_ALL);
  EXPECT(idbf_operator_load(op, sample_path(&s)), op, IDBF_OK, "");
  write_content(scratch_path("old"), "older", 5);
  const int files = scratch_count();
  EXPECT(idbf_operator_save(op, scratch_path("no/file")), op, IDBF_ERROR_WRITE, "No such file");
  EXPECT(idbf_operator_save(op, scratch_path("pipe")), op, IDBF_ERROR_WRITE, "pipe");
  EXPECT(idbf_operator_save(op, ""), op, IDBF_ERROR_ARGUMENT, "empty");
  for (int64_t room = 100; room < 10000; room *= 3) {
    disk_room = is_last() ? room : INT64_MAX;
    disk_code = room % 900 ? MPI_SUCCESS : MPI_ERR_NO_SPACE;
    EXPECT(idbf_operator_save(op, scratch_path("old")), op, IDBF_ERROR_WRITE, "cannot write");
  }
  disk_room = INT64_MAX;
  struct rlimit limit;
  CHECK(getrlimit(RLIMIT_FSIZE, &limit) == 0);
  if (is_last()) CHECK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){20000, limit.rlim_max}) == 0);
  const idbf_status status = idbf_operator_save(op, scratch_path("old"));
  CHECK(setrlimit(RLIMIT_FSIZE, &limit) == 0);
  EXPECT(status, op, IDBF_ERROR_WRITE, "limit on the size of files");
  const file_content old = read_content(scratch_path("old"));
  CHECK(old.bytes == 5 && memcmp(old.words, "older", 5) == 0 && scratch_count() == files);
  free(old.words);
  EXPECT(idbf_operator_save(op, scratch_path("old")), op, IDBF_OK, "");
  CHECK(same_content(scratch_path("old"), sample_path(&s)) && scratch_count() == files);
  idbf_operator_destroy(&op);
}

/* Paths that MPI libraries stumble over. */
static void test_odd_path(const char *folder) {
  sample s = sample_of(SYMMETRIC_SAMPLE);
  char name[300];
  (void)snprintf(name, sizeof name, "%s/file", folder);
  if (world_rank() == 0) CHECK(mkdir(scratch_path(folder), 0700) == 0);
  for (int again = 0; again < 2; again++) {
    idbf_operator *op = sample_operator(&s, WITH_ALL);
    EXPECT(idbf_operator_load(op, again ? scratch_path(name) : sample_path(&s)), op, IDBF_OK, "");
    EXPECT(idbf_operator_save(op, scratch_path(name)), op, IDBF_OK, "");
    idbf_operator_destroy(&op);
  }
  if (world_rank() == 0) CHECK(unlink(scratch_path(name)) == 0 && rmdir(scratch_path(folder)) == 0);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  scratch_create();
  for (sample_kind kind = 0; kind < SAMPLES; kind++)
    test_damage(kind);
  test_inconsistency(SHUFFLED_SAMPLE);
  test_inconsistency(CUT_SAMPLE);
  test_other_problems();
  test_bare_load();
  test_unreadable();
  test_unwritable();
  char long_name[251] = "";
  memset(long_name, 'x', sizeof long_name - 1);
  test_odd_path(long_name);
  test_odd_path("run 12:30 100%s");
  scratch_remove();
  return check_finish();
}
