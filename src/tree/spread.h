/* Points of a box in an order such that every prefix is well spread for interpolation: Leja points
 * along a line or a curve, and points far from one another, denser towards the faces, elsewhere.
 * More samples are then a longer prefix, and the next points are where the last fit is worst. */
#ifndef IDBF_TREE_SPREAD_H
#define IDBF_TREE_SPREAD_H

#include "base/memory.h"
#include "tree/tree.h"

/* Keeps the sequences of recent boxes. Starts zeroed but for the tree. */
typedef struct idbf_spreader {
  const idbf_tree *tree;
  struct idbf_sequence *cache;
  idbf_buffer pool;
} idbf_spreader;

/* At least `count` distinct offsets into the box, for a count up to the size of the box. They
 * depend on the box alone, and are valid until the next call. Null on failure. */
const int64_t *idbf_spread(idbf_spreader *spreader, idbf_box box, int count, idbf_error *error);
void idbf_spreader_free(idbf_spreader *spreader);

/* Whether the positions of a tree run along a line or a curve. */
static inline bool idbf_tree_is_thin(const idbf_tree *tree) {
  return tree->dim == 1 || tree->curve;
}

#endif
