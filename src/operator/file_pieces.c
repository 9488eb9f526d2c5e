/* Reading the pieces, and checking that each fits its boxes and its links. */
#include "operator/file_load.h"

/* ---- Checks ---- */

static bool leaf_fits(const idbf_piece *piece) {
  const idbf_step *step = idbf_piece_steps(piece);
  if (piece->steps != 1 || piece->ups != 0 || step->nodes != 1) return false;
  const idbf_node *node = idbf_step_nodes(piece, step);
  return !node->pivoted && node->columns == step->long_length;
}

/* Its links are at a short vector, whose length its bytes bound. */
static bool unit_fits(const idbf_piece *piece, int side) {
  int64_t linked = 0;
  for (uint32_t i = 0; i < piece->links; i++)
    linked += idbf_piece_links(piece)[i];
  return piece->ups == (side ? piece->steps : 0) && linked == idbf_piece_length(piece, 1 - side);
}

/* All but the links of a subblock. */
static bool piece_fits(const idbf_factors *f, const idbf_block *block, int kind,
                       const idbf_task *task) {
  const idbf_plan *plan = &block->plan;
  const bool unit = kind != IDBF_INNER;
  if (task->piece->links != (unit ? idbf_link_count(plan, kind, kind) : 0)) return false;
  for (int side = 0; side < 2; side++) {
    if (!plan->whole && side != kind) continue;
    const idbf_box box = idbf_box_below(block->box[side], plan->side[side].unit, task->index);
    if (idbf_piece_length(task->piece, side) != idbf_box_range(f->shape.sizes[side], box).count)
      return false;
  }
  return unit ? unit_fits(task->piece, kind) : !block->diagonal || leaf_fits(task->piece);
}

static bool links_fit(const idbf_factors *f, const idbf_block *block) {
  for (int64_t i = 0; !block->plan.whole && i < 2 * (int64_t)block->tasks[IDBF_INNER].count; i++) {
    const int side = (int)(i % 2);
    const idbf_task *task = idbf_block_task(f, block, IDBF_INNER, i / 2);
    const idbf_link *links = IDBF_ITEMS(&f->links, idbf_link) + task->at[side];
    int64_t linked = 0;
    for (int64_t k = 0; k < idbf_link_count(&block->plan, IDBF_INNER, side); k++)
      linked += links[k].length;
    if (linked != idbf_piece_length(task->piece, side)) return false;
  }
  return true;
}

/* ---- Reading ---- */

/* Rows of width 0 take no bytes, so a small piece could ask for a huge work space. */
static const int64_t free_work = 1 << 20;

static idbf_status read_piece(idbf_loader *l, const idbf_block *block, int kind, idbf_task *task,
                              idbf_range extent) {
  idbf_factors *f = l->f;
  if (f->arena.used_bytes + extent.count > l->memory_limit)
    return idbf_fail(l->error, IDBF_ERROR_LIMIT,
                     "the factors would need more on a rank than the memory limit of %.3g GB",
                     (double)l->memory_limit / 1e9);
  idbf_piece *piece = idbf_arena_take(&f->arena, extent.count, l->error);
  if (!piece) return IDBF_ERROR_MEMORY;
  IDBF_TRY(idbf_stream_read(&l->stream, extent.first, piece, extent.count));
  task->piece = piece;
  if (!idbf_piece_is_sound(piece, extent.count, f->shape.parts))
    return idbf_file_damaged(l->error, "a piece is malformed");
  const int64_t most_work = idbf_max(f->tally.work, free_work + 4 * extent.count);
  idbf_piece_tally(piece, &f->tally);
  return f->tally.work <= most_work && piece_fits(f, block, kind, task)
             ? IDBF_OK
             : idbf_file_damaged(l->error, "a piece does not fit its block");
}

/* `ends` has the offset at which each piece of the block ends. */
static idbf_status read_tasks(idbf_loader *l, int64_t b, int kind, const int64_t *ends) {
  const idbf_block *block = idbf_factors_block(l->f, b);
  const int64_t start = IDBF_ITEMS(&l->extents, idbf_range)[b].first +
                        IDBF_WORD * idbf_file_piece_count(&block->plan);
  for (int64_t i = 0; i < block->tasks[kind].count; i++) {
    idbf_task *task = idbf_block_task(l->f, block, kind, i);
    const int64_t number = idbf_file_first_piece(&block->plan, kind) + task->index,
                  first = number ? ends[number - 1] : start;
    IDBF_TRY(read_piece(l, block, kind, task, (idbf_range){first, ends[number] - first}));
  }
  return IDBF_OK;
}

/* Reads the sizes of a block's pieces, and turns them into the offsets of their ends. */
static idbf_status read_ends(idbf_loader *l, int64_t b, int64_t *ends) {
  const idbf_range extent = IDBF_ITEMS(&l->extents, idbf_range)[b];
  const int64_t count = idbf_file_piece_count(&idbf_factors_block(l->f, b)->plan),
                end = extent.first + extent.count;
  IDBF_TRY(idbf_stream_read(&l->stream, extent.first, ends, IDBF_WORD * count));
  int64_t at = extent.first + IDBF_WORD * count, i = 0;
  for (; i < count && ends[i] > 0 && ends[i] % IDBF_WORD == 0 &&
         ends[i] <= idbf_min(end - at, UINT32_MAX);
       i++)
    at = ends[i] += at;
  return i == count && at == end ? IDBF_OK
                                 : idbf_file_damaged(l->error, "a block's pieces do not fill it");
}

