#include "tree/tree.h"

#include "base/memory.h"
#include "base/random.h"
#include "parallel/exchange.h"

#include <math.h>
#include <string.h>

/* Smaller boxes get their bounds from their points each time. */
enum { SMALLEST_BOUNDED = 16 };

/* A path through scattered points is hundreds of diameters long; a spiral or a few outlines, ten.
 */
static const double longest_curve = 24;

static double larger(double a, double b) {
  return a > b ? a : b;
}

double idbf_bounds_diameter(const idbf_bounds *bounds) {
  double sum = 0;
  for (int k = 0; k < 3; k++)
    sum += (bounds->high[k] - bounds->low[k]) * (bounds->high[k] - bounds->low[k]);
  return sum;
}

double idbf_bounds_distance(const idbf_bounds *a, const idbf_bounds *b) {
  double sum = 0;
  for (int k = 0; k < 3; k++) {
    const double gap = larger(0, larger(a->low[k] - b->high[k], b->low[k] - a->high[k]));
    sum += gap * gap;
  }
  return sum;
}

double idbf_tree_step(const idbf_tree *tree, int64_t position) {
  double sum = 0;
  for (int k = 0; k < tree->dim; k++) {
    const double dx =
        idbf_tree_coordinate(tree, position, k) - idbf_tree_coordinate(tree, position - 1, k);
    sum += dx * dx;
  }
  return sum;
}

static idbf_bounds bounds_of_points(const idbf_tree *tree, idbf_range range) {
  idbf_bounds bounds = {.jump = 0};
  for (int64_t i = 1; tree->curve && i < range.count; i++)
    bounds.jump = larger(bounds.jump, idbf_tree_step(tree, range.first + i));
  for (int k = 0; k < tree->dim; k++) {
    double low = INFINITY, high = -INFINITY;
    for (int64_t i = range.first; i < range.first + range.count; i++) {
      const double x = idbf_tree_coordinate(tree, i, k);
      low = x < low ? x : low;
      high = larger(x, high);
    }
    bounds.low[k] = low;
    bounds.high[k] = high;
  }
  return bounds;
}

idbf_bounds idbf_tree_bounds(const idbf_tree *tree, idbf_box box) {
  if (tree->bounds.data && box.depth <= tree->bounded_depth)
    return ((const idbf_bounds *)tree->bounds.data)[idbf_box_number(box)];
  const idbf_range range = idbf_box_range(tree->size, box);
  if (tree->dim > 1 || tree->curve) return bounds_of_points(tree, range);
  return (idbf_bounds){{idbf_tree_coordinate(tree, range.first, 0)},
                       {idbf_tree_coordinate(tree, range.first + range.count - 1, 0)},
                       0};
}

static idbf_range share_of(const idbf_shared *shared, int64_t count) {
  return idbf_range_part((idbf_range){0, count}, shared->writer, shared->writers);
}

/* ---- Sorting ---- */

/* Ties go by the user's index, so the order is unique. */
static bool precedes(double x, int64_t i, double y, int64_t j) {
  return x < y || (x == y && i < j);
}

static void swap_points(idbf_tree *tree, int64_t i, int64_t j) {
  double *points = tree->points.data;
  int64_t *order = tree->order.data;
  const int64_t index = order[i];
  order[i] = order[j];
  order[j] = index;
  for (int k = 0; k < tree->dim; k++) {
    const double x = points[i * tree->dim + k];
    points[i * tree->dim + k] = points[j * tree->dim + k];
    points[j * tree->dim + k] = x;
  }
}

