#include "operator/file_format.h"

#include "base/random.h"
#include "hierarchy/blocks.h"

#include <inttypes.h>
#include <math.h>

enum { LONGEST_PATH = 4095, DEEPEST_BOX = 36, MOST_LEVELS = 2 * DEEPEST_BOX };

/* The bytes of the word that holds a block's plan. */
enum {
  PLAN_WHOLE = 0,
  PLAN_DENSE = 1,
  PLAN_LEVELS = 2,
  PLAN_ZERO = 3,
  PLAN_UNITS = 4,
  PLAN_CUTS = 6
};

/* A transfer that changes line ends or clears the top bit spoils it. */
static const char magic[IDBF_WORD + 1] = "\211IDBF\r\n\032";

_Static_assert(sizeof((idbf_probes *)0)->indices ==
                       (size_t)IDBF_WORD * (IDBF_AT_PROBE_VALUES - IDBF_AT_PROBE_INDICES) &&
                   sizeof((idbf_probes *)0)->values ==
                       (size_t)IDBF_WORD * (IDBF_AT_LABEL - IDBF_AT_PROBE_VALUES) &&
                   IDBF_LABEL_SIZE == IDBF_WORD * (IDBF_HEADER_WORDS - IDBF_AT_LABEL) &&
                   sizeof(idbf_piece) == 16 && sizeof(idbf_step) == 16 && sizeof(idbf_node) == 16,
               "the format of files is fixed");

uint64_t idbf_file_checksum(const void *words, int64_t offset, int64_t bytes) {
  uint64_t sum = 0, word;
  for (int64_t i = 0; i < bytes / IDBF_WORD; i++) {
    memcpy(&word, (const char *)words + IDBF_WORD * i, sizeof word);
    sum += idbf_random_bits(word, (uint64_t)(offset / IDBF_WORD + i));
  }
  return sum;
}

idbf_status idbf_file_check_path(idbf_operator *op, const char *path) {
  uint64_t hash = 0;
  int64_t length = 0;
  for (; path && path[length]; length++)
    hash = idbf_random_bits(hash, (uint64_t)path[length]);
  if (length == 0 || length > LONGEST_PATH)
    idbf_error_record(&op->error, IDBF_ERROR_ARGUMENT, "the name of the file is %s",
                      length ? "too long" : "empty");
  if (idbf_first_difference(op->team.comm, 1, &hash) >= 0)
    idbf_error_record(&op->error, IDBF_ERROR_ARGUMENT,
                      "the name of the file differs between ranks");
  return idbf_team_agree(&op->team, &op->error);
}

/* ---- The header ---- */

idbf_file_sections idbf_file_sections_of(const idbf_file_header *h) {
  const int64_t *sizes = h->shape.sizes;
  idbf_file_sections s = {.orders = {IDBF_HEADER_BYTES}};
  s.orders[1] = s.orders[0] + (h->orders[0] == IDBF_ORDER_STORED ? IDBF_WORD * sizes[0] : 0);
  s.diagonal = s.orders[1] + (h->orders[1] == IDBF_ORDER_STORED ? IDBF_WORD * sizes[1] : 0);
  s.table = s.diagonal + (sizes[0] == sizes[1] ? 2 * IDBF_WORD * sizes[0] : 0);
  s.pieces = s.table + IDBF_RECORD_WORDS * IDBF_WORD * h->blocks;
  return s;
}

static uint64_t header_checksum(const uint64_t *words) {
  const int64_t first = IDBF_AT_HEADER_CHECKSUM + 1;
  return idbf_file_checksum(words + first, IDBF_WORD * first,
                            IDBF_HEADER_BYTES - IDBF_WORD * first);
}

