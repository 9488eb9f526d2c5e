#include "plain.h"

#include "base/random.h"

#include <math.h>

int list_tables(tables list[4]) {
  static const char *const names[] = {"portable", "avx2", "avx512"};
  int count = 0;
  for (idbf_isa isa = IDBF_ISA_PORTABLE; isa <= idbf_isa_best() && count < 3; isa++, count++)
    list[count] = (tables){names[count], IDBF_PICK_TUNED(idbf_product_kernels, isa),
                           IDBF_PICK_TUNED(idbf_id_kernels, isa)};
  list[count] = (tables){"wide", &idbf_product_kernels_wide, &idbf_id_kernels_wide};
  return count + 1;
}

static uint64_t draws;

double draw(void) {
  return 2 * idbf_random_uniform(1, draws++) - 1;
}

int draw_below(int bound) {
  return (int)idbf_random_below(1, draws++, bound);
}

void *room_for(int64_t bytes) {
  void *memory = calloc(bytes > 0 ? (size_t)bytes : 1, 1);
  if (!memory) abort();
  return memory;
}

double *drawn_values(int64_t count, int64_t slack) {
  double *values = room_for(8 * (count + slack));
  for (int64_t i = 0; i < count + slack; i++)
    values[i] = i < count ? draw() : NAN;
  return values;
}

static double number_at(const uint8_t *bytes, int width, int exponent) {
  double value = 0;
  if (width == 8) {
    memcpy(&value, bytes, sizeof value);
    return ldexp(value, exponent - 31);
  }
  for (int i = width - 1; i >= 0; i--)
    value = 256 * value + bytes[i] - (i == width - 1 && bytes[i] > 127 ? 256 : 0);
  return ldexp(value, exponent + 1 - 8 * width);
}

double complex *plain_decode(const idbf_node *node, int parts) {
  double *t = room_for(16 * (int64_t)node->rows * node->columns);
  const uint8_t *widths = idbf_node_widths(node), *row = widths + (node->rows + 3) / 4 * 4;
  const int scalars = node->columns * parts;
  for (int64_t i = 0; i < node->rows; i++) {
    for (int j = 0; j < scalars; j++)
      t[2 * (i * node->columns + j / parts) + j % parts] =
          number_at(row + j * widths[i], widths[i], node->exponent);
    row += widths[i] * (widths[i] == 8 ? (scalars + 7) / 8 * 8 : scalars);
  }
  return (double complex *)t;
}

double complex *plain_matrix(const idbf_node *node, int parts) {
  double complex *t = plain_decode(node, parts);
  if (!node->pivoted) return t;
  const int candidates = node->rows + node->columns;
  const uint8_t *indices = (const uint8_t *)(node + 1);
  double complex *matrix = room_for(16 * (int64_t)node->rows * candidates);
  for (int64_t j = 0; j < candidates; j++) {
    const int place = candidates > 256 ? indices[2 * j] + 256 * indices[2 * j + 1] : indices[j];
    for (int64_t i = 0; i < node->rows; i++)
      matrix[i * candidates + place] =
          j < node->columns ? t[i * node->columns + j] : i == j - node->columns;
  }
  free(t);
  return matrix;
}
