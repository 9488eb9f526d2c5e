/* Between the units and the subblocks of a build. */
#include "butterfly/apply.h"
#include "butterfly/builder.h"

#include <math.h>

/* Inner nodes have about the ranks of those at the links. This many stand for each of those. */
static double inner_per_linked(const idbf_plan *plan) {
  double inner = ldexp(1.5, plan->levels), linked = 0;
  for (int side = 0; side < 2; side++) {
    inner += (double)idbf_side_nodes(plan, side, plan->side[side].link);
    linked += (double)idbf_stage_nodes(plan, plan->side[side].link);
  }
  return inner / linked;
}

static double nodes_per_link(const idbf_plan *plan, int side) {
  return ldexp(1, plan->side[side].link - plan->side[side].unit);
}

/* Adds to each subblock's bytes what the ranks at its links lead one to expect. With `bytes` null,
 * only returns the sum. */
static int64_t estimate_subblocks(const idbf_builder *b, const idbf_block *block, int64_t *bytes) {
  const idbf_plan *plan = &block->plan;
  const double inner = inner_per_linked(plan);
  int64_t sum = 0;
  for (int side = 0; side < 2; side++) {
    const double nodes = nodes_per_link(plan, side);
    for (int64_t i = 0; i < block->tasks[side].count; i++) {
      const idbf_task *task = idbf_block_task(b->f, block, side, i);
      for (int64_t link = 0; link < task->piece->links; link++) {
        const double rank = idbf_piece_links(task->piece)[link] / nodes;
        const int64_t size = (int64_t)(inner * nodes * (rank * (rank * b->entry_bytes + 3) + 16));
        if (bytes) bytes[idbf_linked_subblock(plan, side, task->index, link)] += size;
        sum += size;
      }
    }
  }
  return sum;
}

/* Of the IDs that the links of this rank's subblocks lead to, on one side of a block. */
static double work_from_links(const idbf_factors *f, const idbf_block *block, int side) {
  const double nodes = nodes_per_link(&block->plan, side);
  double work = 0;
  for (int64_t i = 0; i < block->tasks[IDBF_INNER].count; i++) {
    const idbf_link *links =
        IDBF_ITEMS(&f->links, idbf_link) + idbf_block_task(f, block, IDBF_INNER, i)->at[side];
    for (int64_t link = 0; link < idbf_link_count(&block->plan, IDBF_INNER, side); link++) {
      const double rank = (double)links[link].length / nodes;
      const double samples = rank + 4, candidates = 2 * rank;
      work += samples * candidates + idbf_id_effort(samples, candidates, rank);
    }
  }
  return inner_per_linked(&block->plan) * nodes * work;
}

int64_t idbf_work_of_subblocks(const idbf_builder *b) {
  double work = 0;
  for (int64_t i = 0; i < b->f->blocks.count; i++) {
    const idbf_block *block = idbf_factors_block(b->f, i);
    if (block->plan.whole || block->tasks[IDBF_INNER].count == 0) continue;
    work += work_from_links(b->f, block, 0) + work_from_links(b->f, block, 1);
  }
  return (int64_t)work;
}

static void share_subblocks(idbf_builder *b) {
  idbf_factors *f = b->f;
  int64_t *bytes = IDBF_NEW_ZEROED(int64_t, f->shared_subblocks, b->error);
  if (idbf_team_agree(f->team, b->error) == IDBF_OK && bytes) {
    const idbf_wholes *w = &b->wholes;
    int64_t held = f->arena.used_bytes - w->bytes + (int64_t)(w->all * w->sampled_bytes), first = 0;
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
    idbf_factors_place_subblocks(f, bytes, held, b->error);
  }
  free(bytes);
}

static void send_skeletons(idbf_builder *b) {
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

idbf_status idbf_deal_subblocks(idbf_builder *b) {
  share_subblocks(b);
  IDBF_TRY(idbf_factors_connect(b->f, b->error));
  send_skeletons(b);
  return IDBF_OK;
}
