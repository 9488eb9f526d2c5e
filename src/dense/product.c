/* Tuned source: products with one vector. A node is taken in strips of columns, each a few chunks
 * of IDBF_LANES numbers wide, so that a strip's part of the long vector stays in registers. */
#include "dense/product_parts.h"

enum { MOST_CHUNKS = IDBF_LANES == 8 ? 6 : 5 };

/* With a sanitizer's checks, a copy for each kind of strip would take minutes to compile. */
#ifdef __SANITIZE_ADDRESS__
#define SPECIALISED static
#else
#define SPECIALISED IDBF_INLINE
#endif

typedef struct strip {
  view node;
  int parts, index_bytes, chunks;
  int64_t first; /* of the numbers of a row */
  int64_t ahead; /* bytes to fetch ahead */
} strip;

/* ---- Candidates ---- */

/* Where PAIRS candidates from number `first` on stand, in doubles. Past the list come widths, which
 * are small indices too; a two-byte index made of them is not, hence the clamp. */
IDBF_INLINE void find_places(const strip *s, int64_t first, int64_t *places) {
  const int64_t last = s->node.row_count + s->node.columns - 1;
  if (s->index_bytes == 1) {
    IDBF_UNROLL for (int i = 0; i < PAIRS; i++) places[i] = 2 * place(&s->node, 1, first + i);
    return;
  }
  IDBF_UNROLL for (int i = 0; i < PAIRS; i++) places[i] =
      2 * place(&s->node, 2, first + i < last ? first + i : last);
}

IDBF_INLINE vec gather(const strip *s, int64_t first, const double *candidates) {
  if (!s->index_bytes) return vec_load(candidates + 2 * first);
  int64_t places[PAIRS];
  pair pairs[PAIRS];
  find_places(s, first, places);
  IDBF_UNROLL for (int i = 0; i < PAIRS; i++) pairs[i] = pair_load(candidates + places[i]);
  return vec_from_pairs(pairs);
}

/* Adds to the candidates. Values past the list must be zero. */
IDBF_INLINE void scatter(const strip *s, int64_t first, vec values, double *candidates) {
  if (!s->index_bytes) {
    vec_store(candidates + 2 * first, vec_load(candidates + 2 * first) + values);
    return;
  }
  int64_t places[PAIRS];
  find_places(s, first, places);
  IDBF_UNROLL for (int i = 0; i < PAIRS; i++)
      pair_add(candidates + places[i], (pair){values[2 * i], values[2 * i + 1]});
}

/* The first column of chunk c. */
IDBF_INLINE int64_t column_of(const strip *s, int64_t c) {
  return s->first / s->parts + c * IDBF_LANES / s->parts;
}

/* Zeroes what lies past the last column, of values that belong to chunk c and start at `column`. */
IDBF_INLINE vec trim(const strip *s, int64_t c, int64_t column, vec values) {
  return c == s->chunks - 1 ? vec_keep(values, 2 * (s->node.columns - column)) : values;
}

/* Whether chunk c has a second vector of candidates, as real ones do. */
IDBF_INLINE bool has_second(const strip *s, int64_t c) {
  return s->parts == 1 && (c < s->chunks - 1 || column_of(s, c) + PAIRS < s->node.columns);
}

/* ---- Rows ---- */

/* Chunk c of the strip's part of a row. Fetches ahead about once for each cache line. */
IDBF_INLINE vec read_chunk(const strip *s, const uint8_t *row, int64_t width, int known,
                           int64_t c) {
  const int per_line = known ? 64 / known : 24; /* numbers */
  row += s->first * width;
  if (c * IDBF_LANES % per_line == 0)
    __builtin_prefetch(row + s->ahead + c * IDBF_LANES / per_line * 64);
  return vec_decode(row + c * width * IDBF_LANES, width, known);
}

IDBF_INLINE const uint8_t *next_row(const strip *s, const uint8_t *row, int64_t width, int known) {
  const int scalars = s->node.columns * s->parts;
  return row + (known ? idbf_row_bytes(known, scalars) : width * scalars);
}

/* ---- Up ---- */

/* For each chunk, the two vectors that its numbers are multiplied by. */
IDBF_INLINE void gather_strip(const strip *s, const double *candidates, vec *x) {
  IDBF_UNROLL for (int64_t c = 0; c < s->chunks; c++) {
    const int64_t column = column_of(s, c);
    const vec low = trim(s, c, column, gather(s, column, candidates));
    const vec high = has_second(s, c)
                         ? trim(s, c, column + PAIRS, gather(s, column + PAIRS, candidates))
                         : vec_broadcast(0);
    x[2 * c] = s->parts == 2 ? vec_real_parts(low) : vec_evens(low, high);
    x[2 * c + 1] =
        s->parts == 2 ? vec_imaginary_parts(low) * vec_alternate(1, -1) : vec_odds(low, high);
  }
}