/* Gives the first child of a box the points that come first along its longest side. */
static void split(idbf_tree *tree, idbf_box box) {
  const idbf_range range = idbf_box_range(tree->size, box);
  if (range.count < 2) return;
  int axis = 0;
  if (tree->dim > 1) {
    const idbf_bounds b = bounds_of_points(tree, range);
    for (int k = 1; k < tree->dim; k++)
      if (b.high[k] - b.low[k] > b.high[axis] - b.low[axis]) axis = k;
  }
  const double *x = (const double *)tree->points.data + axis;
  const int64_t *order = tree->order.data, dim = tree->dim;
  const int64_t middle = idbf_box_range(tree->size, idbf_box_below(box, 1, 1)).first;
  for (int64_t low = range.first, high = low + range.count; low < middle && middle < high;) {
    swap_points(tree, high - 1, low + idbf_random_below((uint64_t)low, (uint64_t)high, high - low));
    const double pivot = x[(high - 1) * dim];
    const int64_t pivot_index = order[high - 1];
    int64_t cut = low;
    /* Swapping every time is faster than a branch that cannot be predicted. */
    for (int64_t i = low; i < high - 1; i++) {
      const bool before = precedes(x[i * dim], order[i], pivot, pivot_index);
      swap_points(tree, i, cut);
      cut += before;
    }
    swap_points(tree, cut, high - 1);
    if (cut < middle)
      low = cut + 1;
    else
      high = cut;
  }
}

static void split_fully(idbf_tree *tree, idbf_box box) {
  if (idbf_box_range(tree->size, box).count < 2) return;
  split(tree, box);
  split_fully(tree, idbf_box_below(box, 1, 0));
  split_fully(tree, idbf_box_below(box, 1, 1));
}

static idbf_status sort_points(idbf_team *team, idbf_tree *tree, idbf_error *error) {
  IDBF_TRY(idbf_shared_create(team, tree->size, sizeof(int64_t), &tree->order, error));
  /* If only one of the arrays found room in shared memory, the ranks cannot share the work. */
  const bool alike = tree->order.writers == tree->points.writers;
  if (!alike)
    idbf_error_record(error, IDBF_ERROR_MEMORY,
                      "shared memory (/dev/shm) is too small for the points");
  IDBF_TRY(idbf_team_agree(team, error));
  const idbf_range own = share_of(&tree->order, tree->size);
  for (int64_t i = own.first; i < own.first + own.count; i++)
    ((int64_t *)tree->order.data)[i] = i;
  const int last = tree->order.writers == 1 ? 0 : idbf_depth_for(tree->order.writers, 1) + 2;
  for (int depth = 0; depth <= last; depth++) {
    idbf_shared_sync(team, &tree->order);
    const idbf_range boxes = share_of(&tree->order, INT64_C(1) << depth);
    for (int64_t i = boxes.first; i < boxes.first + boxes.count; i++)
      (depth < last ? split : split_fully)(tree, (idbf_box){i, depth});
  }
  idbf_shared_sync(team, &tree->order);
  return IDBF_OK;
}

/* ---- Bounds ---- */

static void join_children(const idbf_tree *tree, idbf_box box) {
  idbf_bounds *bounds = tree->bounds.data;
  const int64_t number = idbf_box_number(box),
                middle = idbf_box_range(tree->size, idbf_box_below(box, 1, 1)).first;
  const idbf_bounds *a = &bounds[2 * number], *b = a + 1;
  bounds[number].jump =
      tree->curve ? larger(larger(a->jump, b->jump), idbf_tree_step(tree, middle)) : 0;
  for (int k = 0; k < 3; k++) {
    bounds[number].low[k] = -larger(-a->low[k], -b->low[k]);
    bounds[number].high[k] = larger(a->high[k], b->high[k]);
  }
}

static void bound_fully(idbf_tree *tree, idbf_box box) {
  idbf_bounds *bounds = tree->bounds.data;
  if (box.depth == tree->bounded_depth) {
    bounds[idbf_box_number(box)] = bounds_of_points(tree, idbf_box_range(tree->size, box));
    return;
  }
  bound_fully(tree, idbf_box_below(box, 1, 0));
  bound_fully(tree, idbf_box_below(box, 1, 1));
  join_children(tree, box);
}

