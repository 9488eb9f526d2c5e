/* Saving. Each rank writes the pieces that it holds, at offsets that do not depend on the ranks. */
#include "operator/file_format.h"
#include "operator/file_stream.h"
#include "parallel/staged.h"

/* Blocks that follow one another in the file and have one writer. Its counts are first of the run
 * itself, and then of all that precedes it. */
typedef struct run {
  idbf_file_key key; /* of the first */
  int64_t blocks, bytes;
} run;

/* A block that this rank has. */
typedef struct entry {
  const idbf_block *block;
  bool describes;     /* this rank writes its record, and the sizes of its pieces */
  int64_t first_size; /* in `sizes` */
  int64_t bytes, number, offset;
} entry;

typedef struct saver {
  idbf_operator *op;
  const idbf_factors *f;
  entry *entries;
  int64_t *sizes; /* of the pieces of all entries, those of shared blocks first */
  idbf_list own_runs;
  int64_t *run_starts;
  run *runs;
  idbf_file_header header;
  idbf_stream stream;
} saver;

/* ---- Offsets ---- */

static void note_sizes(const saver *s, const entry *e) {
  for (int kind = 0; kind < 3; kind++) {
    int64_t *sizes = s->sizes + e->first_size + idbf_file_first_piece(&e->block->plan, kind);
    for (int64_t i = 0; i < e->block->tasks[kind].count; i++) {
      const idbf_task *task = idbf_block_task(s->f, e->block, kind, i);
      sizes[task->index] = task->piece->bytes;
    }
  }
}

static idbf_status measure_blocks(saver *s) {
  idbf_team *team = s->f->team;
  const int64_t count = s->f->blocks.count;
  int64_t shared_pieces = 0, pieces = 0;
  for (int64_t b = 0; b < count; b++) {
    const idbf_block *block = idbf_factors_block(s->f, b);
    pieces += idbf_file_piece_count(&block->plan);
    if (block->owner == IDBF_SHARED) shared_pieces += idbf_file_piece_count(&block->plan);
  }
  s->entries = IDBF_NEW(entry, count, &s->op->error);
  s->sizes = IDBF_NEW_ZEROED(int64_t, pieces, &s->op->error);
  IDBF_TRY(idbf_team_agree(team, &s->op->error));
  for (int64_t b = 0, turn = 0, next[2] = {shared_pieces, 0}; b < count; b++) {
    const idbf_block *block = idbf_factors_block(s->f, b);
    const bool shared = block->owner == IDBF_SHARED;
    s->entries[b] = (entry){.block = block,
                            .describes = !shared || turn++ % team->size == team->rank,
                            .first_size = next[shared]};
    next[shared] += idbf_file_piece_count(&block->plan);
    note_sizes(s, s->entries + b);
  }
  idbf_reduce_all(team, s->sizes, shared_pieces, MPI_INT64_T, MPI_SUM);
  for (entry *e = s->entries; e < s->entries + count; e++)
    for (int64_t i = 0; i < idbf_file_piece_count(&e->block->plan); i++)
      e->bytes += IDBF_WORD + s->sizes[e->first_size + i];
  return IDBF_OK;
}

/* In a hierarchy, the blocks between two others lie in any box that holds both. If that box is
 * within this rank's home, it has them all. */
static bool follows(const idbf_factors *f, const idbf_block *a, const idbf_block *b) {
  if (!f->shape.hierarchical) return false;
  const idbf_box box =
      idbf_common_box(idbf_common_box(a->box[0], a->box[1]), idbf_common_box(b->box[0], b->box[1]));
  const idbf_range range = idbf_box_range(f->shape.sizes[0], box), home = idbf_factors_home(f, 0);
  return range.first >= home.first && range.first + range.count <= home.first + home.count;
}

static void list_own_runs(saver *s) {
  run *latest = NULL;
  for (const entry *e = s->entries; e < s->entries + s->f->blocks.count; e++) {
    if (!e->describes) continue;
    if (!latest || !follows(s->f, e[-1].block, e->block)) {
      latest = IDBF_APPEND(&s->own_runs, run, 1, &s->op->error);
      if (!latest) return;
      *latest = (run){.key = idbf_file_key_of(e->block)};
    }
    latest->blocks++;
    latest->bytes += e->bytes;
  }
}

/* Gives each entry its number and its offset among the pieces, and returns the sums. */
static run place_entries(saver *s, int64_t runs) {
  run total = {0}, next = {0};
  qsort(s->runs, (size_t)runs, sizeof(run), idbf_file_compare_keys);
  for (run *r = s->runs; r < s->runs + runs; r++) {
    const run own = *r;
    r->blocks = total.blocks, r->bytes = total.bytes;
    total.blocks += own.blocks, total.bytes += own.bytes;
  }
  for (entry *e = s->entries; e < s->entries + s->f->blocks.count; e++) {
    const idbf_file_key key = idbf_file_key_of(e->block);
    const run *found = bsearch(&key, s->runs, (size_t)runs, sizeof(run), idbf_file_compare_keys);
    if (found) next = *found;
    e->number = next.blocks++;
    e->offset = next.bytes;
    next.bytes += e->bytes;
  }
  return total;
}

