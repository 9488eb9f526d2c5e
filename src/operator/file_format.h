/* The format of a saved operator, which docs/files.md describes. It is made of little-endian words
 * of eight bytes: a header, the orders, the diagonal, a table of the blocks, and their pieces. */
#ifndef IDBF_OPERATOR_FILE_FORMAT_H
#define IDBF_OPERATOR_FILE_FORMAT_H

#include "operator/operator.h"

enum { IDBF_FILE_VERSION = 1, IDBF_WORD = 8 };

/* The words of the header. Fields for both sides have the rows first. */
enum {
  IDBF_AT_MAGIC = 0,
  IDBF_AT_VERSION = 1,
  IDBF_AT_HEADER_CHECKSUM = 2, /* of the words that follow it */
  IDBF_AT_BODY_CHECKSUM = 3,
  IDBF_AT_BYTES = 4,
  IDBF_AT_SIZES = 5,
  IDBF_AT_PARTS = 7,
  IDBF_AT_HIERARCHICAL = 8,
  IDBF_AT_SYMMETRIC = 9,
  IDBF_AT_LEAF_DEPTH = 10,
  IDBF_AT_BLOCKS = 11,
  IDBF_AT_ORDERS = 12,
  IDBF_AT_POINT_HASHES = 14,
  IDBF_AT_CHECKED_ROWS = 16,
  IDBF_AT_ATTEMPTS = 17,
  IDBF_AT_TOLERANCE = 18,
  IDBF_AT_ERROR = 19,
  IDBF_AT_NOISE = 20,
  IDBF_AT_SCALE = 21,
  IDBF_AT_PROBE_INDICES = 22,
  IDBF_AT_PROBE_VALUES = 34,
  IDBF_AT_LABEL = 106,
  IDBF_HEADER_WORDS = 234,
  IDBF_HEADER_BYTES = IDBF_WORD * IDBF_HEADER_WORDS
};

/* The words of a block in the table. */
enum { IDBF_AT_BOXES = 0, IDBF_AT_END = 2, IDBF_AT_PLAN = 3, IDBF_RECORD_WORDS = 4 };

typedef enum idbf_file_order {
  IDBF_ORDER_KEPT = 0,
  IDBF_ORDER_CURVE = 1, /* kept too */
  IDBF_ORDER_STORED = 2
} idbf_file_order;

typedef struct idbf_file_header {
  uint64_t body_checksum;
  int64_t bytes, blocks;
  idbf_shape shape;
  idbf_file_order orders[2];
  uint64_t point_hashes[2];
  int64_t checked_rows, attempts;
  double tolerance, error, noise, scale;
  idbf_probes probes;
  char label[IDBF_LABEL_SIZE];
} idbf_file_header;

/* Where the sections start, in bytes. */
typedef struct idbf_file_sections {
  int64_t orders[2], diagonal, table, pieces;
} idbf_file_sections;

idbf_file_sections idbf_file_sections_of(const idbf_file_header *header);

/* The checksum of whole words that stand at this offset in a file. Those of several parts add up
 * to that of the whole. */
uint64_t idbf_file_checksum(const void *words, int64_t offset, int64_t bytes);

void idbf_file_encode_header(const idbf_file_header *header, uint64_t words[IDBF_HEADER_WORDS]);

/* `words` is the start of a file of `bytes` bytes, and zeros past its end. */
idbf_status idbf_file_decode_header(const uint64_t words[IDBF_HEADER_WORDS], int64_t bytes,
                                    idbf_file_header *header, idbf_error *error);

/* `end` is the offset at which the block's pieces end. Decoding leaves that word to the caller, and
 * of the plan gives what products need. */
void idbf_file_encode_block(const idbf_block *block, int64_t end,
                            uint64_t words[IDBF_RECORD_WORDS]);
idbf_status idbf_file_decode_block(const uint64_t words[IDBF_RECORD_WORDS], const idbf_shape *shape,
                                   idbf_block *block, idbf_error *error);

/* Blocks are stored in the order of their keys, which is their order in the factors too. */
typedef struct idbf_file_key {
  int64_t group, columns, rows;
} idbf_file_key;

static inline idbf_file_key idbf_file_key_of(const idbf_block *block) {
  return (idbf_file_key){block->group, idbf_box_number(block->box[1]),
                         idbf_box_number(block->box[0])};
}

int idbf_file_compare_keys(const void *left, const void *right);

/* The smallest box that holds two others. */
idbf_box idbf_common_box(idbf_box a, idbf_box b);

/* A block's pieces are numbered in the order of a forward product: the units of the columns, the
 * subblocks, and the units of the rows. These are the kinds for steps 0 to 2. */
static inline int idbf_file_kind(int step) {
  return step == 0 ? 1 : step == 1 ? IDBF_INNER : 0;
}

/* The number of the first piece of a kind. */
static inline int64_t idbf_file_first_piece(const idbf_plan *plan, int kind) {
  return (kind != 1 ? idbf_piece_count(plan, 1) : 0) +
         (kind == 0 ? idbf_piece_count(plan, IDBF_INNER) : 0);
}

static inline int64_t idbf_file_piece_count(const idbf_plan *plan) {
  return idbf_file_first_piece(plan, 0) + idbf_piece_count(plan, 0);
}

/* Collective, and agrees on op->error, including one recorded before. Checks the name of a file. */
idbf_status idbf_file_check_path(idbf_operator *op, const char *path);

#define idbf_file_damaged(error, what)                                                             \
  idbf_fail(error, IDBF_ERROR_CONTENT, "the file is damaged: " what)

#endif
