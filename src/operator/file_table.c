/* Reading the table of blocks. The ranks read its chunks in turn, all see each chunk, and each
 * keeps the blocks that are shared or its own. */
#include "base/random.h"
#include "operator/file_load.h"

enum { CHUNK = 4096, RECORD_BYTES = IDBF_WORD * IDBF_RECORD_WORDS };

/* A piece has a size in the file, a header and a step. */
static const int64_t least_piece = IDBF_WORD + sizeof(idbf_piece) + sizeof(idbf_step);

/* Of the blocks so far. */
typedef struct survey {
  idbf_file_key key;
  int64_t end, leaves;
  uint64_t area;
} survey;

/* Lengths in a scrambled measure, so that gaps and overlaps among the blocks do not cancel. */
static uint64_t area_of(const idbf_shape *shape, idbf_box rows, idbf_box columns) {
  uint64_t area = 1;
  for (int side = 0; side < 2; side++) {
    const idbf_range range = idbf_box_range(shape->sizes[side], side ? columns : rows);
    area *= idbf_random_bits((uint64_t)side, (uint64_t)(range.first + range.count)) -
            idbf_random_bits((uint64_t)side, (uint64_t)range.first);
  }
  return area;
}

static idbf_status take_block(idbf_loader *l, const uint64_t *record, survey *seen) {
  const idbf_shape *shape = &l->header.shape;
  idbf_block block;
  IDBF_TRY(idbf_file_decode_block(record, shape, &block, l->error));
  const idbf_file_key key = idbf_file_key_of(&block);
  if (idbf_file_compare_keys(&seen->key, &key) >= 0)
    return idbf_file_damaged(l->error, "its blocks are out of order");
  const uint64_t end = record[IDBF_AT_END];
  if (end > (uint64_t)l->header.bytes || end % IDBF_WORD ||
      (int64_t)end - seen->end < least_piece * idbf_file_piece_count(&block.plan))
    return idbf_file_damaged(l->error, "a block has no room for its pieces");
  const idbf_range extent = {seen->end, (int64_t)end - seen->end};
  seen->key = key;
  seen->end = (int64_t)end;
  seen->leaves += block.diagonal;
  seen->area += area_of(shape, block.box[0], block.box[1]);
  if (shape->symmetric && !block.diagonal) seen->area += area_of(shape, block.box[1], block.box[0]);
  block.owner = idbf_factors_owner(l->f, &block);
  IDBF_TRY(idbf_factors_add(l->f, &block, l->error));
  if (l->f->blocks.count == l->extents.count) return IDBF_OK;
  idbf_range *added = IDBF_APPEND(&l->extents, idbf_range, 1, l->error);
  if (added) *added = extent;
  return added ? IDBF_OK : IDBF_ERROR_MEMORY;
}

static idbf_status read_chunks(idbf_loader *l, uint64_t *chunk, survey *seen) {
  idbf_team *team = &l->op->team;
  for (int64_t first = 0; first < l->header.blocks; first += CHUNK) {
    const int count = (int)idbf_min(CHUNK, l->header.blocks - first),
              reader = (int)(first / CHUNK % team->size);
    if (reader == team->rank)
      (void)idbf_stream_read(&l->stream, l->at.table + RECORD_BYTES * first, chunk,
                             RECORD_BYTES * count);
    IDBF_TRY(idbf_team_agree(team, l->error));
    MPI_Bcast(chunk, IDBF_RECORD_WORDS * count, MPI_UINT64_T, reader, team->comm);
    for (int i = 0; i < count && l->error->status == IDBF_OK; i++)
      (void)take_block(l, chunk + IDBF_RECORD_WORDS * i, seen);
  }
  return idbf_team_agree(team, l->error);
}

idbf_status idbf_load_table(idbf_loader *l) {
  const idbf_shape *shape = &l->header.shape;
  const idbf_box root = {0, 0};
  survey seen = {.end = l->at.pieces};
  uint64_t *chunk =
      IDBF_NEW(uint64_t, IDBF_RECORD_WORDS * idbf_min(CHUNK, l->header.blocks), l->error);
  if (idbf_team_agree(&l->op->team, l->error) == IDBF_OK) (void)read_chunks(l, chunk, &seen);
  free(chunk);
  IDBF_TRY(l->error->status);
  const int64_t leaves = (int64_t)(shape->hierarchical && shape->sizes[0] > 0) << shape->leaf_depth;
  if (seen.area != area_of(shape, root, root) || seen.leaves != leaves)
    return idbf_file_damaged(l->error, "its blocks do not make up the matrix");
  return seen.end == l->header.bytes ? IDBF_OK
                                     : idbf_file_damaged(l->error, "its blocks do not fill it");
}
