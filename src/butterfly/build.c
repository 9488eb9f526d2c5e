#include "butterfly/build.h"

#include "butterfly/apply.h"
#include "butterfly/assemble.h"
#include "butterfly/plan.h"

#include <math.h>

typedef struct builder {
  idbf_factors *f;
  const idbf_build *build;
  idbf_compressor compressor;
  idbf_assembler assembler;
  idbf_list linked;   /* the skeletons at the links of this rank's units, in the order of making */
  double entry_bytes; /* an estimate */
  idbf_phase phase;
  double done, total, reported; /* of the phase, in the cost of the plans */
  idbf_error *error;
} builder;

/* ---- Planning ---- */

static idbf_block quarter(const idbf_block *block, int i) {
  return (idbf_block){
      .box = {idbf_box_below(block->box[0], 1, i % 2), idbf_box_below(block->box[1], 1, i / 2)},
      .group = block->group,
      .share = block->share / 4,
      .owner = block->owner};
}

static idbf_status plan_own(builder *b, idbf_block block) {
  IDBF_TRY(idbf_plan_block(&b->compressor, &block, b->error));
  if (!block.plan.split) return idbf_factors_add(b->f, &block, b->error);
  for (int i = 0; i < 4; i++)
    IDBF_TRY(plan_own(b, quarter(&block, i)));
  return IDBF_OK;
}

/* Plans a block if it is this rank's, or lists it for the next round if it is shared. */
static idbf_status take_up(builder *b, const idbf_block *block, idbf_list *pending) {
  if (block->owner == b->f->team->rank) return plan_own(b, *block);
  if (block->owner != IDBF_SHARED) return IDBF_OK;
  idbf_block *listed = IDBF_APPEND(pending, idbf_block, 1, b->error);
  if (listed) *listed = *block;
  return listed ? IDBF_OK : IDBF_ERROR_MEMORY;
}

static idbf_status accept_plan(builder *b, idbf_block block, idbf_list *pending) {
  for (int i = 0; block.plan.split && i < 4; i++) {
    idbf_block part = quarter(&block, i);
    part.owner = idbf_factors_owner(b->f, &part);
    IDBF_TRY(take_up(b, &part, pending));
  }
  block.owner = idbf_factors_owner(b->f, &block);
  return block.plan.split ? IDBF_OK : idbf_factors_add(b->f, &block, b->error);
}

/* The ranks take the pending blocks in turn, and all learn the plans. Quarters of split blocks make
 * up the next round. */
static idbf_status plan_round(builder *b, const idbf_list *pending, idbf_list *next) {
  idbf_team *team = b->f->team;
  idbf_block *blocks = IDBF_ITEMS(pending, idbf_block);
  idbf_plan *plans = IDBF_NEW_ZEROED(idbf_plan, pending->count, b->error);
  for (int64_t i = team->rank; plans && b->error->status == IDBF_OK && i < pending->count;
       i += team->size)
    if (idbf_plan_block(&b->compressor, blocks + i, b->error) == IDBF_OK) plans[i] = blocks[i].plan;
  if (idbf_team_agree(team, b->error) == IDBF_OK && plans) {
    idbf_reduce_all(team, plans, pending->count * (int64_t)(sizeof *plans / 8), MPI_UINT64_T,
                    MPI_BOR);
    for (int64_t i = 0; i < pending->count && b->error->status == IDBF_OK; i++) {
      blocks[i].plan = plans[i];
      (void)accept_plan(b, blocks[i], next);
    }
  }
  free(plans);
  return idbf_team_agree(team, b->error);
}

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
  idbf_list pending = {0}, next = {0};
  for (int64_t i = 0; i < blocks->count && b->error->status == IDBF_OK; i++)
    (void)take_up(b, IDBF_ITEMS(blocks, idbf_block) + i, &pending);
  for (idbf_status status = idbf_team_agree(b->f->team, b->error);
       status == IDBF_OK && pending.count > 0;) {
    status = plan_round(b, &pending, &next);
    idbf_list_free(&pending);
    pending = next;
    next = (idbf_list){0};
  }
  idbf_list_free(&pending);
  if (b->error->status == IDBF_OK && check_estimate(b) == IDBF_OK)
    (void)idbf_factors_place_outer(b->f, b->error);
  return b->error->status;
}

/* ---- Pieces ---- */

static double task_cost(const idbf_block *block, int kind) {
  return block->plan.cost /
         (block->plan.whole ? 1 : 3 * (double)idbf_piece_count(&block->plan, kind));
}

/* Whether tasks of this kind are built before the links exist. */
static bool is_outer(const idbf_block *block, int kind) {
  return kind != IDBF_INNER || block->plan.whole;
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

/* The order in which a forward product reads the tasks of a block. */
static const int kinds_in_order[3] = {1, IDBF_INNER, 0};

static idbf_status build_tasks(builder *b, bool outer) {
  b->phase = outer ? IDBF_PHASE_OUTER : IDBF_PHASE_SUBBLOCKS;
  b->done = b->total = b->reported = 0;
  idbf_monitor_report(b->build->monitor, b->phase, 0);
  for (int counting = 1; counting >= 0; counting--) {
    for (int64_t i = 0; i < 3 * b->f->blocks.count; i++) {
      const idbf_block *block = idbf_factors_block(b->f, i / 3);
      const int kind = kinds_in_order[i % 3];
      if (is_outer(block, kind) != outer || block->tasks[kind].count == 0) continue;
      if (counting) b->total += block->tasks[kind].count * task_cost(block, kind);
      for (int64_t k = 0; !counting && b->error->status == IDBF_OK && k < block->tasks[kind].count;
           k++)
        (void)build_task(b, block, kind, idbf_block_task(b->f, block, kind, k));
    }
  }
  const idbf_status status = idbf_team_agree(b->f->team, b->error);
  idbf_monitor_report(b->build->monitor, b->phase, 1);
  return status;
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
    int64_t held = f->arena.used_bytes, first = 0;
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
  idbf_monitor_report(b->build->monitor, IDBF_PHASE_PLAN, 0);
  (void)plan_all(b, blocks);
  const idbf_status status = idbf_team_agree(b->f->team, b->error);
  idbf_monitor_report(b->build->monitor, IDBF_PHASE_PLAN, 1);
  IDBF_TRY(status);
  IDBF_TRY(build_tasks(b, true));
  IDBF_TRY(share_subblocks(b));
  IDBF_TRY(idbf_factors_connect(b->f, b->error));
  send_skeletons(b);
  return build_tasks(b, false);
}

idbf_status idbf_factors_build(idbf_factors *f, const idbf_build *build, const idbf_list *blocks,
                               idbf_error *error) {
  _Static_assert(sizeof(idbf_linked_point) == 2 * sizeof(double), "a point travels as a value");
  _Static_assert(sizeof(idbf_plan) == 32, "plans are exchanged as words, without padding");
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
