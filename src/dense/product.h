/* Products with the nodes of one step (see dense/node.h).
 *
 * Vectors are complex even where the entries are real. A value of a single vector is a real and an
 * imaginary part. A value of a panel of `width` vectors, a multiple of IDBF_PANEL, is `width` real
 * parts and then as many imaginary parts. */
#ifndef IDBF_DENSE_PRODUCT_H
#define IDBF_DENSE_PRODUCT_H

#include "dense/isa.h"
#include "dense/node.h"

enum { IDBF_PANEL = 8 };

typedef struct idbf_product {
  int parts;    /* of an entry: 1 if real, 2 if complex */
  int width;    /* 1, or that of a panel */
  double *work; /* idbf_product_work doubles */
} idbf_product;

typedef void idbf_step_fn(const idbf_product *product, const idbf_node *first, int64_t count,
                          const double *from, double *to);

typedef struct idbf_product_kernels {
  /* Overwrites the short vector `to` with the nodes' product with the long vector `from`. */
  idbf_step_fn *up;
  /* Adds the transposed product with the short vector `from` to the long vector `to`. */
  idbf_step_fn *down;
  /* T as doubles, with rows idbf_decoded_stride apart, in whole groups of rows. */
  void (*decode)(const idbf_node *node, int parts, double *to);
} idbf_product_kernels;

IDBF_DECLARE_TUNED(idbf_product_kernels, idbf_product_kernels);

static inline int idbf_decoded_stride(int columns, int parts) {
  return idbf_round_up(columns * parts, 8);
}

/* Doubles of work space that products with this node need. */
static inline int64_t idbf_product_work(const idbf_node *node, int parts) {
  return (int64_t)idbf_round_up(node->rows + 1, IDBF_ROW_GROUP) *
         idbf_decoded_stride(node->columns + 1, parts);
}

#endif
