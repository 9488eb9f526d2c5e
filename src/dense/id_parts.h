/* What the tuned sources behind dense/id.h share. */
#ifndef IDBF_DENSE_ID_PARTS_H
#define IDBF_DENSE_ID_PARTS_H

#include "dense/id.h"
#include "dense/lanes.h"

/* A sum of rows times factors, each factor's real and imaginary part taken with a sign. */
typedef struct combination {
  const double *rows, *factors;
  int64_t stride, factor_stride, count;
  double sign_re, sign_im;
} combination;

/* Adds the combination to a row. */
void IDBF_TUNED(idbf_combine)(const combination *c, int parts, int scalars, double *to);

/* Writes the rows of a node whose header and widths are set. */
void IDBF_TUNED(idbf_pack_rows)(idbf_node *node, int parts, const double *rows, int64_t stride);

/* See idbf_id_kernels. */
void IDBF_TUNED(idbf_pack_plain)(const idbf_weighted *m, double allowance, idbf_node *node);
double IDBF_TUNED(idbf_largest)(const double *values, int64_t count);
void IDBF_TUNED(idbf_compare_neighbours)(const idbf_weighted *m, const int64_t *positions,
                                         int *order, double *unlike);
void IDBF_TUNED(idbf_add_columns)(const idbf_weighted *m, const double *x, double *y,
                                  double *norms);
void IDBF_TUNED(idbf_invert_negated)(const idbf_triangle *t, double *inverse, double *work);

IDBF_INLINE void clear(double *row, int scalars) {
  for (int j = 0; j < scalars; j += IDBF_LANES)
    vec_store(row + j, vec_broadcast(0));
}

/* The fewest bytes at which rounding costs at most `budget`, if a step of 2^exponent costs `cost`.
 * Leaves the cost of that width. */
IDBF_INLINE int choose_width(double *cost, double budget) {
  *cost *= 4;
  for (int width = 1; width <= 4; width++) {
    *cost *= 0x1p-16;
    if (*cost <= budget) return width;
  }
  *cost = 0;
  return IDBF_DOUBLE_WIDTH;
}

IDBF_INLINE vec round_to_width(vec v, int width, int exponent) {
  const double magic = 1.5 * idbf_power_of_two(exponent + 53 - 8 * width);
  return (v + magic) - magic;
}

/* The exponent of a node whose largest number is `value`, with room to round it up. */
IDBF_INLINE int exponent_above(double value) {
  const ivec bits = (ivec)vec_broadcast(value * (1 + 0x1p-6));
  const int exponent = (int)(bits[0] >> 52) - 1022;
  return exponent < -IDBF_MAX_EXPONENT  ? -IDBF_MAX_EXPONENT
         : exponent > IDBF_MAX_EXPONENT ? IDBF_MAX_EXPONENT
                                        : exponent;
}

#endif