/* The end of this rank's own blocks that follow one another from number `b` on. */
static int64_t end_of_run(const idbf_loader *l, int64_t b) {
  const idbf_range *extents = IDBF_ITEMS(&l->extents, idbf_range);
  int64_t end = extents[b].first;
  for (; b < l->extents.count && extents[b].first == end &&
         idbf_factors_block(l->f, b)->owner != IDBF_SHARED;
       b++)
    end += extents[b].count;
  return end;
}

static void read_own_blocks(idbf_loader *l) {
  idbf_buffer buffer = {0};
  for (int64_t b = 0; b < l->f->blocks.count && l->error->status == IDBF_OK; b++) {
    const idbf_block *block = idbf_factors_block(l->f, b);
    if (block->owner == IDBF_SHARED) continue;
    if (IDBF_ITEMS(&l->extents, idbf_range)[b].first >= l->stream.ahead)
      l->stream.ahead = end_of_run(l, b);
    int64_t *ends = IDBF_RESERVE(&buffer, int64_t, idbf_file_piece_count(&block->plan), l->error);
    if (!ends || read_ends(l, b, ends) != IDBF_OK) break;
    for (int step = 0; step < 3 && l->error->status == IDBF_OK; step++)
      (void)read_tasks(l, b, idbf_file_kind(step), ends);
  }
  l->stream.ahead = 0;
  idbf_buffer_free(&buffer);
}

/* ---- Shared blocks ---- */

typedef struct shared_block {
  int64_t number, first_end; /* in the factors, and in `ends` */
} shared_block;

typedef struct shared_pieces {
  idbf_list blocks;
  int64_t count, *ends;
  int64_t *subblock_bytes;
} shared_pieces;

static void list_shared(idbf_loader *l, shared_pieces *s) {
  for (int64_t b = 0; b < l->f->blocks.count; b++) {
    const idbf_block *block = idbf_factors_block(l->f, b);
    if (block->owner != IDBF_SHARED) continue;
    shared_block *added = IDBF_APPEND(&s->blocks, shared_block, 1, l->error);
    if (added) *added = (shared_block){b, s->count};
    s->count += idbf_file_piece_count(&block->plan);
  }
  s->ends = IDBF_NEW_ZEROED(int64_t, s->count, l->error);
  s->subblock_bytes = IDBF_NEW(int64_t, l->f->shared_subblocks, l->error);
}

static idbf_status read_shared(idbf_loader *l, const shared_pieces *s) {
  idbf_factors *f = l->f;
  const shared_block *blocks = IDBF_ITEMS(&s->blocks, shared_block);
  for (int64_t i = f->team->rank; i < s->blocks.count && l->error->status == IDBF_OK;
       i += f->team->size)
    (void)read_ends(l, blocks[i].number, s->ends + blocks[i].first_end);
  IDBF_TRY(idbf_team_agree(f->team, l->error));
  idbf_reduce_all(f->team, s->ends, s->count, MPI_INT64_T, MPI_SUM);
  for (int64_t i = 0, *bytes = s->subblock_bytes; i < s->blocks.count; i++) {
    const idbf_plan *plan = &idbf_factors_block(f, blocks[i].number)->plan;
    const int64_t *ends = s->ends + blocks[i].first_end;
    for (int64_t k = idbf_file_first_piece(plan, IDBF_INNER); k < idbf_file_first_piece(plan, 0);
         k++)
      *bytes++ = ends[k] - ends[k - 1];
    for (int side = 1; side >= 0 && l->error->status == IDBF_OK; side--)
      (void)read_tasks(l, blocks[i].number, side, ends);
  }
  idbf_factors_place_subblocks(f, s->subblock_bytes, f->arena.used_bytes, l->error);
  for (int64_t i = 0; i < s->blocks.count && l->error->status == IDBF_OK; i++)
    (void)read_tasks(l, blocks[i].number, IDBF_INNER, s->ends + blocks[i].first_end);
  return idbf_factors_connect(f, l->error);
}

idbf_status idbf_load_pieces(idbf_loader *l) {
  shared_pieces shared = {0};
  if (idbf_factors_place_outer(l->f, l->error) == IDBF_OK) read_own_blocks(l);
  list_shared(l, &shared);
  if (idbf_team_agree(l->f->team, l->error) == IDBF_OK) (void)read_shared(l, &shared);
  idbf_list_free(&shared.blocks);
  free(shared.ends);
  free(shared.subblock_bytes);
  for (int64_t b = 0; b < l->f->blocks.count && l->error->status == IDBF_OK; b++)
    if (!links_fit(l->f, idbf_factors_block(l->f, b)))
      (void)idbf_file_damaged(l->error, "a piece does not fit its links");
  return idbf_team_agree(l->f->team, l->error);
}
