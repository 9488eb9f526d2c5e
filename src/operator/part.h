/* A sweep within one part of the unknowns, which a group of ranks does while other groups do
 * theirs.
 *
 * The part reaches a little into its neighbours, and keeps only its own results: restricted
 * additive Schwarz. Its edges fall anywhere in the operator's tree, so it is an operator of its
 * own, which a loose tolerance makes cheap to build and to sweep. */
#ifndef IDBF_OPERATOR_PART_H
#define IDBF_OPERATOR_PART_H

#include "hierarchy/triangles.h"
#include "operator/operator.h"

/* Starts zeroed. */
typedef struct idbf_part {
  idbf_operator *whole, *op;
  idbf_triangles triangles;
  int64_t first;   /* position of the part in the whole */
  idbf_range rows; /* the positions that this rank has of it */
  idbf_route routes[2];
  int width; /* of the panels that `vectors` has room for */
  idbf_buffer vectors, indices[2];
} idbf_part;

/* Collective on the whole operator, and agrees on its error. */
idbf_status idbf_part_create(idbf_part *part, idbf_operator *whole, int group_size, int64_t overlap,
                             const double shift[2]);
void idbf_part_free(idbf_part *part);
int64_t idbf_part_bytes(const idbf_part *part);

/* As idbf_triangles_reserve and idbf_triangles_solve. */
idbf_status idbf_part_reserve(idbf_part *part, int width);
void idbf_part_solve(idbf_part *part, int from_side, int width, const idbf_vectors *b,
                     const idbf_vectors *x);

#endif
