#include "tree/spread.h"

#include <math.h>
#include <string.h>

/* A sequence grows in tiers, each twice as long as the last and picked from a larger pool. */
enum { CACHE_SLOTS = 2039, FIRST_TIER = 16, POOL_PER_POINT = 6 };

struct idbf_sequence {
  int64_t key;
  idbf_list offsets;
};

typedef struct pool {
  int size, dim;
  int64_t *positions;
  double *scores; /* negative once picked */
  double *x;      /* one array for each dimension */
  idbf_range range;
  idbf_bounds bounds;
} pool;

/* Maps [0, 1] to itself, denser towards both ends much as Chebyshev points are. */
static double towards_ends(double t) {
  return t * t * (3 - 2 * t);
}

static int64_t first_at_or_above(const idbf_tree *tree, idbf_range range, double x) {
  int64_t low = range.first, high = range.first + range.count - 1;
  while (low < high) {
    const int64_t middle = (low + high) / 2;
    if (idbf_tree_coordinate(tree, middle, 0) < x)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

static int64_t pool_position(const idbf_tree *tree, const pool *p, int i) {
  if (p->size == p->range.count) return p->range.first + i;
  const double t = (double)i / (p->size - 1), last = (double)(p->range.count - 1);
  if (tree->dim > 1) return p->range.first + (int64_t)(t * last + 0.5);
  /* Where points bunch, spreading by position and by coordinate differ: take both. */
  if (i % 2 && i + 1 < p->size && tree->points.data) {
    const double weight = towards_ends(t);
    return first_at_or_above(tree, p->range,
                             (1 - weight) * p->bounds.low[0] + weight * p->bounds.high[0]);
  }
  return p->range.first + (int64_t)(towards_ends(t) * last + 0.5);
}

static int by_position(const void *a, const void *b) {
  return idbf_compare(*(const int64_t *)a, *(const int64_t *)b);
}

/* Where points bunch, many places of a pool fall on one point, and the lone points around a gap are
 * passed over. So each repeat moves into the widest stretch that still has points inside. */
static void respread_repeats(const idbf_tree *tree, pool *p) {
  int64_t *at = p->positions;
  qsort(at, (size_t)p->size, sizeof *at, by_position);
  int count = 1;
  for (int i = 1; i < p->size; i++)
    if (at[i] != at[count - 1]) at[count++] = at[i];
  for (int i = 0; i < count; i++)
    p->x[i] = idbf_tree_coordinate(tree, at[i], 0);
  for (; count < p->size; count++) {
    int widest = 0;
    double width = -1;
    for (int i = 0; i + 1 < count; i++)
      if (at[i + 1] - at[i] > 1 && p->x[i + 1] - p->x[i] > width)
        width = p->x[i + 1] - p->x[i], widest = i;
    const idbf_range inside = {at[widest] + 1, at[widest + 1] - at[widest] - 1};
    const int64_t added = first_at_or_above(tree, inside, p->x[widest] + width / 2);
    const size_t moved = (size_t)(count - widest - 1);
    memmove(at + widest + 2, at + widest + 1, moved * sizeof *at);
    memmove(p->x + widest + 2, p->x + widest + 1, moved * sizeof *p->x);
    at[widest + 1] = added;
    p->x[widest + 1] = idbf_tree_coordinate(tree, added, 0);
  }
}

/* The coordinate in which distances are taken, within [-1, 1] or a little more. */
static double warp(const idbf_tree *tree, const pool *p, double x, int axis) {
  const double low = p->bounds.low[axis], width = p->bounds.high[axis] - low;
  if (!(width > 0 && isfinite(width))) return 0;
  const double t = (x - low) / width;
  if (tree->dim == 1) return t;
  double widest = 0;
  for (int k = 0; k < tree->dim; k++)
    widest = fmax(widest, p->bounds.high[k] - p->bounds.low[k]);
  return asin(2 * t - 1) * (width / widest);
}

static double warped(const idbf_tree *tree, const pool *p, int64_t position, int axis) {
  return warp(tree, p, idbf_tree_coordinate(tree, position, axis), axis);
}

/* The squared diameter of a cell in warped coordinates, or -1 if it cannot be split. */
static double warped_diameter(const idbf_tree *tree, const pool *p, idbf_box cell) {
  if (idbf_box_range(tree->size, cell).count < 2) return -1;
  const idbf_bounds bounds = idbf_tree_bounds(tree, cell);
  double sum = 0;
  for (int k = 0; k < tree->dim; k++)
    sum += pow(warp(tree, p, bounds.high[k], k) - warp(tree, p, bounds.low[k], k), 2);
  return sum;
}

/* A point of the cell that lies far from the middle of the pool's box. */
static int64_t outer_point(const idbf_tree *tree, const pool *p, idbf_box cell) {
  while (idbf_box_range(tree->size, cell).count > 1) {
    double reach[2] = {0, 0};
    for (int half = 0; half < 2; half++) {
      const idbf_bounds b = idbf_tree_bounds(tree, idbf_box_below(cell, 1, half));
      for (int k = 0; k < tree->dim; k++) {
        const double middle = p->bounds.low[k] / 2 + p->bounds.high[k] / 2;
        reach[half] += pow(fmax(b.high[k] - middle, middle - b.low[k]), 2);
      }
    }
    cell = idbf_box_below(cell, 1, reach[1] > reach[0]);
  }
  return idbf_box_range(tree->size, cell).first;
}

static idbf_box box_of_number(int64_t number) {
  const int depth = 63 - __builtin_clzll((uint64_t)number);
  return (idbf_box){number - (INT64_C(1) << depth), depth};
}

/* Places by position pass over outliers, rims and corners. So every second one goes to a cell of
 * the box, whose widest cell is split again and again. */
static void cover_by_cells(const idbf_tree *tree, idbf_box box, pool *p) {
  int64_t *numbers = p->positions + 1; /* every second place */
  double *widths = p->x;
  numbers[0] = idbf_box_number(box);
  widths[0] = 0;
  for (int count = 1; count < p->size / 2; count++) {
    int widest = 0;
    for (int i = 1; i < count; i++)
      widest = widths[i] > widths[widest] ? i : widest;
    const idbf_box cell = box_of_number(numbers[2 * widest]);
    for (int half = 0; half < 2; half++) {
      const int i = half ? count : widest;
      numbers[2 * i] = idbf_box_number(idbf_box_below(cell, 1, half));
      widths[i] = warped_diameter(tree, p, idbf_box_below(cell, 1, half));
    }
  }
  for (int i = 0; i < p->size / 2; i++)
    numbers[2 * i] = outer_point(tree, p, box_of_number(numbers[2 * i]));
}

/* -1 if all are picked. Four maxima side by side need not wait for each other. */
static double largest_score(const pool *p) {
  double best[4] = {-1, -1, -1, -1};
  int i = 0;
  for (; i + 4 <= p->size; i += 4)
    for (int k = 0; k < 4; k++)
      best[k] = p->scores[i + k] > best[k] ? p->scores[i + k] : best[k];
  for (; i < p->size; i++)
    best[0] = fmax(best[0], p->scores[i]);
  return fmax(fmax(best[0], best[1]), fmax(best[2], best[3]));
}

/* Takes a picked point into the scores, and returns the best that is left. */
static int update_scores(const idbf_tree *tree, pool *p, int64_t picked, double *best_score) {
  double at[3] = {0};
  for (int k = 0; k < p->dim; k++)
    at[k] = warped(tree, p, picked, k);
  const double rescale = *best_score > 0 ? 1 / *best_score : 1;
  double *restrict scores = p->scores;
  for (int i = 0; i < p->size; i++)
    if (p->positions[i] == picked) scores[i] = -1;
  for (int i = 0; p->dim == 1 && i < p->size; i++) {
    const double positive = scores[i] < 0 ? 0 : scores[i], least = scores[i] < 0 ? -1 : 1e-200;
    scores[i] = positive * rescale * fabs(p->x[i] - at[0]) + least;
  }
  for (int i = 0; p->dim > 1 && i < p->size; i++) {
    double distance = 0;
    for (int k = 0; k < p->dim; k++)
      distance += (p->x[k * p->size + i] - at[k]) * (p->x[k * p->size + i] - at[k]);
    scores[i] = distance < scores[i] ? distance : scores[i];
  }
  *best_score = largest_score(p);
  for (int i = 0; i < p->size; i++)
    if (scores[i] == *best_score) return i;
  return 0;
}

static idbf_status add_tier(const idbf_tree *tree, idbf_box box, idbf_buffer *room,
                            idbf_list *sequence, idbf_error *error) {
  pool p = {.dim = tree->dim, .range = idbf_box_range(tree->size, box)};
  const int64_t known = sequence->count;
  const int64_t length = idbf_min(p.range.count, known ? 2 * known : FIRST_TIER);
  p.size = (int)idbf_min(p.range.count, POOL_PER_POINT * length);
  p.bounds = idbf_tree_bounds(tree, box);
  p.scores = IDBF_RESERVE(room, double, (2 + (int64_t)p.dim) * p.size, error);
  if (!p.scores || !IDBF_APPEND(sequence, int64_t, length - known, error)) return IDBF_ERROR_MEMORY;
  p.positions = (int64_t *)(p.scores + p.size);
  p.x = p.scores + 2 * (int64_t)p.size;
  for (int i = 0; i < p.size; i++)
    p.positions[i] = pool_position(tree, &p, i);
  if (tree->dim == 1 && tree->points.data && p.size < p.range.count) respread_repeats(tree, &p);
  if (tree->dim > 1 && p.size < p.range.count) cover_by_cells(tree, box, &p);
  for (int i = 0; i < p.size; i++) {
    p.scores[i] = 100;
    for (int k = 0; k < p.dim; k++)
      p.x[k * p.size + i] = warped(tree, &p, p.positions[i], k);
  }
  int64_t *offsets = IDBF_ITEMS(sequence, int64_t);
  double best_score = 1;
  offsets[0] = 0;
  for (int64_t i = 1; i < length; i++) {
    const int choice = update_scores(tree, &p, p.range.first + offsets[i - 1], &best_score);
    if (i >= known) offsets[i] = p.positions[choice] - p.range.first;
  }
  return IDBF_OK;
}

/* Whether positions can stand for coordinates, as they do along a curve. */
static bool is_even(const idbf_tree *tree, idbf_range range) {
  if (tree->curve || !tree->points.data) return true;
  if (tree->dim > 1) return false;
  const double *x = (const double *)tree->points.data + range.first;
  const double width = x[range.count - 1] - x[0],
               step = width / (double)idbf_max(1, range.count - 1);
  for (int64_t k = 1; k < 16; k++) {
    const int64_t i = k * (range.count - 1) / 16;
    if (fabs(x[i] - x[0] - step * (double)i) > width / 128) return false;
  }
  return true;
}

const int64_t *idbf_spread(idbf_spreader *spreader, idbf_box box, int count, idbf_error *error) {
  if (!spreader->cache) spreader->cache = IDBF_NEW_ZEROED(struct idbf_sequence, CACHE_SLOTS, error);
  if (!spreader->cache) return NULL;
  /* Even boxes of one size have one sequence. */
  const idbf_range range = idbf_box_range(spreader->tree->size, box);
  const idbf_tree line = {.size = range.count, .dim = 1};
  const bool even = is_even(spreader->tree, range);
  const int64_t key = even ? -range.count : idbf_box_number(box);
  struct idbf_sequence *sequence = &spreader->cache[(uint64_t)key % CACHE_SLOTS];
  if (sequence->key != key) sequence->offsets.count = 0;
  sequence->key = key;
  while (sequence->offsets.count < idbf_max(count, 1))
    if (add_tier(even ? &line : spreader->tree, even ? (idbf_box){0, 0} : box, &spreader->pool,
                 &sequence->offsets, error) != IDBF_OK)
      return NULL;
  return sequence->offsets.buffer.data;
}

void idbf_spreader_free(idbf_spreader *spreader) {
  for (int i = 0; spreader->cache && i < CACHE_SLOTS; i++)
    idbf_list_free(&spreader->cache[i].offsets);
  free(spreader->cache);
  idbf_buffer_free(&spreader->pool);
  *spreader = (idbf_spreader){0};
}
