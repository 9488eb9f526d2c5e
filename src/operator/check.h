/* Rows of the exact matrix times a random vector, against which the factors are measured. */
#ifndef IDBF_OPERATOR_CHECK_H
#define IDBF_OPERATOR_CHECK_H

#include "operator/operator.h"

enum { IDBF_CHECK_BATCH = 256 };

/* Some of the rows of a check. The same on every rank. */
typedef struct idbf_reference {
  int64_t of; /* rows in the whole check */
  int count;
  int64_t rows[IDBF_CHECK_BATCH];
  double values[3 * IDBF_CHECK_BATCH]; /* the complex products, then the squared scaled norms */
} idbf_reference;

/* Collective, and agrees on op->error. Makes the rows of a check of `of` rows, from number `first`
 * on. `gathering` says that points may still be travelling. */
idbf_status idbf_reference_make(idbf_operator *op, int64_t of, int64_t first, bool gathering,
                                idbf_reference *reference);

/* The squared Frobenius norm of the matrix, if anything too low, once it is scaled by `scale`
 * beyond the scale of the rows. */
double idbf_reference_norm(const idbf_reference *reference, int64_t matrix_rows, double scale);

/* Collective, and agrees on op->error. Sets the statistics of the error of the factors on so many
 * rows. A reference that is not null is used where it fits. */
idbf_status idbf_measure_error(idbf_operator *op, int64_t rows, const idbf_reference *known);

/* Collective, and agrees on op->error. The error of a few columns of a transposed product, relative
 * to a matrix of this `norm` (see idbf_reference_norm), or of theirs if that is more. */
idbf_status idbf_measure_columns(idbf_operator *op, double norm, double *error);

/* IDBF_MISSED_TOLERANCE with its message, if the error measured is above the tolerance. */
idbf_status idbf_judge_error(idbf_operator *op);

/* Entry `index` of the random vector of the checks. */
void idbf_random_value(const idbf_operator *op, int64_t index, double *value);

/* Collective. Fills this rank's part of x with that vector, and applies the factors to it. */
void idbf_apply_to_random(idbf_operator *op, int from_side, double *x, double *y);

#endif