void idbf_file_encode_header(const idbf_file_header *h, uint64_t words[IDBF_HEADER_WORDS]) {
  memcpy(words + IDBF_AT_MAGIC, magic, IDBF_WORD);
  words[IDBF_AT_VERSION] = IDBF_FILE_VERSION;
  words[IDBF_AT_BODY_CHECKSUM] = h->body_checksum;
  words[IDBF_AT_BYTES] = (uint64_t)h->bytes;
  for (int side = 0; side < 2; side++) {
    words[IDBF_AT_SIZES + side] = (uint64_t)h->shape.sizes[side];
    words[IDBF_AT_ORDERS + side] = h->orders[side];
    words[IDBF_AT_POINT_HASHES + side] = h->point_hashes[side];
  }
  words[IDBF_AT_PARTS] = (uint64_t)h->shape.parts;
  words[IDBF_AT_HIERARCHICAL] = h->shape.hierarchical;
  words[IDBF_AT_SYMMETRIC] = h->shape.symmetric;
  words[IDBF_AT_LEAF_DEPTH] = (uint64_t)h->shape.leaf_depth;
  words[IDBF_AT_BLOCKS] = (uint64_t)h->blocks;
  words[IDBF_AT_CHECKED_ROWS] = (uint64_t)h->checked_rows;
  words[IDBF_AT_ATTEMPTS] = (uint64_t)h->attempts;
  words[IDBF_AT_TOLERANCE] = idbf_bits_of(h->tolerance);
  words[IDBF_AT_ERROR] = idbf_bits_of(h->error);
  words[IDBF_AT_NOISE] = idbf_bits_of(h->noise);
  words[IDBF_AT_SCALE] = idbf_bits_of(h->scale);
  memcpy(words + IDBF_AT_PROBE_INDICES, h->probes.indices, sizeof h->probes.indices);
  memcpy(words + IDBF_AT_PROBE_VALUES, h->probes.values, sizeof h->probes.values);
  memcpy(words + IDBF_AT_LABEL, h->label, sizeof h->label);
  words[IDBF_AT_HEADER_CHECKSUM] = header_checksum(words);
}

static idbf_status check_envelope(const uint64_t *words, int64_t bytes, idbf_error *error) {
  if (bytes == 0) return idbf_fail(error, IDBF_ERROR_CONTENT, "the file is empty");
  if (memcmp(words, magic, (size_t)idbf_min(bytes, IDBF_WORD)) != 0)
    return idbf_fail(error, IDBF_ERROR_CONTENT, "the file is not a saved operator");
  if (words[IDBF_AT_VERSION] > IDBF_FILE_VERSION)
    return idbf_fail(error, IDBF_ERROR_CONTENT,
                     "the file is newer than this library: its format has version %" PRIu64
                     ", and idbf %s reads up to version %d",
                     words[IDBF_AT_VERSION], idbf_version(), IDBF_FILE_VERSION);
  if (bytes < IDBF_HEADER_BYTES)
    return idbf_fail(error, IDBF_ERROR_CONTENT, "the file is cut short, within its header");
  if (words[IDBF_AT_VERSION] == 0 || words[IDBF_AT_HEADER_CHECKSUM] != header_checksum(words))
    return idbf_file_damaged(error, "its header does not match its checksum");
  if (words[IDBF_AT_BYTES] == (uint64_t)bytes) return IDBF_OK;
  return idbf_fail(error, IDBF_ERROR_CONTENT,
                   "the file is %s: it has %" PRId64 " bytes, and had %" PRIu64,
                   words[IDBF_AT_BYTES] > (uint64_t)bytes ? "cut short" : "damaged", bytes,
                   words[IDBF_AT_BYTES]);
}

