/* The blocks of a hierarchical matrix: a dense leaf for each box at the leaf depth, and for each
 * box above it the two blocks that join its children.
 *
 * Their groups give the order of a sweep. Leaf i has group 4 i. The blocks that join the boxes
 * meeting after leaf i have group 4 i + 1 below the diagonal, and 4 i + 2 above it. */
#ifndef IDBF_HIERARCHY_BLOCKS_H
#define IDBF_HIERARCHY_BLOCKS_H

#include "butterfly/factors.h"

enum { IDBF_GROUP_LEAF, IDBF_GROUP_LOWER, IDBF_GROUP_UPPER, IDBF_GROUP_KINDS = 4 };

/* The depth at which leaves have up to `leaf_size` points (0 chooses), and never none. */
int idbf_hierarchy_leaf_depth(int64_t size, int leaf_size);

/* The group of the lower blocks between the children of a box. */
static inline int64_t idbf_hierarchy_group(int leaf_depth, idbf_box box) {
  const int64_t last_leaf = ((2 * box.index + 1) << (leaf_depth - box.depth - 1)) - 1;
  return IDBF_GROUP_KINDS * last_leaf + IDBF_GROUP_LOWER;
}

/* Local. Lists the blocks that are shared or this rank's, as idbf_factors_build takes them. */
idbf_status idbf_hierarchy_blocks(const idbf_factors *factors, idbf_list *blocks,
                                  idbf_error *error);

#endif
