/* Planning all blocks: each rank its own, and the shared ones in rounds. */
#include "butterfly/plan.h"

typedef struct rounds {
  idbf_factors *f;
  idbf_compressor *compressor;
  idbf_error *error;
} rounds;

static idbf_block quarter(const idbf_block *block, int i) {
  return (idbf_block){
      .box = {idbf_box_below(block->box[0], 1, i % 2), idbf_box_below(block->box[1], 1, i / 2)},
      .group = block->group,
      .share = block->share / 4,
      .owner = block->owner};
}

static idbf_status plan_own(const rounds *r, idbf_block block) {
  IDBF_TRY(idbf_plan_block(r->compressor, &block, r->error));
  if (!block.plan.split) return idbf_factors_add(r->f, &block, r->error);
  for (int i = 0; i < 4; i++)
    IDBF_TRY(plan_own(r, quarter(&block, i)));
  return IDBF_OK;
}

/* Plans a block if it is this rank's, or lists it for the next round if it is shared. */
static idbf_status take_up(const rounds *r, const idbf_block *block, idbf_list *pending) {
  if (block->owner == r->f->team->rank) return plan_own(r, *block);
  if (block->owner != IDBF_SHARED) return IDBF_OK;
  idbf_block *listed = IDBF_APPEND(pending, idbf_block, 1, r->error);
  if (listed) *listed = *block;
  return listed ? IDBF_OK : IDBF_ERROR_MEMORY;
}

static idbf_status accept_plan(const rounds *r, idbf_block block, idbf_list *pending) {
  for (int i = 0; block.plan.split && i < 4; i++) {
    idbf_block part = quarter(&block, i);
    part.owner = idbf_factors_owner(r->f, &part);
    IDBF_TRY(take_up(r, &part, pending));
  }
  block.owner = idbf_factors_owner(r->f, &block);
  return block.plan.split ? IDBF_OK : idbf_factors_add(r->f, &block, r->error);
}

/* The ranks take the pending blocks in turn, and all learn the plans. Quarters of split blocks make
 * up the next round. */
static idbf_status plan_round(const rounds *r, const idbf_list *pending, idbf_list *next) {
  _Static_assert(sizeof(idbf_plan) == 32, "plans are exchanged as words, without padding");
  idbf_team *team = r->f->team;
  idbf_block *blocks = IDBF_ITEMS(pending, idbf_block);
  idbf_plan *plans = IDBF_NEW_ZEROED(idbf_plan, pending->count, r->error);
  for (int64_t i = team->rank; plans && r->error->status == IDBF_OK && i < pending->count;
       i += team->size)
    if (idbf_plan_block(r->compressor, blocks + i, r->error) == IDBF_OK) plans[i] = blocks[i].plan;
  if (idbf_team_agree(team, r->error) == IDBF_OK && plans) {
    idbf_reduce_all(team, plans, pending->count * (int64_t)(sizeof *plans / 8), MPI_UINT64_T,
                    MPI_BOR);
    for (int64_t i = 0; i < pending->count && r->error->status == IDBF_OK; i++) {
      blocks[i].plan = plans[i];
      (void)accept_plan(r, blocks[i], next);
    }
  }
  free(plans);
  return idbf_team_agree(team, r->error);
}

idbf_status idbf_plan_blocks(idbf_factors *f, idbf_compressor *compressor, const idbf_list *blocks,
                             idbf_error *error) {
  const rounds state = {f, compressor, error}, *r = &state;
  idbf_list pending = {0}, next = {0};
  for (int64_t i = 0; i < blocks->count && r->error->status == IDBF_OK; i++)
    (void)take_up(r, IDBF_ITEMS(blocks, idbf_block) + i, &pending);
  for (idbf_status status = idbf_team_agree(r->f->team, r->error);
       status == IDBF_OK && pending.count > 0;) {
    status = plan_round(r, &pending, &next);
    idbf_list_free(&pending);
    pending = next;
    next = (idbf_list){0};
  }
  idbf_list_free(&pending);
  return error->status;
}
