/* Planning all blocks: each rank its own, and the shared ones in rounds. */
#include "butterfly/plan.h"

#include <limits.h>

enum { BLOCKS_PER_TEST = 64 };

static idbf_block quarter(const idbf_block *block, int i) {
  return (idbf_block){
      .box = {idbf_box_below(block->box[0], 1, i % 2), idbf_box_below(block->box[1], 1, i / 2)},
      .group = block->group,
      .share = block->share / 4,
      .owner = block->owner};
}

static idbf_status plan_own(const idbf_planning *p, idbf_block block) {
  IDBF_TRY(idbf_plan_block(p->compressor, &block, p->error));
  if (!block.plan.split) return idbf_factors_add(p->f, &block, p->error);
  for (int i = 0; i < 4; i++)
    IDBF_TRY(plan_own(p, quarter(&block, i)));
  return IDBF_OK;
}

static idbf_status list_if_shared(idbf_planning *p, const idbf_block *block) {
  if (block->owner != IDBF_SHARED) return IDBF_OK;
  idbf_block *listed = IDBF_APPEND(&p->pending, idbf_block, 1, p->error);
  if (listed) *listed = *block;
  return listed ? IDBF_OK : IDBF_ERROR_MEMORY;
}

static idbf_status accept_plan(idbf_planning *p, idbf_block block) {
  for (int i = 0; block.plan.split && i < 4; i++) {
    idbf_block part = quarter(&block, i);
    part.owner = idbf_factors_owner(p->f, &part);
    IDBF_TRY(part.owner == p->f->team->rank ? plan_own(p, part) : list_if_shared(p, &part));
  }
  block.owner = idbf_factors_owner(p->f, &block);
  return block.plan.split ? IDBF_OK : idbf_factors_add(p->f, &block, p->error);
}

/* Agrees on the error. The ranks then take the pending blocks in turn, and start to tell each other
 * the plans. A rank that fails marks one more plan as split, so that there is another round. */
static void start_round(idbf_planning *p) {
  _Static_assert(sizeof(idbf_plan) == 32, "plans are exchanged as words, without padding");
  idbf_team *team = p->f->team;
  idbf_block *blocks = IDBF_ITEMS(&p->pending, idbf_block);
  const int64_t count = p->pending.count, words = (count + 1) * (int64_t)(sizeof(idbf_plan) / 8);
  if (words > INT_MAX)
    idbf_error_record(p->error, IDBF_ERROR_LIMIT, "the ranks would share more than 2^29 blocks");
  idbf_plan *plans = IDBF_NEW_ZEROED(idbf_plan, count + 1, p->error);
  if (idbf_team_agree(team, p->error) != IDBF_OK || !plans || count == 0) {
    free(plans);
    return;
  }
  for (int64_t i = team->rank; p->error->status == IDBF_OK && i < count; i += team->size)
    if (idbf_plan_block(p->compressor, blocks + i, p->error) == IDBF_OK) plans[i] = blocks[i].plan;
  plans[count].split = p->error->status != IDBF_OK;
  p->plans = plans;
  MPI_Iallreduce(MPI_IN_PLACE, plans, (int)words, MPI_UINT64_T, MPI_BOR, team->comm, &p->request);
}

/* Quarters of split blocks make up the next round. Returns whether there is one. */
static bool finish_round(idbf_planning *p) {
  if (!p->plans) return false;
  idbf_wait(p->f->team, 1, &p->request);
  idbf_list planned = p->pending;
  p->pending = (idbf_list){0};
  const bool failed = p->plans[planned.count].split;
  bool again = failed;
  for (int64_t i = 0; !failed && i < planned.count; i++) {
    idbf_block block = IDBF_ITEMS(&planned, idbf_block)[i];
    block.plan = p->plans[i];
    again |= block.plan.split;
    if (p->error->status == IDBF_OK) (void)accept_plan(p, block);
  }
  idbf_list_free(&planned);
  free(p->plans);
  p->plans = NULL;
  return again;
}

void idbf_planning_start(idbf_planning *p, idbf_factors *f, idbf_compressor *compressor,
                         const idbf_list *blocks, idbf_error *error) {
  *p = (idbf_planning){.f = f, .compressor = compressor, .error = error};
  p->request = MPI_REQUEST_NULL;
  const idbf_block *block = IDBF_ITEMS(blocks, idbf_block);
  for (int64_t i = 0; i < blocks->count && error->status == IDBF_OK; i++)
    (void)list_if_shared(p, block + i);
  start_round(p);
  for (int64_t i = 0; i < blocks->count && error->status == IDBF_OK; i++) {
    if (block[i].owner == f->team->rank) (void)plan_own(p, block[i]);
    if (i % BLOCKS_PER_TEST == 0) (void)idbf_test(1, &p->request);
  }
}

void idbf_planning_finish(idbf_planning *p) {
  while (finish_round(p))
    start_round(p);
  idbf_list_free(&p->pending);
}
