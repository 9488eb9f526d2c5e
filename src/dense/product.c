/* Tuned source. Arguments named parts, index_bytes, known and chunks are constants at each call,
 * so that every combination compiles to a loop of its own. */
#include "dense/product.h"

#include "dense/lanes.h"

enum { GROUP = IDBF_ROW_GROUP, MOST_CHUNKS = IDBF_LANES == 8 ? 6 : 5, PREFETCH_AHEAD = 4096 };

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

/* ---- One vector ---- */

/* PAIRS candidates from number `first` on. Past the list come widths, which are small indices too;
 * a two-byte index made of them is not, hence the clamp. */
IDBF_INLINE vec gather(const view *v, int index_bytes, int64_t first, const double *candidates) {
  if (!index_bytes) return vec_load(candidates + 2 * first);
  const int64_t last = v->row_count + v->columns - 1;
  pair pairs[PAIRS];
  IDBF_UNROLL for (int i = 0; i < PAIRS; i++) {
    const int64_t number = index_bytes == 2 && first + i > last ? last : first + i;
    pairs[i] = pair_load(candidates + 2 * place(v, index_bytes, number));
  }
  return vec_from_pairs(pairs);
}

/* For each chunk of a row, the two vectors whose products with it sum to a real and an imaginary
 * part. */
IDBF_INLINE void spread(const view *v, int parts, int index_bytes, const double *candidates,
                        double *work) {
  const int scalars = v->columns * parts;
  for (int64_t j = 0; j < scalars; j += IDBF_LANES) {
    const vec x = gather(v, index_bytes, j / parts, candidates);
    vec re = x * vec_alternate(1, -1), im = vec_swap(x);
    if (parts == 1) {
      const vec more = j + PAIRS < scalars ? gather(v, index_bytes, j + PAIRS, candidates) : x;
      re = vec_evens(x, more);
      im = vec_odds(x, more);
    }
    vec_store(work + 2 * j, vec_keep(re, scalars - j));
    vec_store(work + 2 * j + IDBF_LANES, vec_keep(im, scalars - j));
  }
}

/* Real and imaginary parts of the products with a group of rows, not yet summed over lanes.
 * Returns the next group. */
IDBF_INLINE const uint8_t *group_products(const uint8_t *rows, const uint8_t *widths, int scalars,
                                          int known, const double *work, vec *sums) {
  const uint8_t *row[GROUP], *ahead = rows + PREFETCH_AHEAD;
  int64_t width[GROUP];
  IDBF_UNROLL for (int64_t i = 0; i < GROUP; i++) {
    /* Rows that only pad a group of words repeat its first. */
    row[i] = known == IDBF_WORD_WIDTH && i > 0 && !widths[i] ? row[0] : rows;
    width[i] = known ? known : widths[i];
    rows +=
        known == IDBF_DOUBLE_WIDTH ? idbf_row_bytes(known, scalars) : widths[i] * (int64_t)scalars;
    sums[2 * i] = sums[2 * i + 1] = vec_broadcast(0);
  }
  for (const double *end = work + 2 * (int64_t)scalars; work < end; work += 2 * IDBF_LANES) {
    const vec re = vec_load(work), im = vec_load(work + IDBF_LANES);
    __builtin_prefetch(ahead);
    if (IDBF_LANES == 8) __builtin_prefetch(ahead + 64);
    ahead += 16 * IDBF_LANES;
    IDBF_UNROLL for (int64_t i = 0; i < GROUP; i++) {
      const vec t = vec_decode(row[i], width[i], known);
      row[i] += width[i] * IDBF_LANES;
      sums[2 * i] += t * re;
      sums[2 * i + 1] += t * im;
    }
  }
  return rows;
}

