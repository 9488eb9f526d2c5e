/* A node as it is stored: a small matrix T, row after row, each row as narrow as its error allows.
 *
 * A node maps its candidates, a slice of the long vector of its step, to `rows` values of the short
 * vector. The nodes of a step follow one another in memory, and so do their values in the short
 * vector.
 *
 *     pivoted    short = candidates[skeleton] + T candidates[rest]
 *     plain      short = T candidates
 *
 * After the header come
 *   - if pivoted, the positions among the candidates of the rest, then of the skeleton: one byte
 *     each, or two if there are more than 256 candidates;
 *   - the width of each row in bytes, padded with zeros to a multiple of four rows;
 *   - the rows, with real and imaginary parts in turn. A width w of 0 to 4 means signed integers in
 *     units of 2^(exponent + 1 - 8 w). A width of 8 means doubles in units of 2^(exponent - 31),
 *     padded with zeros to a multiple of eight; such rows come first, in whole groups of four.
 * All of it is little-endian. */
#ifndef IDBF_DENSE_NODE_H
#define IDBF_DENSE_NODE_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "idbf needs a little-endian processor"
#endif

typedef struct idbf_node {
  uint32_t offset;        /* of the first candidate in the long vector */
  uint32_t bytes;         /* from this header to the next: a multiple of four */
  uint16_t rows, columns; /* of T */
  int16_t exponent;
  uint16_t pivoted;
} idbf_node;

enum {
  IDBF_ROW_GROUP = 4,
  IDBF_WORD_WIDTH = 4,
  IDBF_DOUBLE_WIDTH = 8,
  IDBF_MAX_CANDIDATES = 8192,
  IDBF_MAX_EXPONENT = 960, /* in magnitude */
  IDBF_NODE_SLACK = 128,   /* bytes that the kernels may touch past the last node */
  IDBF_VECTOR_SLACK = 16   /* and values past the end of a vector */
};

static inline int idbf_round_up(int value, int multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

static inline int idbf_node_candidates(const idbf_node *node) {
  return node->columns + (node->pivoted ? node->rows : 0);
}

static inline int idbf_node_index_bytes(const idbf_node *node) {
  return !node->pivoted ? 0 : node->rows + node->columns > 256 ? 2 : 1;
}

static inline const uint8_t *idbf_node_indices(const idbf_node *node) {
  return (const uint8_t *)(node + 1);
}

static inline int idbf_node_index(const uint8_t *indices, int index_bytes, int64_t i) {
  return index_bytes == 1 ? indices[i] : indices[2 * i] | indices[2 * i + 1] << 8;
}

static inline const uint8_t *idbf_node_widths(const idbf_node *node) {
  return idbf_node_indices(node) +
         (int64_t)idbf_node_index_bytes(node) * (node->rows + node->columns);
}

static inline const idbf_node *idbf_node_next(const idbf_node *node) {
  return (const idbf_node *)((const uint8_t *)node + node->bytes);
}

/* Bytes of a row of `scalars` real numbers. */
static inline int64_t idbf_row_bytes(int width, int scalars) {
  return (int64_t)width * (width == IDBF_DOUBLE_WIDTH ? idbf_round_up(scalars, 8) : scalars);
}

/* Room that packing a node may need. `parts` is 1 for real entries and 2 for complex ones. */
static inline int64_t idbf_node_room(int rows, int candidates, int parts) {
  return (int64_t)sizeof(idbf_node) + 2 * (int64_t)candidates + IDBF_NODE_SLACK +
         idbf_round_up(rows, IDBF_ROW_GROUP) *
             (1 + idbf_row_bytes(IDBF_DOUBLE_WIDTH, candidates * parts));
}

static inline double idbf_power_of_two(int exponent) {
  const uint64_t bits = (uint64_t)(exponent + 1023) << 52;
  double value;
  memcpy(&value, &bits, sizeof value);
  return value;
}

#endif