static idbf_status place_blocks(saver *s) {
  idbf_team *team = s->f->team;
  idbf_error *error = &s->op->error;
  IDBF_TRY(measure_blocks(s));
  list_own_runs(s);
  s->run_starts = IDBF_NEW(int64_t, team->size + 1, error);
  IDBF_TRY(idbf_team_agree(team, error));
  idbf_gather_starts(team, s->own_runs.count, s->run_starts);
  const int64_t runs = s->run_starts[team->size];
  s->runs = IDBF_NEW_ZEROED(run, runs, error);
  IDBF_TRY(idbf_team_agree(team, error));
  for (int64_t i = 0; i < s->own_runs.count; i++)
    s->runs[s->run_starts[team->rank] + i] = IDBF_ITEMS(&s->own_runs, run)[i];
  idbf_reduce_all(team, s->runs, runs * (int64_t)(sizeof(run) / 8), MPI_INT64_T, MPI_SUM);
  const run total = place_entries(s, runs);
  s->header.blocks = total.blocks;
  s->header.bytes = idbf_file_sections_of(&s->header).pieces + total.bytes;
  return IDBF_OK;
}

/* ---- Writing ---- */

static void describe_operator(const idbf_operator *op, idbf_file_header *h) {
  *h = (idbf_file_header){.shape = op->factors.shape,
                          .checked_rows = (int64_t)op->statistics[IDBF_STAT_CHECKED_ROWS],
                          .attempts = (int64_t)op->statistics[IDBF_STAT_BUILD_ATTEMPTS],
                          .tolerance = op->settings.tolerance,
                          .error = op->statistics[IDBF_STAT_ERROR],
                          .noise = op->statistics[IDBF_STAT_NOISE_FLOOR],
                          .scale = op->entries.scale,
                          .probes = op->probes};
  memcpy(h->label, op->settings.label, sizeof h->label);
  for (int side = 0; side < (h->shape.hierarchical ? 1 : 2); side++) {
    const idbf_tree *tree = &op->trees[side];
    h->orders[side] = tree->order.data ? IDBF_ORDER_STORED
                      : tree->curve    ? IDBF_ORDER_CURVE
                                       : IDBF_ORDER_KEPT;
    h->point_hashes[side] = op->point_hashes[side];
  }
}

/* Turns the sizes of the entry's pieces into their offsets. */
static void write_pieces(saver *s, const entry *e, int64_t offset) {
  const idbf_block *block = e->block;
  const int64_t count = idbf_file_piece_count(&block->plan);
  int64_t *sizes = s->sizes + e->first_size;
  if (e->describes) (void)idbf_stream_write(&s->stream, offset, sizes, IDBF_WORD * count);
  for (int64_t i = 0, next = offset + IDBF_WORD * count; i < count; i++) {
    next += sizes[i];
    sizes[i] = next - sizes[i];
  }
  for (int step = 0; step < 3; step++) {
    const int kind = idbf_file_kind(step);
    for (int64_t i = 0; i < block->tasks[kind].count; i++) {
      const idbf_task *task = idbf_block_task(s->f, block, kind, i);
      (void)idbf_stream_write(&s->stream,
                              sizes[idbf_file_first_piece(&block->plan, kind) + task->index],
                              task->piece, task->piece->bytes);
    }
  }
}

static void write_body(saver *s) {
  const idbf_file_sections at = idbf_file_sections_of(&s->header);
  for (int side = 0; side < 2; side++) {
    const idbf_range home = idbf_factors_home(s->f, side);
    if (s->header.orders[side] == IDBF_ORDER_STORED)
      (void)idbf_stream_write(&s->stream, at.orders[side] + IDBF_WORD * home.first,
                              (const int64_t *)s->op->trees[side].order.data + home.first,
                              IDBF_WORD * home.count);
  }
  const idbf_range home = idbf_factors_home(s->f, 0);
  if (s->f->diagonal)
    (void)idbf_stream_write(&s->stream, at.diagonal + 2 * IDBF_WORD * home.first, s->f->diagonal,
                            2 * IDBF_WORD * home.count);
  for (const entry *e = s->entries; e < s->entries + s->f->blocks.count; e++) {
    uint64_t record[IDBF_RECORD_WORDS];
    const int64_t size = sizeof record;
    idbf_file_encode_block(e->block, at.pieces + e->offset + e->bytes, record);
    if (e->describes)
      (void)idbf_stream_write(&s->stream, at.table + size * e->number, record, size);
  }
  for (const entry *e = s->entries; e < s->entries + s->f->blocks.count; e++)
    write_pieces(s, e, at.pieces + e->offset);
}

static idbf_status write_file(saver *s, const char *path) {
  idbf_team *team = s->f->team;
  idbf_error *error = &s->op->error;
  idbf_staged file;
  IDBF_TRY(idbf_staged_begin(team, path, &file, error));
  (void)idbf_staged_reserve(&file, s->header.bytes, error);
  (void)idbf_team_agree(team, error);
  if (idbf_stream_open(&s->stream, file.temporary, file.descriptor, true, error) == IDBF_OK)
    write_body(s);
  s->header.body_checksum = s->stream.checksum;
  idbf_reduce_all(team, &s->header.body_checksum, 1, MPI_UINT64_T, MPI_SUM);
  uint64_t words[IDBF_HEADER_WORDS];
  idbf_file_encode_header(&s->header, words);
  if (team->rank == 0) (void)idbf_stream_write(&s->stream, 0, words, sizeof words);
  (void)idbf_stream_close(&s->stream);
  return idbf_staged_finish(&file, error);
}

idbf_status idbf_operator_save(idbf_operator *op, const char *path) {
  if (!op) return IDBF_ERROR_ARGUMENT;
  idbf_error *error = idbf_operator_begin(op);
  if (!op->built) return idbf_fail(error, IDBF_ERROR_STATE, "the operator is not built");
  IDBF_TRY(idbf_file_check_path(op, path));
  saver s = {.op = op, .f = &op->factors};
  describe_operator(op, &s.header);
  if (place_blocks(&s) == IDBF_OK) (void)write_file(&s, path);
  free(s.entries);
  free(s.sizes);
  idbf_list_free(&s.own_runs);
  free(s.run_starts);
  free(s.runs);
  return idbf_error_blame(error, path);
}