/* The products with a group of rows, PAIRS of them in each vector. Returns the next group. */
IDBF_INLINE const uint8_t *group_products(const strip *s, const uint8_t *row, const uint8_t *widths,
                                          int known, const vec *x, vec *products) {
  vec sums[PAIRS];
  IDBF_UNROLL for (int64_t i = 0; i < GROUP; i++) {
    const int64_t width = known ? known : widths[i];
    vec re = vec_broadcast(0), im = re;
    IDBF_UNROLL for (int64_t c = 0; c < s->chunks; c++) {
      const vec t = read_chunk(s, row, width, known, c);
      re = c ? re + t * x[2 * c] : t * x[0];
      im = c ? im + t * x[2 * c + 1] : t * x[1];
    }
    sums[i % PAIRS] = s->parts == 2 ? re + vec_swap(im) : vec_pair_up(re, im);
    if (i % PAIRS == PAIRS - 1) products[i / PAIRS] = vec_sum_pairs(sums);
    row = next_row(s, row, width, known);
  }
  return row;
}

/* The first strip starts from the skeleton, and the others add to it. */
SPECIALISED void strip_up(const strip *s, const double *candidates, double *to) {
  vec x[2 * MOST_CHUNKS];
  gather_strip(s, candidates, x);
  const uint8_t *row = s->node.rows;
  for (int64_t i = 0; i < s->node.row_count; i += GROUP) {
    const uint8_t *widths = s->node.widths + i;
    vec products[GROUP / PAIRS];
    if (memcmp(widths, "\4\4\4\4", GROUP) == 0)
      row = group_products(s, row, widths, IDBF_WORD_WIDTH, x, products);
    else if (__builtin_expect(*widths == IDBF_DOUBLE_WIDTH, 0))
      row = group_products(s, row, widths, IDBF_DOUBLE_WIDTH, x, products);
    else
      row = group_products(s, row, widths, 0, x, products);
    IDBF_UNROLL for (int64_t p = 0; p < GROUP; p += PAIRS) {
      if (p > 0 && i + p >= s->node.row_count) break;
      const vec start = s->first         ? vec_load(to + 2 * (i + p))
                        : s->index_bytes ? gather(s, s->node.columns + i + p, candidates)
                                         : vec_broadcast(0);
      vec_store(to + 2 * (i + p), start + products[p / PAIRS] * s->node.unit);
    }
  }
}

/* ---- Down ---- */

/* Returns the next row. */
IDBF_INLINE const uint8_t *add_row(const strip *s, const uint8_t *row, int64_t width, int known,
                                   const double *factor, vec *re, vec *im) {
  const vec factor_re = vec_broadcast(factor[0]), factor_im = vec_broadcast(factor[1]);
  IDBF_UNROLL for (int64_t c = 0; c < s->chunks; c++) {
    const vec t = read_chunk(s, row, width, known, c);
    re[c] += t * factor_re;
    im[c] += t * factor_im;
  }
  return next_row(s, row, width, known);
}

/* The sums of the rows times the real parts of their factors, and times the imaginary parts. */
IDBF_INLINE void column_sums(const strip *s, const double *from, vec *re, vec *im) {
  IDBF_UNROLL for (int c = 0; c < s->chunks; c++) re[c] = im[c] = vec_broadcast(0);
  const uint8_t *row = s->node.rows, *width = s->node.widths, *end = width + s->node.row_count;
  for (; width < end && __builtin_expect(*width == IDBF_DOUBLE_WIDTH, 0); width++, from += 2)
    row = add_row(s, row, IDBF_DOUBLE_WIDTH, IDBF_DOUBLE_WIDTH, from, re, im);
  for (; width < end && *width == IDBF_WORD_WIDTH; width++, from += 2)
    row = add_row(s, row, IDBF_WORD_WIDTH, IDBF_WORD_WIDTH, from, re, im);
  for (; width < end; width++, from += 2)
    row = add_row(s, row, *width, 0, from, re, im);
}

IDBF_INLINE void scatter_skeleton(const strip *s, const double *from, double *candidates) {
  int64_t i = 0;
  for (; i + PAIRS < s->node.row_count; i += PAIRS) {
    int64_t places[PAIRS];
    find_places(s, s->node.columns + i, places);
    IDBF_UNROLL for (int64_t k = 0; k < PAIRS; k++)
        pair_add(candidates + places[k], pair_load(from + 2 * (i + k)));
  }
  scatter(s, s->node.columns + i, vec_keep(vec_load(from + 2 * i), 2 * (s->node.row_count - i)),
          candidates);
}

