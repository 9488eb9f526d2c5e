/* Sums over the unknowns: what they radiate to points, or in directions. */
#ifndef IDBF_SCATTER_SUM_H
#define IDBF_SCATTER_SUM_H

#include "scatter/problem.h"

/* Entries with their tests: the context of idbf_block_kernel. */
typedef struct idbf_block_source {
  idbf_block_fn *fill;
  idbf_tests tests;
} idbf_block_source;

idbf_kernel_fn idbf_block_kernel;

/* By reciprocity, what an unknown radiates is its test by the EFIE alone. */
static inline idbf_block_source idbf_radiation(const idbf_scatter *scatter, idbf_block_fn *fill,
                                               const double *points) {
  idbf_block_source source = {fill, scatter->tests};
  source.tests.weights = NULL;
  source.tests.points = points;
  return source;
}

/* Lists up to `most` of the `count` indices from `first` on, and returns their number. */
static inline int64_t idbf_enumerate(int64_t first, int64_t count, int64_t most, int64_t *indices) {
  count = idbf_min(count, most);
  for (int64_t i = 0; i < count; i++)
    indices[i] = first + i;
  return count;
}

/* out[i] = the entry of this rank's unknown i in one column. */
void idbf_own_column(const idbf_scatter *scatter, const idbf_block_source *source, int64_t column,
                     idbf_complex *out);

/* sums[j] = the sum of x_i times the entry (i, first + j) over this rank's unknowns. */
void idbf_own_sums(const idbf_scatter *scatter, const idbf_block_source *source,
                   const idbf_complex *x, int64_t first, int64_t count, idbf_complex *sums);

/* Collective. Builds `op`, applies it to x to get this rank's `count` values y, and destroys it.
 * IDBF_MISSED_TOLERANCE leaves no message, and means that the caller has to sum directly. */
idbf_status idbf_scatter_apply_once(idbf_scatter *scatter, idbf_operator **op, idbf_mode mode,
                                    const idbf_complex *x, idbf_complex *y, int64_t count);

typedef enum idbf_sum_method { IDBF_SUM_DIRECT, IDBF_SUM_BUTTERFLY } idbf_sum_method;

/* Collective, and agrees on an error recorded before. values[j] = sum_i x_i E_i[column j], for this
 * rank's `count` points of the columns of `fill`. A butterfly that misses its tolerance or does not
 * fit gives way to the direct sum. */
idbf_status idbf_sum(idbf_scatter *scatter, idbf_block_fn *fill, idbf_sum_method method,
                     const idbf_complex *x, int64_t count, const double *points,
                     idbf_complex *values);

#endif
