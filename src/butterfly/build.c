#include "butterfly/build.h"

#include "butterfly/apply.h"
#include "butterfly/assemble.h"
#include "butterfly/plan.h"

#include <math.h>

enum { BLOCKS_PER_TEST = 8 };

/* Entries evaluated for each unit of a plan's cost, in smooth kernels. */
static const double entries_per_cost = 2.4;

typedef struct builder {
  idbf_factors *f;
  const idbf_build *build;
  idbf_compressor compressor;
  idbf_assembler assembler;
  idbf_list linked;   /* the skeletons at the links of this rank's units, in the order of making */
  double entry_bytes; /* an estimate */
  idbf_phase phase;
  double done, total, reported;  /* of the phase, in the cost of the plans */
  int64_t next_whole;            /* the blocks before it that are whole are built */
  double whole_done, whole_left; /* their cost, and that of the others */
  int64_t whole_bytes;
  idbf_error *error;
} builder;

static idbf_status end_phase(builder *b) {
  const idbf_status status = idbf_team_agree(b->f->team, b->error);
  idbf_monitor_report(b->build->monitor, b->phase, 1);
  return status;
}

/* ---- Planning ---- */

static idbf_status fail_at_limit(const builder *b, double bytes, const char *verb) {
  const bool dense = b->f->blocks.count == 1 && idbf_factors_block(b->f, 0)->plan.dense;
  return idbf_fail(b->error, IDBF_ERROR_LIMIT,
                   "%sthe factors %s %.3g GB on a rank, above the memory limit of %.3g GB",
                   dense ? "the matrix does not compress: " : "", verb, bytes / 1e9,
                   (double)b->build->memory_limit / 1e9);
}

/* Refuses at once what is plainly too large. The rest is caught as it grows. */
static idbf_status check_estimate(const builder *b) {
  double cost = 0;
  for (int64_t i = 0; i < b->f->blocks.count; i++) {
    const idbf_block *block = idbf_factors_block(b->f, i);
    cost += block->plan.cost / (block->owner == IDBF_SHARED ? b->f->team->size : 1);
  }
  const double bytes = cost * b->entry_bytes;
  b->f->arena.expected_bytes = (int64_t)fmin(bytes, 1e18);
  return bytes > 2 * (double)b->build->memory_limit ? fail_at_limit(b, bytes, "would need about")
                                                    : IDBF_OK;
}

static idbf_status plan_all(builder *b, const idbf_list *blocks) {
  b->phase = IDBF_PHASE_PLAN;
  idbf_monitor_report(b->build->monitor, b->phase, 0);
  if (idbf_plan_blocks(b->f, &b->compressor, blocks, b->error) == IDBF_OK &&
      check_estimate(b) == IDBF_OK)
    (void)idbf_factors_place_outer(b->f, b->error);
  return end_phase(b);
}

/* ---- Pieces ---- */

static double task_cost(const idbf_block *block, int kind) {
  return block->plan.cost /
         (block->plan.whole ? 1 : 3 * (double)idbf_piece_count(&block->plan, kind));
}

static idbf_status receive_links(builder *b, const idbf_block *block, const idbf_task *task) {
  for (int side = 0; side < 2; side++) {
    const idbf_linked_point *points = (const idbf_linked_point *)idbf_link_values(b->f, side, 1);
    const idbf_link *links = IDBF_ITEMS(&b->f->links, idbf_link) + task->at[side];
    for (int64_t i = 0; i < idbf_link_count(&block->plan, IDBF_INNER, side); i++)
      IDBF_TRY(idbf_assembler_receive(&b->assembler, block, side, i, points + links[i].offset,
                                      links[i].length, b->error));
  }
  return IDBF_OK;
}

static idbf_status build_task(builder *b, const idbf_block *block, int kind, idbf_task *task) {
  idbf_factors *f = b->f;
  if (kind != IDBF_INNER) {
    IDBF_TRY(idbf_assemble_unit(&b->assembler, block, kind, task->index, &b->linked, &task->piece,
                                b->error));
  } else {
    const int64_t at =
        idbf_box_range(f->shape.sizes[0], block->box[0]).first - idbf_factors_home(f, 0).first;
    if (!block->plan.whole) IDBF_TRY(receive_links(b, block, task));
    IDBF_TRY(idbf_assemble_inner(&b->assembler, block, task->index,
                                 block->diagonal ? f->diagonal + 2 * at : NULL, &task->piece,
                                 b->error));
  }
  idbf_piece_tally(task->piece, &f->tally);
  b->done += task_cost(block, kind);
  if (b->done > b->reported + b->total / 100 && b->done < 0.999 * b->total) {
    b->reported = b->done;
    idbf_monitor_report(b->build->monitor, b->phase, b->done / b->total);
  }
  if (f->arena.used_bytes <= b->build->memory_limit) return IDBF_OK;
  return fail_at_limit(b, (double)f->arena.used_bytes, "have grown to");
}

