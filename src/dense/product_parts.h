/* What the tuned sources behind dense/product.h share. Their arguments named parts, known, chunks
 * and vectors are constants at each call, and so is index_bytes in the common cases. Every
 * combination thus compiles to a loop of its own. */
#ifndef IDBF_DENSE_PRODUCT_PARTS_H
#define IDBF_DENSE_PRODUCT_PARTS_H

#include "dense/lanes.h"
#include "dense/product.h"

enum { GROUP = IDBF_ROW_GROUP, PREFETCH_AHEAD = 6144 /* bytes */ };

/* See idbf_product_kernels. The first two are for panels only. */
idbf_step_fn IDBF_TUNED(idbf_panel_up), IDBF_TUNED(idbf_panel_down);
void IDBF_TUNED(idbf_decode)(const idbf_node *node, int parts, double *to);

/* The parts of a node. */
typedef struct view {
  const uint8_t *indices, *widths, *rows;
  int row_count, columns;
  double unit;
} view;

IDBF_INLINE view view_of(const idbf_node *node, int index_bytes) {
  view v = {.indices = idbf_node_indices(node),
            .row_count = node->rows,
            .columns = node->columns,
            .unit = idbf_power_of_two(node->exponent - 31)};
  v.widths = v.indices + (int64_t)index_bytes * (node->rows + node->columns);
  v.rows = v.widths + idbf_round_up(node->rows, GROUP);
  return v;
}

/* Where candidate number i of the node's list stands. */
IDBF_INLINE int64_t place(const view *v, int index_bytes, int64_t i) {
  return index_bytes ? idbf_node_index(v->indices, index_bytes, i) : i;
}

#endif
