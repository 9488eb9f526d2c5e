/* Which rank holds which piece. */
#include "base/random.h"
#include "butterfly/factors.h"

#include <math.h>

static int home_of(const idbf_factors *f, int side, int64_t position) {
  return (int)idbf_find_start(f->homes[side], f->team->size, position);
}

static idbf_range range_of(const idbf_factors *f, int side, idbf_box box) {
  return idbf_box_range(f->shape.sizes[side], box);
}

static uint64_t scramble(const idbf_block *block, int64_t key) {
  const uint64_t seed = idbf_random_bits((uint64_t)idbf_box_number(block->box[0]),
                                         (uint64_t)idbf_box_number(block->box[1]));
  return idbf_random_bits(seed, (uint64_t)key);
}

/* A box that covers several homes goes to any of them, or the same ranks would get every one. */
static int box_owner(const idbf_factors *f, const idbf_block *block, int side, idbf_box box) {
  const idbf_range range = range_of(f, side, box);
  const bool wide = range.count > f->shape.sizes[side] / f->team->size + 1;
  const int64_t offset =
      wide ? (int64_t)(scramble(block, idbf_box_number(box)) % (uint64_t)range.count)
           : range.count / 2;
  return home_of(f, side, range.first + offset);
}

int idbf_factors_owner(const idbf_factors *f, const idbf_block *block) {
  int ends[2][2];
  for (int side = 0; side < 2; side++) {
    const idbf_range range = range_of(f, side, block->box[side]);
    ends[side][0] = home_of(f, side, range.first);
    ends[side][1] = home_of(f, side, range.first + range.count - 1);
  }
  if (ends[0][0] == ends[0][1] && ends[1][0] == ends[1][1] && ends[0][0] == ends[1][0])
    return ends[0][0];
  const bool small = INT64_C(1) << idbf_min(block->box[0].depth, block->box[1].depth) >=
                     16 * (int64_t)f->team->size;
  if (!small && !block->plan.whole) return IDBF_SHARED;
  const int side = (int)(scramble(block, 0) & 1);
  return box_owner(f, block, side, block->box[side]);
}

static idbf_box unit_box(const idbf_block *block, int side, int64_t unit) {
  return idbf_box_below(block->box[side], block->plan.side[side].unit, unit);
}

int idbf_factors_unit_owner(const idbf_factors *f, const idbf_block *block, int side,
                            int64_t unit) {
  return block->owner == IDBF_SHARED ? box_owner(f, block, side, unit_box(block, side, unit))
                                     : block->owner;
}

static int by_group(const void *left, const void *right) {
  const idbf_block *a = left, *b = right;
  int order = idbf_compare(a->group, b->group);
  for (int side = 1; side >= 0 && order == 0; side--)
    order = idbf_compare(idbf_box_number(a->box[side]), idbf_box_number(b->box[side]));
  return order;
}

static idbf_status add_task(idbf_factors *f, idbf_block *block, int kind, int64_t index,
                            idbf_error *error) {
  if (f->tasks[kind].count == INT32_MAX)
    return idbf_fail(error, IDBF_ERROR_LIMIT,
                     "one rank would hold more than 2^31 pieces: use more ranks");
  if (block->tasks[kind].count++ == 0) block->tasks[kind].first = (int32_t)f->tasks[kind].count;
  idbf_task *task = IDBF_APPEND(&f->tasks[kind], idbf_task, 1, error);
  if (task) *task = (idbf_task){.index = index};
  return task ? IDBF_OK : IDBF_ERROR_MEMORY;
}

idbf_status idbf_factors_add(idbf_factors *f, const idbf_block *block, idbf_error *error) {
  if (block->owner != IDBF_SHARED && block->owner != f->team->rank) return IDBF_OK;
  idbf_block *added = IDBF_APPEND(&f->blocks, idbf_block, 1, error);
  if (!added) return IDBF_ERROR_MEMORY;
  *added = *block;
  memset(added->tasks, 0, sizeof added->tasks);
  return block->plan.whole ? add_task(f, added, IDBF_INNER, 0, error) : IDBF_OK;
}