static bool counts_are_sound(const uint64_t *w) {
  const uint64_t *sizes = w + IDBF_AT_SIZES, *orders = w + IDBF_AT_ORDERS;
  const uint64_t hierarchical = w[IDBF_AT_HIERARCHICAL], depth = w[IDBF_AT_LEAF_DEPTH];
  for (int side = 0; side < 2; side++) {
    if (sizes[side] > (uint64_t)IDBF_MAX_SIZE || orders[side] > IDBF_ORDER_STORED) return false;
    for (int i = 0; i < IDBF_PROBES; i++) {
      const uint64_t index = w[IDBF_AT_PROBE_INDICES + side * IDBF_PROBES + i];
      if (index > 0 && index >= sizes[side]) return false;
    }
  }
  if (hierarchical && (sizes[0] != sizes[1] || orders[1] != IDBF_ORDER_KEPT)) return false;
  return (w[IDBF_AT_PARTS] == 1 || w[IDBF_AT_PARTS] == 2) && hierarchical <= 1 &&
         w[IDBF_AT_SYMMETRIC] <= hierarchical && depth <= hierarchical * DEEPEST_BOX &&
         (depth == 0 || sizes[0] >> depth > 0) &&
         w[IDBF_AT_BLOCKS] <= w[IDBF_AT_BYTES] / IDBF_WORD / IDBF_RECORD_WORDS / 2 &&
         w[IDBF_AT_CHECKED_ROWS] <= sizes[0] && w[IDBF_AT_ATTEMPTS] <= INT32_MAX;
}

static bool values_are_sound(const idbf_file_header *h) {
  for (size_t i = 0; i < sizeof h->probes.values / sizeof(double); i++)
    if (!isfinite(h->probes.values[i])) return false;
  return h->tolerance > 0 && h->tolerance < 1 && h->error >= 0 && isfinite(h->error) &&
         h->noise >= 0 && h->noise <= 1 && h->scale > 0 && isfinite(h->scale) &&
         h->label[IDBF_LABEL_SIZE - 1] == '\0' && idbf_file_sections_of(h).pieces <= h->bytes;
}

idbf_status idbf_file_decode_header(const uint64_t words[IDBF_HEADER_WORDS], int64_t bytes,
                                    idbf_file_header *h, idbf_error *error) {
  IDBF_TRY(check_envelope(words, bytes, error));
  if (!counts_are_sound(words)) return idbf_file_damaged(error, "its header is inconsistent");
  *h = (idbf_file_header){.body_checksum = words[IDBF_AT_BODY_CHECKSUM],
                          .bytes = bytes,
                          .blocks = (int64_t)words[IDBF_AT_BLOCKS],
                          .shape = {.parts = (int)words[IDBF_AT_PARTS],
                                    .hierarchical = words[IDBF_AT_HIERARCHICAL],
                                    .symmetric = words[IDBF_AT_SYMMETRIC],
                                    .leaf_depth = (int)words[IDBF_AT_LEAF_DEPTH]},
                          .checked_rows = (int64_t)words[IDBF_AT_CHECKED_ROWS],
                          .attempts = (int64_t)words[IDBF_AT_ATTEMPTS]};
  for (int side = 0; side < 2; side++) {
    h->shape.sizes[side] = (int64_t)words[IDBF_AT_SIZES + side];
    h->orders[side] = (idbf_file_order)words[IDBF_AT_ORDERS + side];
    h->point_hashes[side] = words[IDBF_AT_POINT_HASHES + side];
  }
  memcpy(&h->tolerance, words + IDBF_AT_TOLERANCE, IDBF_WORD);
  memcpy(&h->error, words + IDBF_AT_ERROR, IDBF_WORD);
  memcpy(&h->noise, words + IDBF_AT_NOISE, IDBF_WORD);
  memcpy(&h->scale, words + IDBF_AT_SCALE, IDBF_WORD);
  memcpy(h->probes.indices, words + IDBF_AT_PROBE_INDICES, sizeof h->probes.indices);
  memcpy(h->probes.values, words + IDBF_AT_PROBE_VALUES, sizeof h->probes.values);
  memcpy(h->label, words + IDBF_AT_LABEL, sizeof h->label);
  return values_are_sound(h) ? IDBF_OK : idbf_file_damaged(error, "its header is inconsistent");
}

/* ---- Blocks ---- */

int idbf_file_compare_keys(const void *left, const void *right) {
  const idbf_file_key *a = left, *b = right;
  if (a->group != b->group) return idbf_compare(a->group, b->group);
  return a->columns != b->columns ? idbf_compare(a->columns, b->columns)
                                  : idbf_compare(a->rows, b->rows);
}

