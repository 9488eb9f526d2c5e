/* Blocks of entries of the integral equations. Lengths are in radians: multiplied by the
 * wavenumber.
 *
 * Row i tests a field u with the weights e of the EFIE and m of the MFIE. With n the normal on the
 * right of the contour, and m carrying the sign that makes it the outward one,
 *
 *     TM:  T_i[u] = the mean over segment i of  e u - j m du/dn
 *     TE:  T_i[u] = the integral of  f_i (m u - j e du/dn)
 *
 * where the rooftop f_i peaks at the start of segment i. On an open contour e = 1 and m = 0, and
 * the first TE unknown, whose rooftop would hang over the end, has a row and column of the
 * identity. With E_j the test of the EFIE alone, unknowns x scatter the field
 *
 *     TM:  - sum_j x_j E_j[H0]      TE:  + sum_j x_j E_j[H0]
 *
 * and the equations say that T_i of the total field vanishes just inside the body. Each row and
 * each column is then multiplied by the `scale` of its unknown. */
#ifndef IDBF_SCATTER_ENTRIES_H
#define IDBF_SCATTER_ENTRIES_H

#include "dense/isa.h"

#include <idbf_base.h>
#include <math.h>

/* A segment and its unknown, in one cache line. */
typedef struct idbf_element {
  double x, y;      /* the midpoint */
  double ax, ay;    /* from the start to the end */
  double scale;     /* 0 for the unknown that has no rooftop */
  int64_t previous; /* the segment that ends where this one starts, or this one if none does */
  int64_t position; /* in the order of the input */
  int32_t contour;
  int32_t side; /* side * (ay, -ax) points into the field; 0 on an open contour */
} idbf_element;

static inline double idbf_element_length(const idbf_element *element) {
  return sqrt(element->ax * element->ax + element->ay * element->ay);
}

/* What the rows and columns of a matrix refer to. */
typedef struct idbf_tests {
  const idbf_element *elements;
  const int64_t *contour_starts; /* [contours + 1] */
  double longest;                /* of their lengths */
  const double *weights;         /* e on each contour, and |m| = 1 - e; null for the EFIE alone */
  const double *points;          /* x and y of each column, where columns are not segments */
} idbf_tests;

/* Fills out[i + m * j] for rows[i] and cols[j]. */
typedef void idbf_block_fn(const idbf_tests *tests, int64_t m, int64_t n, const int64_t *rows,
                           const int64_t *cols, idbf_complex *out);

typedef struct idbf_entry_kernels {
  /* The matrices, by polarization. */
  idbf_block_fn *efie[2], *cfie[2];
  idbf_block_fn *one_point;
  /* Tests of H0 about points, by polarization. */
  idbf_block_fn *line_sources[2];
  /* TE tests of the mean of H0 over segments. */
  idbf_block_fn *feed;
} idbf_entry_kernels;

typedef struct idbf_wave_kernels {
  /* Tests of plane waves that come from the unit vectors `points`, by polarization. */
  idbf_block_fn *plane_waves[2];
  /* sums[j] += sum_i block[i + m * j] x[i] */
  void (*add_products)(int64_t m, int64_t n, const idbf_complex *block, const idbf_complex *x,
                       idbf_complex *sums);
} idbf_wave_kernels;

IDBF_DECLARE_TUNED(idbf_entry_kernels, idbf_entry_table);
IDBF_DECLARE_TUNED(idbf_wave_kernels, idbf_wave_table);

/* For small r, H0(r) = 1 - j (2 / pi) ln(IDBF_EXP_EULER r / 2). */
#define IDBF_EXP_EULER 1.7810724179901979

#endif