/* The cost of this rank's tasks of a kind in a block that is cut. Builds them if asked. */
static double visit_tasks(builder *b, const idbf_block *block, int kind, bool building) {
  if (block->plan.whole) return 0;
  for (int64_t i = 0; building && b->error->status == IDBF_OK && i < block->tasks[kind].count; i++)
    (void)build_task(b, block, kind, idbf_block_task(b->f, block, kind, i));
  return block->tasks[kind].count * task_cost(block, kind);
}

/* The same for all units or all subblocks, in the order in which a forward product reads them. */
static double visit_pieces(builder *b, bool units, bool building) {
  double cost = 0;
  for (int64_t i = 0; i < b->f->blocks.count; i++) {
    const idbf_block *block = idbf_factors_block(b->f, i);
    cost += visit_tasks(b, block, units ? 1 : IDBF_INNER, building);
    if (units) cost += visit_tasks(b, block, 0, building);
  }
  return cost;
}

/* A measure of time that is the same in every run: with fast kernels, evaluating an entry takes
 * about as long as finding a byte of the factors. */
static int64_t work_done(const builder *b) {
  return b->build->entries->evaluated + b->f->arena.used_bytes;
}

/* Builds whole blocks up to so much work. Keeps a reduction going. */
static void build_wholes(builder *b, int64_t work, MPI_Request *pending) {
  idbf_factors *f = b->f;
  for (; b->next_whole < f->blocks.count && work_done(b) < work && b->error->status == IDBF_OK;
       b->next_whole++) {
    const idbf_block *block = idbf_factors_block(f, b->next_whole);
    if (!block->plan.whole) continue;
    idbf_task *task = idbf_block_task(f, block, IDBF_INNER, 0);
    if (build_task(b, block, IDBF_INNER, task) != IDBF_OK) return;
    b->whole_bytes += task->piece->bytes;
    b->whole_done += block->plan.cost;
    b->whole_left -= block->plan.cost;
    int done;
    if (pending && b->next_whole % BLOCKS_PER_TEST == 0)
      MPI_Testall(1, pending, &done, MPI_STATUSES_IGNORE);
  }
}

static void begin_phase(builder *b, idbf_phase phase) {
  b->phase = phase;
  b->done = b->reported = 0;
  b->total = visit_pieces(b, phase == IDBF_PHASE_OUTER, false) + b->whole_left;
  idbf_monitor_report(b->build->monitor, phase, 0);
}

/* Subblocks are dealt out once all ranks have their units. Whole blocks wait for nothing, so they
 * fill the time until then: all ranks stop at the same work, that of the busiest with half of its
 * whole blocks. */
static idbf_status build_outer(builder *b) {
  idbf_team *team = b->f->team;
  for (int64_t i = 0; i < b->f->blocks.count; i++)
    if (idbf_factors_block(b->f, i)->plan.whole)
      b->whole_left += idbf_factors_block(b->f, i)->plan.cost;
  begin_phase(b, IDBF_PHASE_OUTER);
  const int64_t before = work_done(b);
  (void)visit_pieces(b, true, true);
  const int64_t own =
      work_done(b) - before + (int64_t)((entries_per_cost + b->entry_bytes) * b->whole_left / 2);
  int64_t most = own;
  if (team->size > 1) {
    MPI_Request request;
    MPI_Iallreduce(MPI_IN_PLACE, &most, 1, MPI_INT64_T, MPI_MAX, team->comm, &request);
    build_wholes(b, before + own, &request);
    idbf_wait(team, 1, &request);
  }
  build_wholes(b, team->size > 1 ? before + most : INT64_MAX, NULL);
  return end_phase(b);
}

static idbf_status build_inner(builder *b) {
  begin_phase(b, IDBF_PHASE_SUBBLOCKS);
  build_wholes(b, INT64_MAX, NULL);
  (void)visit_pieces(b, false, true);
  return end_phase(b);
}

/* Adds to each subblock's bytes what the ranks at its links lead one to expect. With `bytes` null,
 * only returns the sum. */
