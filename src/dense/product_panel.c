/* Tuned source: products with panels. A node is decoded once, then multiplied into all vectors. */
#include "dense/product_parts.h"

IDBF_INLINE void decode_row(const uint8_t *row, int64_t width, int known, int count, double unit,
                            double *to) {
  for (int64_t j = 0; j < count; j += 8) {
    IDBF_UNROLL for (int64_t k = j; k < j + 8; k += IDBF_LANES)
        vec_store(to + k, vec_decode(row + k * (known ? known : width), width, known) * unit);
  }
}

void IDBF_TUNED(idbf_decode)(const idbf_node *node, int parts, double *to) {
  const view v = view_of(node, idbf_node_index_bytes(node));
  const int scalars = v.columns * parts, stride = idbf_decoded_stride(v.columns, parts);
  const uint8_t *row = v.rows;
  for (int i = 0; i < idbf_round_up(v.row_count, GROUP); i++, to += stride) {
    const int64_t width = v.widths[i];
    if (width == IDBF_WORD_WIDTH)
      decode_row(row, width, IDBF_WORD_WIDTH, stride, v.unit, to);
    else if (width == IDBF_DOUBLE_WIDTH)
      decode_row(row, width, IDBF_DOUBLE_WIDTH, stride, v.unit, to);
    else
      decode_row(row, width, 0, stride, v.unit, to);
    row += idbf_row_bytes((int)width, scalars);
  }
}

/* GROUP sums for each of `vectors` vectors of lanes. */
typedef struct tile {
  vec re[GROUP][2], im[GROUP][2];
} tile;

/* Adds t[i * stride] times `value` to sum i. */
IDBF_INLINE void tile_add(tile *sums, int parts, int vectors, const double *t, int64_t stride,
                          const double *value, int64_t width) {
  vec re[2], im[2];
  IDBF_UNROLL for (int64_t c = 0; c < vectors; c++) {
    re[c] = vec_load(value + c * IDBF_LANES);
    im[c] = vec_load(value + c * IDBF_LANES + width);
  }
  IDBF_UNROLL for (int i = 0; i < GROUP; i++) {
    IDBF_UNROLL for (int c = 0; c < vectors; c++) {
      sums->re[i][c] += t[i * stride] * re[c];
      sums->im[i][c] += t[i * stride] * im[c];
      if (parts == 1) continue;
      sums->re[i][c] -= t[i * stride + 1] * im[c];
      sums->im[i][c] += t[i * stride + 1] * re[c];
    }
  }
}

/* Sum i from a value, or zero if that is null. */
IDBF_INLINE void tile_load(tile *sums, int vectors, int i, const double *value, int64_t width) {
  IDBF_UNROLL for (int64_t c = 0; c < vectors; c++) {
    sums->re[i][c] = value ? vec_load(value + c * IDBF_LANES) : vec_broadcast(0);
    sums->im[i][c] = value ? vec_load(value + c * IDBF_LANES + width) : vec_broadcast(0);
  }
}

IDBF_INLINE void tile_store(const tile *sums, int vectors, int i, double *value, int64_t width) {
  IDBF_UNROLL for (int64_t c = 0; c < vectors; c++) {
    vec_store(value + c * IDBF_LANES, sums->re[i][c]);
    vec_store(value + c * IDBF_LANES + width, sums->im[i][c]);
  }
}

IDBF_INLINE void tiles_up(const view *v, int parts, int index_bytes, int vectors, int64_t width,
                          const double *t, const double *candidates, double *to) {
  const int64_t stride = idbf_decoded_stride(v->columns, parts), size = 2 * width;
  const uint8_t *ahead = v->rows + PREFETCH_AHEAD;
  for (int64_t first = 0; first < v->row_count; first += GROUP, t += GROUP * stride) {
    tile sums;
    IDBF_UNROLL for (int i = 0; i < GROUP; i++) {
      const bool kept = index_bytes && first + i < v->row_count;
      const int64_t at = kept ? place(v, index_bytes, v->columns + first + i) : 0;
      tile_load(&sums, vectors, i, kept ? candidates + size * at : NULL, width);
    }
    for (int64_t j = 0; j < v->columns; j++, ahead += 24) {
      __builtin_prefetch(ahead);
      tile_add(&sums, parts, vectors, t + j * parts, stride,
               candidates + size * place(v, index_bytes, j), width);
    }
    IDBF_UNROLL for (int i = 0; i < GROUP; i++)
        tile_store(&sums, vectors, i, to + size * (first + i), width);
  }
}

