/* Solving with M = (D + L) D^-1 (D + U), the triangles of a hierarchical matrix, over all its
 * ranks.
 *
 * Substitution goes leaf by leaf. A leaf's triangle is inverted beforehand, so that it is one more
 * small product, and each block is applied as soon as its leaves are done. */
#ifndef IDBF_HIERARCHY_TRIANGLES_H
#define IDBF_HIERARCHY_TRIANGLES_H

#include "butterfly/factors.h"

/* Starts zeroed. */
typedef struct idbf_triangles {
  idbf_factors *factors;
  double *diagonal; /* with the shift */
  /* For each leaf of the home, minus the inverse of its lower triangle and, unless the matrix is
   * symmetric, of its upper one; transposed, as leaves are. */
  idbf_list inverses;
  idbf_arena arena;
  idbf_list borrowed, lent; /* parts of this rank's span in other homes, and the reverse */
  int64_t lent_values;
  idbf_buffer received;
  MPI_Request *requests;
  int width; /* that `received` has room for */
} idbf_triangles;

/* Collective, and agrees on `error`. The inverses are as accurate as `tolerance`. */
idbf_status idbf_triangles_create(idbf_triangles *triangles, idbf_factors *factors,
                                  const double shift[2], double tolerance, idbf_error *error);
void idbf_triangles_free(idbf_triangles *triangles);
int64_t idbf_triangles_bytes(const idbf_triangles *triangles);

/* As idbf_factors_reserve and idbf_factors_apply, with M^-1 for A. */
idbf_status idbf_triangles_reserve(idbf_triangles *triangles, int width, idbf_error *error);
void idbf_triangles_solve(idbf_triangles *triangles, int from_side, int width,
                          const idbf_vectors *b, const idbf_vectors *x);

/* Local. Fills `inverses`, once `factors` and `diagonal` are set. */
idbf_status idbf_triangles_invert_leaves(idbf_triangles *triangles, double tolerance,
                                         idbf_error *error);

#endif
