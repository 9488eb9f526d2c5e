/* The cost of a butterfly, given its ranks, and the plan that makes it least. */
#ifndef IDBF_BUTTERFLY_MODEL_H
#define IDBF_BUTTERFLY_MODEL_H

#include "butterfly/block.h"

enum { IDBF_MAX_LEVELS = 76 };

typedef struct idbf_model {
  int64_t sizes[2];
  int leaf_size; /* 0 chooses */
  /* What a node costs beyond its entries and indices, in entries: above all the time to start on
   * it. */
  double overhead;
  /* The rank between boxes whose depths add up to the index, or 0 where it has not been probed. */
  double ranks[IDBF_MAX_LEVELS];
  bool uneven; /* the ranks vary with the distance between boxes, as in part of a hierarchy */
} idbf_model;

/* The most levels that leave a few points in each box of the middle. */
int idbf_model_most_levels(const idbf_model *model);

/* The depth of the row boxes in the middle, such that they are as large as the column boxes. */
int idbf_model_row_depth(const idbf_model *model, int levels);

/* The cheapest plan of so many levels, whose rank must be known. */
idbf_plan idbf_model_butterfly(const idbf_model *model, int levels);

/* The paper's plan: leaves of the model's size, and levels from the leaves to the root. */
idbf_plan idbf_model_complete(const idbf_model *model);

/* Every entry stored. */
idbf_plan idbf_model_dense(const idbf_model *model);

/* The same in one node, whatever its size. */
idbf_plan idbf_model_leaf(const idbf_model *model);

/* Cuts a plan into pieces, small enough to share among many ranks and to work within a cache. */
void idbf_model_cut(const idbf_model *model, idbf_plan *plan);

#endif