IDBF_INLINE void tiles_down(const view *v, int parts, int index_bytes, int vectors, int64_t width,
                            const double *t, const double *from, double *candidates) {
  const int64_t stride = idbf_decoded_stride(v->columns, parts), size = 2 * width;
  const uint8_t *ahead = v->rows + PREFETCH_AHEAD;
  for (int64_t first = 0; first < v->columns; first += GROUP, t += (int64_t)GROUP * parts) {
    tile sums;
    double *to[GROUP];
    IDBF_UNROLL for (int j = 0; j < GROUP; j++) {
      /* Sums past the last column are stored first, where the first sum then replaces them. */
      const int64_t column = first + j < v->columns ? first + j : first;
      to[j] = candidates + size * place(v, index_bytes, column);
      tile_load(&sums, vectors, j, to[j], width);
    }
    for (int64_t i = 0; i < v->row_count; i++, ahead += 24) {
      __builtin_prefetch(ahead);
      tile_add(&sums, parts, vectors, t + i * stride, parts, from + size * i, width);
    }
    IDBF_UNROLL for (int j = GROUP - 1; j >= 0; j--) tile_store(&sums, vectors, j, to[j], width);
  }
  for (int64_t i = 0; index_bytes && i < v->row_count; i++) {
    double *to = candidates + size * place(v, index_bytes, v->columns + i);
    IDBF_UNROLL for (int64_t c = 0; c < 2 * (int64_t)vectors; c++) {
      const int64_t at = c / 2 * IDBF_LANES + c % 2 * width;
      vec_store(to + at, vec_load(to + at) + vec_load(from + size * i + at));
    }
  }
}

IDBF_INLINE void panel_node(const view *v, bool up, int parts, int index_bytes, int64_t width,
                            const double *t, const double *from, double *to) {
  int64_t lane = 0;
  /* Two vectors of lanes at once need the 32 registers of AVX-512. */
  for (; IDBF_LANES == 8 && lane + 16 <= width; lane += 16)
    if (up)
      tiles_up(v, parts, index_bytes, 2, width, t, from + lane, to + lane);
    else
      tiles_down(v, parts, index_bytes, 2, width, t, from + lane, to + lane);
  for (; lane < width; lane += IDBF_LANES)
    if (up)
      tiles_up(v, parts, index_bytes, 1, width, t, from + lane, to + lane);
    else
      tiles_down(v, parts, index_bytes, 1, width, t, from + lane, to + lane);
}

IDBF_INLINE void panel_step(const idbf_product *product, bool up, int parts, const idbf_node *node,
                            int64_t count, const double *from, double *to) {
  const int64_t width = product->width;
  for (int64_t done = 0; count > 0; count--, done += node->rows, node = idbf_node_next(node)) {
    const int index_bytes = idbf_node_index_bytes(node);
    const view v = view_of(node, index_bytes);
    const double *in = from + 2 * width * (up ? node->offset : done);
    double *out = to + 2 * width * (up ? done : node->offset);
    IDBF_TUNED(idbf_decode)(node, parts, product->work);
    if (index_bytes == 1)
      panel_node(&v, up, parts, 1, width, product->work, in, out);
    else
      panel_node(&v, up, parts, index_bytes, width, product->work, in, out);
  }
}

void IDBF_TUNED(idbf_panel_up)(const idbf_product *product, const idbf_node *first, int64_t count,
                               const double *from, double *to) {
  if (product->parts == 2)
    panel_step(product, true, 2, first, count, from, to);
  else
    panel_step(product, true, 1, first, count, from, to);
}

void IDBF_TUNED(idbf_panel_down)(const idbf_product *product, const idbf_node *first, int64_t count,
                                 const double *from, double *to) {
  if (product->parts == 2)
    panel_step(product, false, 2, first, count, from, to);
  else
    panel_step(product, false, 1, first, count, from, to);
}