static int64_t estimate_subblocks(const builder *b, const idbf_block *block, int64_t *bytes) {
  const idbf_plan *plan = &block->plan;
  double inner = ldexp(1.5, plan->levels), linked = 0;
  for (int side = 0; side < 2; side++) {
    inner += (double)idbf_side_nodes(plan, side, plan->side[side].link);
    linked += (double)idbf_stage_nodes(plan, plan->side[side].link);
  }
  int64_t sum = 0;
  for (int side = 0; side < 2; side++) {
    const double nodes = ldexp(1, plan->side[side].link - plan->side[side].unit);
    for (int64_t i = 0; i < block->tasks[side].count; i++) {
      const idbf_task *task = idbf_block_task(b->f, block, side, i);
      for (int64_t link = 0; link < task->piece->links; link++) {
        const double rank = idbf_piece_links(task->piece)[link] / nodes;
        const int64_t size =
            (int64_t)(inner / linked * nodes * (rank * (rank * b->entry_bytes + 3) + 16));
        if (bytes) bytes[idbf_linked_subblock(plan, side, task->index, link)] += size;
        sum += size;
      }
    }
  }
  return sum;
}

static idbf_status share_subblocks(builder *b) {
  idbf_factors *f = b->f;
  int64_t *bytes = IDBF_NEW_ZEROED(int64_t, f->shared_subblocks, b->error);
  if (idbf_team_agree(f->team, b->error) == IDBF_OK && bytes) {
    const double whole_rate =
        b->whole_done > 0 ? (double)b->whole_bytes / b->whole_done : b->entry_bytes;
    int64_t held = f->arena.used_bytes + (int64_t)(b->whole_left * whole_rate), first = 0;
    for (int64_t i = 0; f->shared_subblocks > 0 && i < f->blocks.count; i++) {
      const idbf_block *block = idbf_factors_block(f, i);
      if (block->plan.whole) continue;
      const bool shared = block->owner == IDBF_SHARED;
      const int64_t sum = estimate_subblocks(b, block, shared ? bytes + first : NULL);
      if (shared)
        first += idbf_piece_count(&block->plan, IDBF_INNER);
      else
        held += sum;
    }
    idbf_reduce_all(f->team, bytes, f->shared_subblocks, MPI_INT64_T, MPI_SUM);
    (void)idbf_factors_place_subblocks(f, bytes, held, b->error);
  }
  free(bytes);
  return b->error->status;
}

static void send_skeletons(builder *b) {
  idbf_factors *f = b->f;
  const idbf_linked_point *from = IDBF_ITEMS(&b->linked, idbf_linked_point);
  for (int64_t i = 0; i < 2 * f->blocks.count; i++) {
    const idbf_block *block = idbf_factors_block(f, i / 2);
    const int side = 1 - (int)(i % 2);
    idbf_linked_point *to = (idbf_linked_point *)idbf_link_values(f, side, 1);
    for (int64_t k = 0; k < block->tasks[side].count; k++) {
      const idbf_task *task = idbf_block_task(f, block, side, k);
      const idbf_link *links =
          IDBF_ITEMS(&f->links, idbf_link) + task->at[idbf_link_end(side, side)];
      for (int64_t link = 0; from && link < task->piece->links; from += links[link++].length)
        memcpy(to + links[link].offset, from, (size_t)links[link].length * sizeof *from);
    }
  }
  idbf_list_free(&b->linked);
  idbf_factors_send_inward(f);
}

static idbf_status build_all(builder *b, const idbf_list *blocks) {
  IDBF_TRY(plan_all(b, blocks));
  IDBF_TRY(build_outer(b));
  IDBF_TRY(share_subblocks(b));
  IDBF_TRY(idbf_factors_connect(b->f, b->error));
  send_skeletons(b);
  return build_inner(b);
}

idbf_status idbf_factors_build(idbf_factors *f, const idbf_build *build, const idbf_list *blocks,
                               idbf_error *error) {
  _Static_assert(sizeof(idbf_linked_point) == 2 * sizeof(double), "a point travels as a value");
  const bool adaptive = build->method.sampling == IDBF_SAMPLING_ADAPTIVE;
  builder b = {.f = f, .build = build, .error = error};
  b.entry_bytes = f->shape.parts * (adaptive ? 0.75 - log10(build->tolerance) / 4 : 8);
  idbf_compressor_init(&b.compressor, build->entries, &build->method);
  b.assembler = (idbf_assembler){.compressor = &b.compressor, .arena = &f->arena};
  const idbf_status status = build_all(&b, blocks);
  idbf_list_free(&b.linked);
  idbf_assembler_free(&b.assembler);
  idbf_compressor_free(&b.compressor);
  return status;
}
