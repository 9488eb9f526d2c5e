/* The phases of a build, and the pieces that a rank builds for itself. */
#include "butterfly/apply.h"
#include "butterfly/builder.h"
#include "butterfly/plan.h"

#include <math.h>

/* While a rank waits, in work: how often it looks, and the largest block that it starts. */
enum { WORK_PER_TEST = 10000, LARGEST_FILLER = 30000 };

/* The sample of the whole blocks is one run of blocks in so many. */
enum { SAMPLED_RUN = 32, RUNS_PER_SAMPLE = 5 };

/* ---- Limits and progress ---- */

static idbf_status fail_at_limit(const idbf_builder *b, double bytes, const char *verb) {
  const bool dense = b->f->blocks.count == 1 && idbf_factors_block(b->f, 0)->plan.dense;
  return idbf_fail(b->error, IDBF_ERROR_LIMIT,
                   "%sthe factors %s %.3g GB on a rank, above the memory limit of %.3g GB",
                   dense ? "the matrix does not compress: " : "", verb, bytes / 1e9,
                   (double)b->build->memory_limit / 1e9);
}

/* Refuses at once what is plainly too large. The rest is caught as it grows. */
static idbf_status check_estimate(const idbf_builder *b) {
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

static idbf_status check_growth(const idbf_builder *b) {
  const int64_t bytes = b->f->arena.used_bytes;
  return bytes > b->build->memory_limit ? fail_at_limit(b, (double)bytes, "have grown to")
                                        : IDBF_OK;
}

static void begin_phase(idbf_builder *b, idbf_phase phase, double cost) {
  b->phase = phase;
  b->done = b->reported = 0;
  b->total = cost;
  idbf_monitor_report(b->build->monitor, phase, 0);
}

static void advance(idbf_builder *b, double cost) {
  b->done += cost;
  if (b->done <= b->reported + b->total / 100 || b->done >= 0.999 * b->total) return;
  b->reported = b->done;
  idbf_monitor_report(b->build->monitor, b->phase, b->done / b->total);
}

static void end_phase(const idbf_builder *b) {
  idbf_monitor_report(b->build->monitor, b->phase, 1);
}

/* ---- Pieces ---- */

static double task_cost(const idbf_block *block, int kind) {
  return block->plan.cost /
         (block->plan.whole ? 1 : 3 * (double)idbf_piece_count(&block->plan, kind));
}

static idbf_status receive_links(idbf_builder *b, const idbf_block *block, const idbf_task *task) {
  for (int side = 0; side < 2; side++) {
    const idbf_linked_point *points = (const idbf_linked_point *)idbf_link_values(b->f, side, 1);
    const idbf_link *links = IDBF_ITEMS(&b->f->links, idbf_link) + task->at[side];
    for (int64_t i = 0; i < idbf_link_count(&block->plan, IDBF_INNER, side); i++)
      IDBF_TRY(idbf_assembler_receive(&b->assembler, block, side, i, points + links[i].offset,
                                      links[i].length, b->error));
  }
  return IDBF_OK;
}

static idbf_status build_task(idbf_builder *b, const idbf_block *block, int kind, idbf_task *task) {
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
  b->pieces++;
  advance(b, task_cost(block, kind));
  return check_growth(b);
}

/* Of this rank's tasks of a kind in the blocks that are cut. */
static double cost_of_pieces(const idbf_builder *b, int kind) {
  double cost = 0;
  for (int64_t i = 0; i < b->f->blocks.count; i++) {
    const idbf_block *block = idbf_factors_block(b->f, i);
    if (!block->plan.whole) cost += block->tasks[kind].count * task_cost(block, kind);
  }
  return cost;
}

/* Whether some rank had failed when a phase began. The news comes while the phase runs. */
typedef struct warning {
  MPI_Request request;
  bool arrived;
  int raised;
} warning;

static bool is_raised(warning *w) {
  if (!w->arrived) w->arrived = idbf_test(1, &w->request);
  return w->arrived && w->raised;
}

/* A null warning is never raised. */
static void build_tasks(idbf_builder *b, const idbf_block *block, int kind, warning *w) {
  for (int64_t i = 0; !block->plan.whole && i < block->tasks[kind].count; i++) {
    if (b->error->status != IDBF_OK || (w && is_raised(w))) return;
    (void)build_task(b, block, kind, idbf_block_task(b->f, block, kind, i));
  }
}

/* ---- Whole blocks ---- */

/* After blocks have been added. */
static void count_wholes(idbf_builder *b) {
  b->wholes.all = 0;
  for (int64_t i = 0; i < b->f->blocks.count; i++)
    if (idbf_factors_block(b->f, i)->plan.whole)
      b->wholes.all += idbf_factors_block(b->f, i)->plan.cost;
  b->wholes.left = b->wholes.all - b->wholes.done;
}

/* Builds block i if it is whole and still open. */
static void build_whole(idbf_builder *b, int64_t i) {
  const idbf_block *block = idbf_factors_block(b->f, i);
  idbf_task *task = idbf_open_whole(b->f, block);
  const int64_t before = idbf_work_done(b);
  if (!task || build_task(b, block, IDBF_INNER, task) != IDBF_OK) return;
  b->wholes.bytes += task->piece->bytes;
  b->wholes.work += idbf_work_done(b) - before;
  b->wholes.done += block->plan.cost;
  b->wholes.left -= block->plan.cost;
}

/* Subblocks are dealt by what each rank will hold. That must not depend on how far it has come.
 * Keeps a request going. */
static void sample_wholes(idbf_builder *b, MPI_Request *request) {
  for (int64_t i = 0; i < b->f->blocks.count && b->error->status == IDBF_OK; i++) {
    if (i / SAMPLED_RUN % RUNS_PER_SAMPLE > 0) continue;
    if (i % SAMPLED_RUN == 0) (void)idbf_test(1, request);
    build_whole(b, i);
  }
  if (b->wholes.done > 0) b->wholes.sampled_bytes = (double)b->wholes.bytes / b->wholes.done;
}

/* Whole blocks wait for no other rank, so they fill the time until a request is complete. The
 * largest would keep the others waiting once it is. */
static void fill_wait(idbf_builder *b, MPI_Request *request) {
  for (int64_t i = 0, due = 0; i < b->f->blocks.count && b->error->status == IDBF_OK; i++) {
    if (idbf_work_done(b) >= due) {
      if (idbf_test(1, request)) return;
      due = idbf_work_done(b) + WORK_PER_TEST;
    }
    if (idbf_work_of_wholes(b, idbf_factors_block(b->f, i)->plan.cost) <= LARGEST_FILLER)
      build_whole(b, i);
  }
}

static void build_wholes(idbf_builder *b) {
  for (int64_t i = 0; i < b->f->blocks.count && b->error->status == IDBF_OK; i++)
    build_whole(b, i);
}

/* ---- Phases ---- */

/* The largest block may take one rank longer to plan than all of its own. */
static void plan_all(idbf_builder *b, const idbf_list *blocks) {
  idbf_planning planning;
  begin_phase(b, IDBF_PHASE_PLAN, 0);
  idbf_planning_start(&planning, b->f, &b->compressor, blocks, b->error);
  count_wholes(b);
  if (planning.plans && b->wholes.left > 0 && check_estimate(b) == IDBF_OK) {
    end_phase(b);
    begin_phase(b, IDBF_PHASE_OUTER, b->wholes.left);
    sample_wholes(b, &planning.request);
    fill_wait(b, &planning.request);
    end_phase(b);
    begin_phase(b, IDBF_PHASE_PLAN, 0);
  }
  idbf_planning_finish(&planning);
  if (b->error->status == IDBF_OK && check_estimate(b) == IDBF_OK)
    (void)idbf_factors_place_outer(b->f, b->error);
  count_wholes(b);
  end_phase(b);
}

/* Subblocks are dealt out once all ranks have their units. */
static void build_outer(idbf_builder *b) {
  idbf_team *team = b->f->team;
  begin_phase(b, IDBF_PHASE_OUTER, cost_of_pieces(b, 0) + cost_of_pieces(b, 1));
  warning w = {.raised = b->error->status != IDBF_OK};
  MPI_Iallreduce(MPI_IN_PLACE, &w.raised, 1, MPI_INT, MPI_MAX, team->comm, &w.request);
  /* In the order in which a forward product reads them. */
  for (int64_t i = 0; i < b->f->blocks.count; i++)
    for (int side = 1; side >= 0; side--)
      build_tasks(b, idbf_factors_block(b->f, i), side, &w);
  MPI_Request request;
  MPI_Ibarrier(team->comm, &request);
  fill_wait(b, &request);
  idbf_wait(team, 1, &request);
  idbf_wait(team, 1, &w.request);
  end_phase(b);
}

/* Whole blocks count as the outer phase, whenever they are built. */
static void build_rest(idbf_builder *b, idbf_loans *loans) {
  begin_phase(b, IDBF_PHASE_OUTER, b->wholes.left);
  idbf_build_borrowed(b, loans);
  build_wholes(b);
  end_phase(b);
  begin_phase(b, IDBF_PHASE_SUBBLOCKS, cost_of_pieces(b, IDBF_INNER));
  for (int64_t i = 0; i < b->f->blocks.count; i++)
    build_tasks(b, idbf_factors_block(b->f, i), IDBF_INNER, NULL);
  idbf_settle_loans(b, loans);
  build_wholes(b);
  (void)check_growth(b);
  (void)idbf_team_agree(b->f->team, b->error);
  end_phase(b);
}

static idbf_status build_all(idbf_builder *b, const idbf_list *blocks) {
  plan_all(b, blocks);
  build_outer(b);
  IDBF_TRY(idbf_deal_subblocks(b));
  idbf_loans loans = {0};
  if (idbf_lend(b, &loans) == IDBF_OK) build_rest(b, &loans);
  idbf_loans_free(&loans);
  return b->error->status;
}

idbf_status idbf_factors_build(idbf_factors *f, const idbf_build *build, const idbf_list *blocks,
                               idbf_error *error) {
  _Static_assert(sizeof(idbf_linked_point) == 2 * sizeof(double), "a point travels as a value");
  const bool adaptive = build->method.sampling == IDBF_SAMPLING_ADAPTIVE;
  idbf_builder b = {.f = f, .build = build, .error = error};
  b.entry_bytes = f->shape.parts * (adaptive ? 0.75 - log10(build->tolerance) / 4 : 8);
  b.wholes.sampled_bytes = b.entry_bytes;
  idbf_compressor_init(&b.compressor, build->entries, &build->method);
  b.assembler = (idbf_assembler){.compressor = &b.compressor, .arena = &f->arena};
  const idbf_status status = build_all(&b, blocks);
  idbf_list_free(&b.linked);
  idbf_assembler_free(&b.assembler);
  idbf_compressor_free(&b.compressor);
  return status;
}
