/* The points of a box on which an ID is fitted and tested.
 *
 * Samples are drawn in rounds. Each round adds points to fit on and then points to test on, and
 * the tests of earlier rounds join the fit. */
#ifndef IDBF_TREE_SAMPLES_H
#define IDBF_TREE_SAMPLES_H

#include "tree/spread.h"

/* Starts zeroed but for the tree of the spreader. */
typedef struct idbf_samples {
  idbf_spreader spreader;
  idbf_box box;
  idbf_range range;
  uint64_t seed;
  int round;
  int spread;        /* points taken from the spread sequence */
  int fitted, count; /* the points from `fitted` on are tests */
  bool exhaustive;   /* every point of the box is fitted, in order; earlier rounds are forgotten */
  int end_tests[2];  /* the tests beside the two ends of the box, or -1 */
  bool grade_end[2]; /* set by the caller to have the next round crowd towards that end */
  idbf_buffer positions;
  idbf_buffer weights; /* how many points of the box each stands for */
  idbf_buffer caps;    /* bounds on the weights, for points that stand for a small cell */
  idbf_list cells; /* ranges that get samples of their own: first the pieces, then the near cells */
  int64_t pieces;  /* that jumps cut a curve into */
  idbf_list frontier;
} idbf_samples;

/* A box of another tree in the same space. */
typedef struct idbf_near {
  const idbf_tree *tree;
  idbf_box box;
} idbf_near;

/* Starts on a box. If `near` is not null, the parts of the box that come close to it get samples
 * of their own, in up to about `most_cells` cells of each size. */
idbf_status idbf_samples_start(idbf_samples *samples, idbf_box box, const idbf_near *near,
                               int most_cells, uint64_t seed, idbf_error *error);

/* Starts a round, with at least `spread` well-spread points to fit on. */
idbf_status idbf_samples_draw(idbf_samples *samples, int spread, idbf_error *error);

/* Ends a round that is not exhaustive with its tests: more of them the higher `caution` is, from 0.
 * Along a line or a curve, `order` lists the samples by position and `unlike`, which is
 * overwritten, says how much each differs from the next; elsewhere both are null. */
idbf_status idbf_samples_test(idbf_samples *samples, const int *order, double *unlike, int caution,
                              idbf_error *error);

/* The paper's choice: `count` mock-Chebyshev or random points, of weight 1, and no tests. */
idbf_status idbf_samples_fix(idbf_samples *samples, int count, bool random, idbf_error *error);

void idbf_samples_free(idbf_samples *samples);

#endif
