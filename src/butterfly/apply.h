/* Products with the factors. */
#ifndef IDBF_BUTTERFLY_APPLY_H
#define IDBF_BUTTERFLY_APPLY_H

#include "butterfly/factors.h"

/* Collective, and agrees on `error`, unless there is room already. Makes room for panels of this
 * width. */
idbf_status idbf_factors_reserve(idbf_factors *factors, int width, idbf_error *error);

/* The width of the panel for the next of `count` vectors: 1 if they are better taken singly. */
int idbf_panel_width(int64_t count);

/* Collective. y = A x if `from_side` is 1, and A^T x if it is 0, for as many vectors as the width,
 * which must be reserved, or fewer. */
void idbf_factors_apply(idbf_factors *factors, int from_side, int width, const idbf_vectors *x,
                        const idbf_vectors *y);

/* Some blocks, applied from one side or from both, between vectors that are laid out as the spans.
 */
typedef struct idbf_pass {
  idbf_range blocks;
  idbf_range parcels[2]; /* at each end: in `group_parcels`, or in `parcels` if `whole` */
  bool whole;
  bool from[2];
  const double *x;
  double *y; /* added to */
} idbf_pass;

/* Collective among the ranks that have pieces of the blocks. The width is that of the runner. */
void idbf_factors_pass(idbf_factors *factors, const idbf_pass *pass);

/* Local. The same for one block that is not shared, whatever the pass lists. */
void idbf_factors_pass_own(const idbf_factors *factors, const idbf_pass *pass,
                           const idbf_block *block);

/* The values of the links in a product from one side. The two directions of a symmetric matrix run
 * together, so each has its own. */
static inline double *idbf_link_values(const idbf_factors *factors, int from, int width) {
  return (double *)factors->link_buffer.data +
         (factors->shape.symmetric ? from * factors->link_values * 2 * width : 0);
}

/* Collective. Sends the links of both sides from the units to the subblocks, at a width of 1. */
void idbf_factors_send_inward(idbf_factors *factors);

/* to = factors * from, for `count` complex factors and as many values. */
void idbf_scale_values(const double *factors, int64_t count, int width, const double *from,
                       double *to);

#endif