IDBF_INLINE void node_up(const idbf_node *node, int parts, int index_bytes,
                         const double *candidates, double *to, double *work) {
  const view v = view_of(node, index_bytes);
  const int scalars = v.columns * parts;
  const uint8_t *rows = v.rows;
  spread(&v, parts, index_bytes, candidates, work);
  for (int64_t i = 0; i < v.row_count; i += GROUP) {
    vec sums[2 * GROUP];
    uint32_t widths;
    memcpy(&widths, v.widths + i, sizeof widths);
    if (widths == 0x04040404U >> (i + GROUP > v.row_count ? 8 * (i + GROUP - v.row_count) : 0))
      rows = group_products(rows, v.widths + i, scalars, IDBF_WORD_WIDTH, work, sums);
    else if (__builtin_expect(v.widths[i] == IDBF_DOUBLE_WIDTH, 0))
      rows = group_products(rows, v.widths + i, scalars, IDBF_DOUBLE_WIDTH, work, sums);
    else
      rows = group_products(rows, v.widths + i, scalars, 0, work, sums);
    IDBF_UNROLL for (int64_t p = 0; p < GROUP; p += PAIRS) {
      if (p > 0 && i + p >= v.row_count) break;
      vec result = vec_sums(sums + 2 * p) * v.unit;
      if (index_bytes) result += gather(&v, index_bytes, v.columns + i + p, candidates);
      vec_store(to + 2 * (i + p), result);
    }
  }
}

IDBF_INLINE void add_row(const uint8_t *row, int64_t width, int known, int chunks,
                         const double *factor, vec *re, vec *im) {
  const vec factor_re = vec_broadcast(factor[0]), factor_im = vec_broadcast(factor[1]);
  const int per_line = known ? 16 : 24; /* numbers, roughly */
  IDBF_UNROLL for (int c = 0; c < chunks; c++) {
    if (c * IDBF_LANES % per_line == 0)
      __builtin_prefetch(row + PREFETCH_AHEAD + c * IDBF_LANES / per_line * 64);
    const vec t = vec_decode(row + c * width * IDBF_LANES, width, known);
    re[c] += t * factor_re;
    im[c] += t * factor_im;
  }
}

/* `chunks` vectors of columns of the transposed product, from scalar `first` of each row on. */
IDBF_INLINE void column_sums(const view *v, int parts, int chunks, int64_t first,
                             const double *from, double *sums) {
  const int scalars = v->columns * parts;
  vec re[MOST_CHUNKS], im[MOST_CHUNKS];
  IDBF_UNROLL for (int c = 0; c < chunks; c++) re[c] = im[c] = vec_broadcast(0);
  const uint8_t *row = v->rows;
  int64_t i = 0;
  for (; i < idbf_round_up(v->row_count, GROUP) && v->widths[i] == IDBF_DOUBLE_WIDTH; i++) {
    if (i < v->row_count)
      add_row(row + first * IDBF_DOUBLE_WIDTH, IDBF_DOUBLE_WIDTH, IDBF_DOUBLE_WIDTH, chunks,
              from + 2 * i, re, im);
    row += idbf_row_bytes(IDBF_DOUBLE_WIDTH, scalars);
  }
  for (; i < v->row_count && v->widths[i] == IDBF_WORD_WIDTH;
       i++, row += IDBF_WORD_WIDTH * (int64_t)scalars)
    add_row(row + first * IDBF_WORD_WIDTH, IDBF_WORD_WIDTH, IDBF_WORD_WIDTH, chunks, from + 2 * i,
            re, im);
  for (; i < v->row_count; i++) {
    const int64_t width = v->widths[i];
    add_row(row + first * width, width, 0, chunks, from + 2 * i, re, im);
    row += width * scalars;
  }
  IDBF_UNROLL for (int64_t c = 0; c < chunks; c++) {
    const int64_t j = first + c * IDBF_LANES;
    if (parts == 2)
      vec_store(sums + j, (re[c] + vec_times_i(im[c])) * v->unit);
    else
      vec_store_complex(sums + 2 * j, re[c] * v->unit, im[c] * v->unit);
  }
}

IDBF_INLINE void all_column_sums(const view *v, int parts, const double *from, double *sums) {
  int left = (v->columns * parts + IDBF_LANES - 1) / IDBF_LANES;
  for (int64_t first = 0; left > 0;) {
    const int chunks = left <= MOST_CHUNKS ? left : left < 2 * MOST_CHUNKS - 2 ? 4 : MOST_CHUNKS;
    if (chunks == 1)
      column_sums(v, parts, 1, first, from, sums);
    else if (chunks == 2)
      column_sums(v, parts, 2, first, from, sums);
    else if (chunks == 3)
      column_sums(v, parts, 3, first, from, sums);
    else if (chunks == 4)
      column_sums(v, parts, 4, first, from, sums);
    else if (chunks < MOST_CHUNKS)
      column_sums(v, parts, MOST_CHUNKS - 1, first, from, sums);
    else
      column_sums(v, parts, MOST_CHUNKS, first, from, sums);
    first += (int64_t)chunks * IDBF_LANES;
    left -= chunks;
  }
}

