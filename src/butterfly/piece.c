#include "butterfly/piece.h"

#include "base/memory.h"

/* Values at one end of step i. */
static int64_t step_length(const idbf_piece *piece, int i, int side) {
  const idbf_step *step = idbf_piece_steps(piece) + i;
  return (i < piece->ups) == (side == 1) ? step->long_length : step->short_length;
}

int64_t idbf_piece_length(const idbf_piece *piece, int side) {
  return step_length(piece, side ? 0 : piece->steps - 1, side);
}

void idbf_piece_tally(const idbf_piece *piece, idbf_tally *tally) {
  for (int i = 0; i < piece->steps; i++) {
    const idbf_step *step = idbf_piece_steps(piece) + i;
    const idbf_node *node = idbf_step_nodes(piece, step);
    tally->longest = idbf_max(tally->longest, idbf_max(step->long_length, step->short_length));
    for (uint32_t k = 0; k < step->nodes; k++, node = idbf_node_next(node)) {
      tally->scalars += (int64_t)node->rows * node->columns;
      tally->work = idbf_max(tally->work, idbf_product_work(node, 2));
      if (!piece->middle || i != piece->ups)
        tally->max_rank = idbf_max(tally->max_rank, node->rows);
    }
  }
}

static bool node_is_sound(const idbf_node *node, int64_t room, int64_t long_length, int parts) {
  if (room < (int64_t)sizeof *node || node->bytes > room || node->bytes % 4 || node->pivoted > 1 ||
      node->rows == 0 || node->rows > IDBF_MAX_CANDIDATES ||
      abs(node->exponent) > IDBF_MAX_EXPONENT)
    return false;
  const int candidates = idbf_node_candidates(node), index_bytes = idbf_node_index_bytes(node);
  const int rows = idbf_round_up(node->rows, IDBF_ROW_GROUP);
  int64_t bytes = (int64_t)sizeof *node + (int64_t)index_bytes * candidates + rows;
  if (bytes > node->bytes || candidates > IDBF_MAX_CANDIDATES ||
      (int64_t)node->offset + candidates > long_length)
    return false;
  for (int j = 0; index_bytes && j < candidates; j++)
    if (idbf_node_index(idbf_node_indices(node), index_bytes, j) >= candidates) return false;
  const uint8_t *widths = idbf_node_widths(node);
  int doubles = 0;
  while (doubles < rows && widths[doubles] == IDBF_DOUBLE_WIDTH)
    doubles++;
  for (int i = 0; i < rows; i++) {
    if (i >= doubles && widths[i] > 4) return false;
    bytes += idbf_row_bytes(widths[i], node->columns * parts);
  }
  return doubles % IDBF_ROW_GROUP == 0 && bytes <= node->bytes;
}

bool idbf_piece_is_sound(const idbf_piece *piece, int64_t bytes, int parts) {
  if (bytes < (int64_t)sizeof *piece || piece->bytes != bytes || bytes % 8 || piece->steps == 0 ||
      piece->ups > piece->steps)
    return false;
  const int64_t head =
      (int64_t)(sizeof *piece + piece->steps * sizeof(idbf_step)) + 4 * (int64_t)piece->links;
  if (head > bytes) return false;
  for (int i = 0; i < piece->steps; i++) {
    const idbf_step *step = idbf_piece_steps(piece) + i;
    int64_t at = step->offset, rows = 0;
    if (at < head || at > bytes || at % 4 ||
        (i > 0 && step_length(piece, i, 1) != step_length(piece, i - 1, 0)))
      return false;
    for (uint32_t k = 0; k < step->nodes; k++) {
      const idbf_node *node = (const idbf_node *)((const uint8_t *)piece + at);
      if (!node_is_sound(node, bytes - at, step->long_length, parts)) return false;
      at += node->bytes;
      rows += node->rows;
    }
    if (rows != step->short_length) return false;
  }
  return true;
}