static idbf_status add_outer_tasks(idbf_factors *f, idbf_block *block, idbf_error *error) {
  if (block->plan.whole) return IDBF_OK;
  for (int side = 0; side < 2; side++)
    for (int64_t unit = 0; unit < idbf_piece_count(&block->plan, side); unit++)
      if (idbf_factors_unit_owner(f, block, side, unit) == f->team->rank)
        IDBF_TRY(add_task(f, block, side, unit, error));
  const int64_t inner = idbf_piece_count(&block->plan, IDBF_INNER);
  if (block->owner == IDBF_SHARED) f->shared_subblocks += inner;
  for (int64_t i = 0; block->owner != IDBF_SHARED && i < inner; i++)
    IDBF_TRY(add_task(f, block, IDBF_INNER, i, error));
  return IDBF_OK;
}

/* Adds the points that tasks reach to the spans or, once those are closed, looks them up. */
static idbf_status visit_points(idbf_factors *f, bool closed, idbf_error *error) {
  for (int64_t b = 0; b < f->blocks.count; b++) {
    const idbf_block *block = idbf_factors_block(f, b);
    for (int side = 0; side < 2; side++) {
      idbf_span *span = &f->spans[f->shape.hierarchical ? 0 : side];
      const int kind = block->plan.whole ? IDBF_INNER : side;
      for (int64_t i = 0; i < block->tasks[kind].count; i++) {
        idbf_task *task = idbf_block_task(f, block, kind, i);
        const idbf_range range = range_of(f, side, unit_box(block, side, task->index));
        if (closed)
          task->at[side] = idbf_span_at(span, range.first);
        else
          IDBF_TRY(idbf_span_add(span, range.first, range.count, error));
      }
    }
  }
  return IDBF_OK;
}

idbf_status idbf_factors_place_outer(idbf_factors *f, idbf_error *error) {
  idbf_list_sort(&f->blocks, sizeof(idbf_block), by_group);
  for (int64_t b = 0; b < f->blocks.count; b++)
    IDBF_TRY(add_outer_tasks(f, idbf_factors_block(f, b), error));
  const idbf_range home = idbf_factors_home(f, 0);
  IDBF_TRY(idbf_span_add(&f->spans[0], home.first, home.count, error));
  IDBF_TRY(visit_points(f, false, error));
  idbf_span_close(&f->spans[0]);
  idbf_span_close(&f->spans[1]);
  return visit_points(f, true, error);
}

/* ---- Subblocks ---- */

/* In a product, starting a message takes about as long as applying this many bytes of factors. A
 * link has two, but about every other link shares them. */
static const double message_bytes = 4096;

static int64_t links_of(const idbf_block *block, int kind) {
  return idbf_link_count(&block->plan, kind, 0) + idbf_link_count(&block->plan, kind, 1);
}

/* What either end of a link costs, in bytes. Few ranks have few messages, however many links. */
static double link_price(const idbf_factors *f) {
  double links = 1;
  for (int64_t b = 0; b < f->blocks.count; b++) {
    const idbf_block *block = idbf_factors_block(f, b);
    if (block->owner == IDBF_SHARED)
      links += (double)(idbf_piece_count(&block->plan, IDBF_INNER) * links_of(block, IDBF_INNER));
  }
  return message_bytes * fmin(1, 4.0 * f->team->size * (f->team->size - 1) / links);
}

static int64_t own_unit_links(const idbf_factors *f) {
  int64_t links = 0;
  for (int64_t b = 0; b < f->blocks.count; b++) {
    const idbf_block *block = idbf_factors_block(f, b);
    for (int side = 0; side < 2 && block->owner == IDBF_SHARED; side++)
      links += block->tasks[side].count * links_of(block, side);
  }
  return links;
}

typedef struct spot {
  double place, size;
  int64_t number;
} spot;

static int by_place(const void *left, const void *right) {
  const spot *a = left, *b = right;
  return a->place != b->place ? (a->place > b->place) - (a->place < b->place)
                              : idbf_compare(a->number, b->number);
}

/* Lines the subblocks up along the homes, column box by column box. A rank then gets subblocks
 * whose inward links come from close by, and only the outward ones cross the network. */