IDBF_INLINE void scatter(const view *v, int index_bytes, const double *sums, const double *from,
                         double *candidates) {
  const int64_t scalars = 2 * (int64_t)v->columns;
  if (!index_bytes) {
    for (int64_t j = 0; j < scalars; j += IDBF_LANES)
      vec_store(candidates + j,
                vec_load(candidates + j) + vec_keep(vec_load(sums + j), scalars - j));
    return;
  }
  for (int64_t j = 0; j < v->columns; j++)
    pair_add(candidates + 2 * place(v, index_bytes, j), pair_load(sums + 2 * j));
  for (int64_t i = 0; i < v->row_count; i++)
    pair_add(candidates + 2 * place(v, index_bytes, v->columns + i), pair_load(from + 2 * i));
}

IDBF_INLINE void vector_up(int parts, const idbf_node *node, int64_t count, const double *from,
                           double *to, double *work) {
  for (; count > 0; count--, to += 2 * (int64_t)node->rows, node = idbf_node_next(node)) {
    const double *candidates = from + 2 * (int64_t)node->offset;
    const int index_bytes = idbf_node_index_bytes(node);
    if (index_bytes == 1)
      node_up(node, parts, 1, candidates, to, work);
    else if (index_bytes == 0)
      node_up(node, parts, 0, candidates, to, work);
    else
      node_up(node, parts, 2, candidates, to, work);
  }
}

IDBF_INLINE void vector_down(int parts, const idbf_node *node, int64_t count, const double *from,
                             double *to, double *work) {
  for (; count > 0; count--, from += 2 * (int64_t)node->rows, node = idbf_node_next(node)) {
    double *candidates = to + 2 * (int64_t)node->offset;
    const int index_bytes = idbf_node_index_bytes(node);
    const view v = view_of(node, index_bytes);
    all_column_sums(&v, parts, from, work);
    if (index_bytes == 1)
      scatter(&v, 1, work, from, candidates);
    else if (index_bytes == 0)
      scatter(&v, 0, work, from, candidates);
    else
      scatter(&v, 2, work, from, candidates);
  }
}

/* ---- Panels: decode a node once, then multiply it into all the vectors ---- */

IDBF_INLINE void decode_row(const uint8_t *row, int64_t width, int known, int count, double unit,
                            double *to) {
  for (int64_t j = 0; j < count; j += 8) {
    IDBF_UNROLL for (int64_t k = j; k < j + 8; k += IDBF_LANES)
        vec_store(to + k, vec_decode(row + k * (known ? known : width), width, known) * unit);
  }
}

static void decode(const idbf_node *node, int parts, double *to) {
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
    decode(node, parts, product->work);
    if (index_bytes == 1)
      panel_node(&v, up, parts, 1, width, product->work, in, out);
    else
      panel_node(&v, up, parts, index_bytes, width, product->work, in, out);
  }
}

static void up(const idbf_product *product, const idbf_node *first, int64_t count,
               const double *from, double *to) {
  if (product->width > 1 && product->parts == 2)
    panel_step(product, true, 2, first, count, from, to);
  else if (product->width > 1)
    panel_step(product, true, 1, first, count, from, to);
  else if (product->parts == 2)
    vector_up(2, first, count, from, to, product->work);
  else
    vector_up(1, first, count, from, to, product->work);
}

static void down(const idbf_product *product, const idbf_node *first, int64_t count,
                 const double *from, double *to) {
  if (product->width > 1 && product->parts == 2)
    panel_step(product, false, 2, first, count, from, to);
  else if (product->width > 1)
    panel_step(product, false, 1, first, count, from, to);
  else if (product->parts == 2)
    vector_down(2, first, count, from, to, product->work);
  else
    vector_down(1, first, count, from, to, product->work);
}

const idbf_product_kernels IDBF_TUNED(idbf_product_kernels) = {up, down, decode};
