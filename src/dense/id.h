/* The interpolative decomposition of a small matrix of samples, and the packing of nodes.
 *
 * Rows are samples and columns are candidates. Errors are squared Frobenius norms in which entry
 * (i, j) counts row_weights[i] * weights[j] times, since each stands for many of the whole matrix.
 */
#ifndef IDBF_DENSE_ID_H
#define IDBF_DENSE_ID_H

#include "dense/isa.h"
#include "dense/node.h"

/* A matrix row after row, with real and imaginary parts in turn. It may be read IDBF_VECTOR_SLACK
 * doubles past its end. */
typedef struct idbf_weighted {
  const double *entries;
  int rows, columns, parts;
  const double *row_weights, *weights;
  double scale; /* a power of two that brings the entries near 1, applied before any is squared */
} idbf_weighted;

typedef struct idbf_id {
  idbf_weighted samples;
  /* The rank grows until one of these says stop. */
  double allowance;   /* error, which rounding T may use up too; 0 keeps T in doubles */
  double noise;       /* the same, as a fraction of the squared norm of the samples */
  double pivot_ratio; /* squared pivot over the first */
  int max_rank;
  double *work; /* idbf_id_work doubles */
  int *order;   /* one for each candidate, and IDBF_VECTOR_SLACK more */

  /* From `factor`. `order` then lists the rest, and after it the skeleton. */
  int rank;
  double norm, residual, allowed; /* squared: of the samples, of the error, and its bound */
  int exponent;                   /* from `interpolate` */
} idbf_id;

/* The strict upper or lower triangle of a square matrix, with a complex diagonal of its own. */
typedef struct idbf_triangle {
  const double *entries;
  int64_t stride;
  int size, parts;
  bool upper;
  const double *diagonal;
} idbf_triangle;

typedef struct idbf_id_kernels {
  void (*factor)(idbf_id *id);
  /* Solves for T and rounds it. */
  void (*interpolate)(idbf_id *id);
  /* The error of the rounded T on a further row of row weight 1. */
  double (*row_error)(const idbf_id *id, const double *row);
  /* The weight of each skeleton point: its own, and its share of those that it interpolates. */
  void (*skeleton_weights)(const idbf_id *id, double *weights);
  /* Lists the rows in the order of their positions, and gives the squared sine of the angle between
   * each and the next, over their whole vectors of entries. `unlike` has IDBF_VECTOR_SLACK doubles
   * to spare. */
  void (*compare_neighbours)(const idbf_weighted *matrix, const int64_t *positions, int *order,
                             double *unlike);
  /* These write a node but for its offset, into idbf_node_room bytes. */
  void (*pack_id)(const idbf_id *id, idbf_node *node);
  void (*pack_plain)(const idbf_weighted *matrix, double allowance, idbf_node *node);
  /* The largest magnitude among `count` doubles, or NaN if one is not finite. */
  double (*largest)(const double *values, int64_t count);
  /* Adds column j of a complex or real block, times the complex x[j], to y, and its squared
   * scaled entries to `norms`. Rows are contiguous here. */
  void (*add_columns)(const idbf_weighted *columns, const double *x, double *y, double *norms);
  /* Minus the inverse, complex, row after row with zeros in the other triangle. `inverse` and
   * `work`, which holds two rows, each have IDBF_VECTOR_SLACK doubles to spare. */
  void (*invert_negated)(const idbf_triangle *triangle, double *inverse, double *work);
} idbf_id_kernels;

IDBF_DECLARE_TUNED(idbf_id_kernels, idbf_id_kernels);

static inline int64_t idbf_id_work(int rows, int columns, int parts) {
  const int rank = rows < columns ? rows : columns;
  return (int64_t)(rows + 2 * rank + 6) * idbf_round_up(columns * parts + 1, 8) +
         3 * (int64_t)rank + 16;
}

#endif