static idbf_status find_bounds(idbf_team *team, idbf_tree *tree, idbf_error *error) {
  tree->bounded_depth = idbf_depth_for(tree->size, 2 * (int64_t)SMALLEST_BOUNDED);
  IDBF_TRY(idbf_shared_create(team, INT64_C(2) << tree->bounded_depth, sizeof(idbf_bounds),
                              &tree->bounds, error));
  const int depth = (int)idbf_min(tree->bounded_depth, idbf_depth_for(tree->bounds.writers, 1) + 2);
  const idbf_range boxes = share_of(&tree->bounds, INT64_C(1) << depth);
  for (int64_t i = boxes.first; i < boxes.first + boxes.count; i++)
    bound_fully(tree, (idbf_box){i, depth});
  idbf_shared_sync(team, &tree->bounds);
  for (int above = depth - 1; tree->bounds.writer == 0 && above >= 0; above--)
    for (int64_t i = 0; i < INT64_C(1) << above; i++)
      join_children(tree, (idbf_box){i, above});
  idbf_shared_sync(team, &tree->bounds);
  return IDBF_OK;
}

/* ---- Choosing the order ---- */

static bool is_sorted(idbf_team *team, const idbf_tree *tree, idbf_range own) {
  const double *x = tree->points.data;
  int sorted = 1;
  for (int64_t i = idbf_max(own.first, 1); i < own.first + own.count; i++)
    sorted &= x[i - 1] <= x[i];
  idbf_reduce_all(team, &sorted, 1, MPI_INT, MPI_MIN);
  return sorted;
}

static bool traces_curve(idbf_team *team, const idbf_tree *tree, idbf_range own) {
  idbf_bounds bounds = bounds_of_points(tree, own);
  idbf_reduce_all(team, bounds.low, 3, MPI_DOUBLE, MPI_MIN);
  idbf_reduce_all(team, bounds.high, 3, MPI_DOUBLE, MPI_MAX);
  const double diameter = idbf_bounds_diameter(&bounds);
  if (!(diameter > 0 && isfinite(diameter))) return false;
  /* Integers add up to the same sum on any number of ranks. */
  int64_t length = 0;
  const double unit = 0x1p26;
  for (int64_t i = idbf_max(own.first, 1); i < own.first + own.count; i++)
    length += (int64_t)(sqrt(idbf_tree_step(tree, i) / diameter) * unit);
  idbf_reduce_all(team, &length, 1, MPI_INT64_T, MPI_SUM);
  return (double)length <= longest_curve * unit;
}

idbf_status idbf_tree_gather(idbf_team *team, const int64_t *starts, int dim, const double *points,
                             idbf_tree *tree, idbf_error *error) {
  *tree = (idbf_tree){.size = starts[team->size], .dim = dim ? dim : 1};
  if (dim == 0 || tree->size == 0) return idbf_team_agree(team, error);
  return idbf_shared_start_gather(team, starts, (size_t)dim * sizeof(double), points, &tree->points,
                                  error);
}

idbf_status idbf_tree_arrange(idbf_team *team, const int64_t *starts, idbf_tree_order order,
                              idbf_tree *tree, idbf_error *error) {
  if (!tree->points.data) return IDBF_OK;
  idbf_shared_sync(team, &tree->points);
  const int dim = tree->dim;
  const idbf_range own = {starts[team->rank], starts[team->rank + 1] - starts[team->rank]};
  if (dim == 1 && is_sorted(team, tree, own)) return IDBF_OK;
  tree->curve = order == IDBF_TREE_CURVE ||
                (order == IDBF_TREE_AUTO && dim > 1 && traces_curve(team, tree, own));
  if (!tree->curve) IDBF_TRY(sort_points(team, tree, error));
  return dim > 1 || tree->curve ? find_bounds(team, tree, error) : IDBF_OK;
}

void idbf_tree_drop_geometry(idbf_tree *tree) {
  idbf_shared_free(&tree->points);
  idbf_shared_free(&tree->bounds);
}

void idbf_tree_free(idbf_tree *tree) {
  idbf_tree_drop_geometry(tree);
  idbf_shared_free(&tree->order);
  *tree = (idbf_tree){0};
}
