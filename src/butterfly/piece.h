/* A piece of a butterfly as it is stored, in memory and in files: a unit, a subblock or a whole
 * block (see butterfly/block.h).
 *
 * It is a chain of steps, each a run of nodes (see dense/node.h), in the order of a forward
 * product: up the column stages, then down the middle and the row stages. The middle is stored
 * transposed. */
#ifndef IDBF_BUTTERFLY_PIECE_H
#define IDBF_BUTTERFLY_PIECE_H

#include "dense/product.h"

typedef struct idbf_step {
  uint32_t offset; /* of its first node, in bytes from the start of the piece */
  uint32_t nodes;
  uint32_t long_length, short_length;
} idbf_step;

/* Followed by the steps, by the length of each link if it is a unit, and by the nodes. */
typedef struct idbf_piece {
  uint32_t bytes; /* in all: a multiple of eight */
  uint32_t links;
  uint16_t steps;
  uint16_t ups;    /* the steps that a forward product goes up */
  uint16_t middle; /* 1 if the step after them is the middle */
  uint16_t unused;
} idbf_piece;

static inline const idbf_step *idbf_piece_steps(const idbf_piece *piece) {
  return (const idbf_step *)(piece + 1);
}

static inline const uint32_t *idbf_piece_links(const idbf_piece *piece) {
  return (const uint32_t *)(idbf_piece_steps(piece) + piece->steps);
}

static inline const idbf_node *idbf_step_nodes(const idbf_piece *piece, const idbf_step *step) {
  return (const idbf_node *)((const uint8_t *)piece + step->offset);
}

/* Values at the piece's end towards the rows (side 0) or the columns. */
int64_t idbf_piece_length(const idbf_piece *piece, int side);

/* Whether `bytes` bytes from a file are a piece with which products stay within bounds. */
bool idbf_piece_is_sound(const idbf_piece *piece, int64_t bytes, int parts);

/* Sums and maxima over pieces. Starts zeroed. */
typedef struct idbf_tally {
  int64_t scalars, max_rank;
  int64_t longest; /* vector of a step */
  int64_t work;    /* see idbf_product: enough for complex entries */
} idbf_tally;

void idbf_piece_tally(const idbf_piece *piece, idbf_tally *tally);

#endif
