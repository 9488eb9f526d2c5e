/* Nodes read by plain loops, as dense/node.h describes them, and the tuned tables to test. */
#ifndef IDBF_TESTS_PLAIN_H
#define IDBF_TESTS_PLAIN_H

#include "dense/id.h"
#include "dense/product.h"

#include <complex.h>
#include <stdlib.h>

typedef struct tables {
  const char *name;
  const idbf_product_kernels *product;
  const idbf_id_kernels *id;
} tables;

/* Those that this processor runs. Returns their number. */
int list_tables(tables list[4]);

/* The next of a seeded sequence: in [-1, 1), and in [0, bound). */
double draw(void);
int draw_below(int bound);

/* Exactly so many bytes, so that a sanitizer sees past them. */
void *room_for(int64_t bytes);

/* `count` random doubles, and `slack` more that are NaN. */
double *drawn_values(int64_t count, int64_t slack);

/* T, row after row. */
double complex *plain_decode(const idbf_node *node, int parts);

/* The map from the candidates to the short vector, row after row. */
double complex *plain_matrix(const idbf_node *node, int parts);

#endif