static idbf_box numbered_box(uint64_t number) {
  const int depth = 63 - __builtin_clzll(number);
  return (idbf_box){(int64_t)(number - (UINT64_C(1) << depth)), depth};
}

idbf_box idbf_common_box(idbf_box a, idbf_box b) {
  int64_t numbers[2] = {idbf_box_number(a), idbf_box_number(b)};
  while (numbers[0] != numbers[1])
    numbers[numbers[1] > numbers[0]] /= 2;
  return numbered_box((uint64_t)numbers[0]);
}

void idbf_file_encode_block(const idbf_block *block, int64_t end,
                            uint64_t words[IDBF_RECORD_WORDS]) {
  const idbf_plan *plan = &block->plan;
  uint8_t bytes[IDBF_WORD] = {
      [PLAN_WHOLE] = plan->whole, [PLAN_DENSE] = plan->dense, [PLAN_LEVELS] = plan->levels};
  for (int side = 0; side < 2; side++) {
    words[IDBF_AT_BOXES + side] = (uint64_t)idbf_box_number(block->box[side]);
    bytes[PLAN_UNITS + side] = plan->side[side].unit;
    bytes[PLAN_CUTS + side] = plan->side[side].cut;
  }
  words[IDBF_AT_END] = (uint64_t)end;
  memcpy(words + IDBF_AT_PLAN, bytes, sizeof bytes);
}

/* False unless the block is a leaf, or lies between the children of a box above the leaves. */
static bool find_group(const idbf_shape *shape, idbf_block *block) {
  const idbf_box *box = block->box, common = idbf_common_box(box[0], box[1]);
  block->diagonal = common.depth == box[0].depth || common.depth == box[1].depth;
  if (block->diagonal) {
    block->group = IDBF_GROUP_KINDS * common.index;
    return box[0].depth == shape->leaf_depth && box[1].depth == shape->leaf_depth &&
           block->plan.whole;
  }
  if (common.depth >= shape->leaf_depth) return false;
  const bool upper = box[1].index >> (box[1].depth - common.depth - 1) & 1;
  block->group = idbf_hierarchy_group(shape->leaf_depth, common) + upper;
  return !(upper && shape->symmetric);
}

idbf_status idbf_file_decode_block(const uint64_t words[IDBF_RECORD_WORDS], const idbf_shape *shape,
                                   idbf_block *block, idbf_error *error) {
  uint8_t bytes[IDBF_WORD];
  memcpy(bytes, words + IDBF_AT_PLAN, sizeof bytes);
  *block = (idbf_block){.plan = {.whole = bytes[PLAN_WHOLE],
                                 .dense = bytes[PLAN_DENSE],
                                 .levels = bytes[PLAN_LEVELS]}};
  idbf_plan *plan = &block->plan;
  bool sound = plan->whole <= 1 && plan->dense <= 1 && plan->levels <= MOST_LEVELS &&
               bytes[PLAN_ZERO] == 0 && bytes[PLAN_CUTS] + bytes[PLAN_CUTS + 1] <= DEEPEST_BOX;
  for (int side = 0; side < 2; side++) {
    const uint64_t number = words[IDBF_AT_BOXES + side];
    if (number == 0 || number >> DEEPEST_BOX > 1)
      return idbf_file_damaged(error, "a block lies outside the matrix");
    const idbf_box box = block->box[side] = numbered_box(number);
    const idbf_side_plan s = plan->side[side] =
        (idbf_side_plan){.unit = bytes[PLAN_UNITS + side], .cut = bytes[PLAN_CUTS + side]};
    sound = sound && idbf_box_range(shape->sizes[side], box).count > 0 && s.cut <= s.unit &&
            s.unit <= (plan->whole ? 0 : DEEPEST_BOX - box.depth);
  }
  if (!sound) return idbf_file_damaged(error, "the plan of a block is inconsistent");
  if (shape->hierarchical && !find_group(shape, block))
    return idbf_file_damaged(error, "a block has no place in the hierarchy");
  return IDBF_OK;
}