static void line_up(const idbf_factors *f, const int64_t *bytes, double per_link, spot *spots) {
  int64_t number = 0;
  for (int64_t b = 0; b < f->blocks.count; b++) {
    const idbf_block *block = idbf_factors_block(f, b);
    if (block->owner != IDBF_SHARED) continue;
    const idbf_range rows = range_of(f, !f->shape.hierarchical, block->box[!f->shape.hierarchical]),
                     columns = range_of(f, 1, block->box[1]);
    const double first = (double)idbf_min(rows.first, columns.first);
    const double last = (double)idbf_max(rows.first + rows.count, columns.first + columns.count);
    const int64_t count = idbf_piece_count(&block->plan, IDBF_INNER);
    for (int64_t i = 0; i < count; i++, number++)
      spots[number] =
          (spot){first + (last - first) * ((double)i + 0.5) / (double)count,
                 (double)bytes[number] + per_link * (double)links_of(block, IDBF_INNER), number};
  }
  qsort(spots, (size_t)number, sizeof *spots, by_place);
}

/* The level up to which `total` more bytes fill the ranks. */
static double water_level(const int64_t *held, int ranks, double total) {
  double level = INFINITY;
  for (int below = ranks + 1, count;; below = count) {
    double sum = total;
    count = 0;
    for (int r = 0; r < ranks; r++)
      if ((double)held[r] <= level) sum += (double)held[r], count++;
    if (count == 0 || count >= below) return level;
    level = sum / count;
  }
}

static void deal(idbf_factors *f, const spot *spots, const int64_t *held) {
  const int ranks = f->team->size;
  double total = 0, dealt = 0;
  for (int64_t i = 0; i < f->shared_subblocks; i++)
    total += spots[i].size;
  const double level = water_level(held, ranks, total);
  double room = fmax(0, level - (double)held[0]);
  for (int64_t i = 0, r = 0; i < f->shared_subblocks; i++) {
    const double size = spots[i].size;
    while (dealt + size / 2 > room && r + 1 < ranks)
      room += fmax(0, level - (double)held[++r]);
    f->subblock_owners[spots[i].number] = (int)r;
    dealt += size;
  }
}

/* Row box by row box, so that outward messages fill up one after the other, and starting past this
 * rank's own rows, so that ranks do not all write to the same one first. */
static idbf_status add_subblock_tasks(idbf_factors *f, idbf_block *block, const int *owners,
                                      idbf_error *error) {
  const int64_t rows = INT64_C(1) << block->plan.side[0].cut, columns = INT64_C(1)
                                                                        << block->plan.side[1].cut;
  const int64_t start = idbf_share(rows, f->team->rank + 1, f->team->size);
  for (int64_t i = 0; i < rows; i++)
    for (int64_t index = (start + i) % rows; index < rows * columns; index += rows)
      if (owners[index] == f->team->rank) IDBF_TRY(add_task(f, block, IDBF_INNER, index, error));
  return IDBF_OK;
}

void idbf_factors_place_subblocks(idbf_factors *f, const int64_t *bytes, int64_t held,
                                  idbf_error *error) {
  int64_t *all_held = IDBF_NEW(int64_t, f->team->size, error);
  spot *spots = IDBF_NEW(spot, f->shared_subblocks, error);
  const int *owners = f->subblock_owners = IDBF_NEW(int, f->shared_subblocks, error);
  if (idbf_team_agree(f->team, error) == IDBF_OK && all_held && spots && owners) {
    const double per_link = link_price(f);
    held += (int64_t)(per_link * (double)own_unit_links(f));
    MPI_Allgather(&held, 1, MPI_INT64_T, all_held, 1, MPI_INT64_T, f->team->comm);
    line_up(f, bytes, per_link, spots);
    deal(f, spots, all_held);
    for (int64_t b = 0; b < f->blocks.count; b++) {
      idbf_block *block = idbf_factors_block(f, b);
      if (block->owner != IDBF_SHARED) continue;
      if (add_subblock_tasks(f, block, owners, error) != IDBF_OK) break;
      owners += idbf_piece_count(&block->plan, IDBF_INNER);
    }
  }
  free(all_held);
  free(spots);
}