/* The first strip adds the skeleton too. */
SPECIALISED void strip_down(const strip *s, const double *from, double *candidates) {
  vec re[MOST_CHUNKS], im[MOST_CHUNKS];
  column_sums(s, from, re, im);
  if (s->index_bytes && s->first == 0) scatter_skeleton(s, from, candidates);
  IDBF_UNROLL for (int64_t c = 0; c < s->chunks; c++) {
    const int64_t column = column_of(s, c);
    const vec low = s->parts == 2 ? re[c] + vec_times_i(im[c]) : vec_zip_low(re[c], im[c]);
    scatter(s, column, trim(s, c, column, low * s->node.unit), candidates);
    if (has_second(s, c))
      scatter(s, column + PAIRS,
              trim(s, c, column + PAIRS, vec_zip_high(re[c], im[c]) * s->node.unit), candidates);
  }
}

/* ---- Choosing the loops ---- */

/* A strip is a whole node without indices, or with one-byte ones, or it is part of any node. */
enum { PLAIN, PIVOTED, PART, KINDS };

IDBF_INLINE strip strip_of(const idbf_node *node, int parts, int kind, int chunks, int64_t first) {
  const int index_bytes = kind == PART ? idbf_node_index_bytes(node) : kind == PIVOTED;
  /* Parts do not read their node in order, so they fetch what lies past it. */
  return (strip){view_of(node, index_bytes),
                 parts,
                 index_bytes,
                 chunks < MOST_CHUNKS ? chunks : MOST_CHUNKS,
                 kind == PART ? first : 0,
                 kind == PART ? node->bytes + PREFETCH_AHEAD / 2 : PREFETCH_AHEAD};
}

typedef void strip_fn(const idbf_node *node, int64_t first, const double *from, double *to);

/* One function for each combination: within a single large one, the loops run out of registers. */
#define DEFINED(way, parts, kind, chunks)                                                          \
  static void way##_##parts##kind##chunks(const idbf_node *node, int64_t first,                    \
                                          const double *from, double *to) {                        \
    const strip s = strip_of(node, parts, kind, chunks, first);                                    \
    strip_##way(&s, from, to);                                                                     \
  }
#define LISTED(way, parts, kind, chunks) [(parts)-1][kind][chunks] = way##_##parts##kind##chunks,

// clang-format off
#define EACH_SIZE(f, way, parts, kind) \
  f(way, parts, kind, 0) f(way, parts, kind, 1) f(way, parts, kind, 2) f(way, parts, kind, 3) \
  f(way, parts, kind, 4) f(way, parts, kind, 5) f(way, parts, kind, 6)
#define EACH_KIND(f, way, parts) \
  EACH_SIZE(f, way, parts, PLAIN) EACH_SIZE(f, way, parts, PIVOTED) EACH_SIZE(f, way, parts, PART)
#define EACH(f, way) EACH_KIND(f, way, 1) EACH_KIND(f, way, 2)

EACH(DEFINED, up)
EACH(DEFINED, down)
// clang-format on

typedef strip_fn *const strip_table[KINDS][7];
static strip_table strips_up[2] = {EACH(LISTED, up)}, strips_down[2] = {EACH(LISTED, down)};

IDBF_INLINE void apply_node(strip_table strips, int parts, const idbf_node *node,
                            const double *from, double *to) {
  int left = (node->columns * parts + IDBF_LANES - 1) / IDBF_LANES;
  if (left <= MOST_CHUNKS && idbf_node_index_bytes(node) < 2) {
    strips[node->pivoted ? PIVOTED : PLAIN][left](node, 0, from, to);
    return;
  }
  int64_t first = 0;
  do {
    const int chunks = left <= MOST_CHUNKS      ? left
                       : left < 2 * MOST_CHUNKS ? (left + 1) / 2
                                                : MOST_CHUNKS;
    strips[PART][chunks](node, first, from, to);
    first += (int64_t)chunks * IDBF_LANES;
    left -= chunks;
  } while (left > 0);
}

static void up(const idbf_product *product, const idbf_node *node, int64_t count,
               const double *from, double *to) {
  const int parts = product->parts;
  if (product->width > 1) {
    IDBF_TUNED(idbf_panel_up)(product, node, count, from, to);
    return;
  }
  for (; count > 0; count--, to += 2 * (int64_t)node->rows, node = idbf_node_next(node))
    apply_node(strips_up[parts - 1], parts, node, from + 2 * (int64_t)node->offset, to);
}

static void down(const idbf_product *product, const idbf_node *node, int64_t count,
                 const double *from, double *to) {
  const int parts = product->parts;
  if (product->width > 1) {
    IDBF_TUNED(idbf_panel_down)(product, node, count, from, to);
    return;
  }
  for (; count > 0; count--, from += 2 * (int64_t)node->rows, node = idbf_node_next(node))
    apply_node(strips_down[parts - 1], parts, node, from, to + 2 * (int64_t)node->offset);
}

const idbf_product_kernels IDBF_TUNED(idbf_product_kernels) = {up, down, IDBF_TUNED(idbf_decode)};
