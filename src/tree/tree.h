/* A cluster tree over points in one to three dimensions.
 *
 * The tree is implicit and balanced: once the points are in its order, box i at depth d holds the
 * positions from i size / 2^d up to (i + 1) size / 2^d, rounded down. Its arrays stand once per
 * machine. */
#ifndef IDBF_TREE_TREE_H
#define IDBF_TREE_TREE_H

#include "base/memory.h"
#include "parallel/shared.h"

typedef struct idbf_box {
  int64_t index;
  int depth;
} idbf_box;

typedef struct idbf_range {
  int64_t first, count;
} idbf_range;

/* Unused dimensions are zero. */
typedef struct idbf_bounds {
  double low[3], high[3];
  double jump; /* along curves, the longest squared step from one point to the next */
} idbf_bounds;

/* Starts zeroed. */
typedef struct idbf_tree {
  int64_t size;
  int dim;
  bool curve;         /* the points keep their order, which follows curves */
  idbf_shared points; /* in the tree's order; none if the position is the coordinate */
  idbf_shared order;  /* the user's index at each position; none if that is the position */
  idbf_shared bounds; /* of the boxes down to `bounded_depth`; none if the ends give them */
  int bounded_depth;
} idbf_tree;

typedef enum idbf_tree_order { IDBF_TREE_AUTO, IDBF_TREE_CURVE, IDBF_TREE_SPATIAL } idbf_tree_order;

/* A tree is made in two steps. Both are collective, and agree on `error`. Rank r gives the points
 * from starts[r] to starts[r + 1]; with `dim` 0 the index is the coordinate. The result does not
 * depend on the ranks. While the points travel, most ranks are free. */
idbf_status idbf_tree_gather(idbf_team *team, const int64_t *starts, int dim, const double *points,
                             idbf_tree *tree, idbf_error *error);
idbf_status idbf_tree_arrange(idbf_team *team, const int64_t *starts, idbf_tree_order order,
                              idbf_tree *tree, idbf_error *error);

/* Collective. Frees all but the order, or everything. */
void idbf_tree_drop_geometry(idbf_tree *tree);
void idbf_tree_free(idbf_tree *tree);

static inline idbf_range idbf_box_range(int64_t size, idbf_box box) {
  __extension__ typedef unsigned __int128 wide;
  const int64_t first = (int64_t)((wide)size * (wide)box.index >> box.depth);
  return (idbf_range){first, (int64_t)((wide)size * (wide)(box.index + 1) >> box.depth) - first};
}

static inline idbf_range idbf_common_range(idbf_range a, idbf_range b) {
  const int64_t first = idbf_max(a.first, b.first);
  return (idbf_range){first, idbf_max(0, idbf_min(a.first + a.count, b.first + b.count) - first)};
}

/* Number `part` of so many even parts. */
static inline idbf_range idbf_range_part(idbf_range all, int part, int parts) {
  const int64_t first = idbf_share(all.count, part, parts);
  return (idbf_range){all.first + first, idbf_share(all.count, part + 1, parts) - first};
}

/* Number `index` of the boxes that lie `depth` levels below `box`. */
static inline idbf_box idbf_box_below(idbf_box box, int depth, int64_t index) {
  return (idbf_box){(box.index << depth) + index, box.depth + depth};
}

/* A different number for every box, from 1 at the root. */
static inline int64_t idbf_box_number(idbf_box box) {
  return (INT64_C(1) << box.depth) + box.index;
}

/* The least depth at which no box of `size` points in all has more than `most`. */
static inline int idbf_depth_for(int64_t size, int64_t most) {
  int depth = 0;
  while (size > most << depth)
    depth++;
  return depth;
}

static inline int64_t idbf_tree_index(const idbf_tree *tree, int64_t position) {
  return tree->order.data ? ((const int64_t *)tree->order.data)[position] : position;
}

static inline double idbf_tree_coordinate(const idbf_tree *tree, int64_t position, int axis) {
  const double *points = tree->points.data;
  return points ? points[position * tree->dim + axis] : (double)position;
}

/* Of a box that is not empty. */
idbf_bounds idbf_tree_bounds(const idbf_tree *tree, idbf_box box);

/* The squared distance from the point before `position` to that at it. */
double idbf_tree_step(const idbf_tree *tree, int64_t position);

/* Both squared. */
double idbf_bounds_diameter(const idbf_bounds *bounds);
double idbf_bounds_distance(const idbf_bounds *a, const idbf_bounds *b);

#endif
