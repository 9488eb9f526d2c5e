/* Tuned source: writing the rows of a node. */
#include "dense/id_parts.h"

/* Makes the rows of doubles come first and in whole groups, and pads the widths. Returns the place
 * of the first row. */
static uint8_t *finish_widths(int rows, uint8_t *widths) {
  const int padded = idbf_round_up(rows, IDBF_ROW_GROUP);
  int doubles = rows;
  while (doubles > 0 && widths[doubles - 1] != IDBF_DOUBLE_WIDTH)
    doubles--;
  memset(widths + rows, 0, IDBF_ROW_GROUP);
  if (doubles) memset(widths, IDBF_DOUBLE_WIDTH, (size_t)idbf_round_up(doubles, IDBF_ROW_GROUP));
  return widths + padded;
}

void IDBF_TUNED(idbf_pack_rows)(idbf_node *node, int parts, const double *rows, int64_t stride) {
  uint8_t *widths = (uint8_t *)node + (idbf_node_widths(node) - (const uint8_t *)node);
  uint8_t *to = finish_widths(node->rows, widths);
  const int scalars = node->columns * parts;
  const double units = idbf_power_of_two(31 - node->exponent);
  for (int i = 0; i < idbf_round_up(node->rows, IDBF_ROW_GROUP); i++) {
    const int64_t width = widths[i], bytes = idbf_row_bytes((int)width, scalars);
    if (width == IDBF_DOUBLE_WIDTH) memset(to, 0, (size_t)bytes);
    for (int j = 0; i < node->rows && j < scalars; j += IDBF_LANES) {
      const vec v = vec_keep(vec_load(rows + i * stride + j), scalars - j) * units;
      if (width == IDBF_DOUBLE_WIDTH)
        memcpy(to + j * width, &v, sizeof v);
      else
        vec_encode(to + j * width, width, round_to_width(v, (int)width, 31));
    }
    to += bytes;
  }
  memset(to, 0, 4);
  node->bytes = (uint32_t)(to - (uint8_t *)node + 3) / 4 * 4;
}

double IDBF_TUNED(idbf_largest)(const double *values, int64_t count) {
  vec best[2] = {{0}, {0}},
      poison[2] = {{0}, {0}}; /* zero times a number is NaN unless it is finite */
  int64_t j = 0;
  for (; j + 2 * IDBF_LANES <= count; j += 2 * IDBF_LANES) {
    IDBF_UNROLL for (int64_t k = 0; k < 2; k++) {
      const vec v = vec_load(values + j + k * IDBF_LANES);
      best[k] = vec_max(best[k], vec_abs(v));
      poison[k] += v * 0;
    }
  }
  for (; j < count; j += IDBF_LANES) {
    const vec v = vec_keep(vec_load(values + j), count - j);
    best[0] = vec_max(best[0], vec_abs(v));
    poison[0] += v * 0;
  }
  return vec_largest(vec_max(best[0], best[1])) + vec_sum(poison[0] + poison[1]);
}

void IDBF_TUNED(idbf_pack_plain)(const idbf_weighted *m, double allowance, idbf_node *node) {
  const int scalars = m->columns * m->parts;
  const int exponent =
      exponent_above(IDBF_TUNED(idbf_largest)(m->entries, (int64_t)m->rows * scalars));
  *node = (idbf_node){
      .rows = (uint16_t)m->rows, .columns = (uint16_t)m->columns, .exponent = (int16_t)exponent};
  const double range = idbf_power_of_two(exponent) * m->scale;
  double weight = 0, budget = allowance > 0 ? allowance : -1;
  for (int j = 0; j < m->columns; j++)
    weight += m->weights[j] * m->parts;
  uint8_t *widths = (uint8_t *)(node + 1);
  for (int i = 0; i < m->rows; i++) {
    double cost = m->row_weights[i] * range * range * weight / 12;
    /* Rows cost much the same, so let a few take more than an even share. */
    widths[i] = (uint8_t)choose_width(&cost, budget * fmin(0.5, 4.0 / (m->rows - i)));
    budget -= cost;
  }
  IDBF_TUNED(idbf_pack_rows)(node, m->parts, m->entries, scalars);
}
