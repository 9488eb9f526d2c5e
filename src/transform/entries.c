/* Each entry is a function of the dot product of a few factors of its row with a few of its column:
 *
 *                 row        column         entry
 *     FIO         x, c(x)    xi, |xi|       exp(2 pi i dot)
 *     NUFFT       w          -x             exp(2 pi i dot)
 *     Schlomilch  g          omega / 2 pi   J(2 pi dot)
 *
 * The loops are written once, and inlined for each `form`, which is a constant. */
#include "transform/entries.h"

#include "base/memory.h"
#include "dense/special_bessel.h"

/* Columns of a tall block lie far apart and compete for the same cache sets, so such a block is
 * filled a strip of columns at a time. */
enum { TILE = 128, TALL = 64, STRIP = 8 };

typedef enum family { FIO, SCHLOMILCH, NUFFT } family;

typedef struct form {
  family kind;
  int factors;
} form;

/* Rows or columns of a block. The last one is repeated to fill its vector. */
typedef struct tile {
  _Alignas(vec) double factor[IDBF_TRANSFORM_MAX_DIM][TILE];
  int count;
} tile;

/* The factors of one row or column in each lane. */
typedef struct lanes {
  vec factor[IDBF_TRANSFORM_MAX_DIM];
} lanes;

/* The indices from `first` on. Lanes past the end repeat the last. */
IDBF_INLINE ivec load_indices(const int64_t *indices, int first, int count) {
  ivec index;
  if (first + IDBF_LANES <= count) {
    memcpy(&index, indices + first, sizeof index);
    return index;
  }
#define INDEX_OR_LAST(i) indices[first + (i) < count ? first + (i) : count - 1]
  return (ivec){IDBF_EACH_LANE(INDEX_OR_LAST)};
}

/* For 0 <= index < 2^52. */
IDBF_INLINE vec to_double(ivec index) {
  const vec shift = vec_broadcast(0x1p52);
  return (vec)(index | (ivec)shift) - shift;
}

IDBF_INLINE lanes gather_points(form f, const double *points, ivec index, double sign) {
  lanes p = {0};
#define COORDINATE(i) points[index[i] * f.factors + d]
  for (int d = 0; d < f.factors; d++)
    p.factor[d] = sign * (vec){IDBF_EACH_LANE(COORDINATE)};
  return p;
}

IDBF_INLINE lanes row_factors(form f, const idbf_transform_data *data, ivec index) {
  if (f.kind == NUFFT) return gather_points(f, data->points[0], index, 1);
  const vec x = to_double(index) / (double)data->n;
  if (f.kind == SCHLOMILCH) return (lanes){{x}};
  const vec c = vec_muladd(vec_cis_turns(x).im, vec_broadcast(0.2 / 16), vec_broadcast(2.0 / 16));
  return (lanes){{x, c}};
}

IDBF_INLINE lanes column_factors(form f, const idbf_transform_data *data, ivec index) {
  if (f.kind == NUFFT) return gather_points(f, data->points[1], index, -1);
  if (f.kind == SCHLOMILCH) return (lanes){{0.5 * to_double(index + 1)}};
  const vec xi = to_double(index) - (double)(data->n >> 1);
  return (lanes){{xi, vec_abs(xi)}};
}

IDBF_INLINE void prepare(form f, const idbf_transform_data *data, bool of_rows,
                         const int64_t *indices, int64_t remaining, tile *t) {
  t->count = (int)idbf_min(remaining, TILE);
  for (int i = 0; i < t->count; i += IDBF_LANES) {
    const ivec index = load_indices(indices, i, t->count);
    const lanes p = of_rows ? row_factors(f, data, index) : column_factors(f, data, index);
    for (int d = 0; d < f.factors; d++)
      vec_store(&t->factor[d][i], p.factor[d]);
  }
}

/* The rows or columns from i on, or number i in every lane. */
IDBF_INLINE lanes take(form f, const tile *t, int i, bool repeated) {
  lanes p = {0};
  for (int d = 0; d < f.factors; d++)
    p.factor[d] = repeated ? vec_broadcast(t->factor[d][i]) : vec_load(&t->factor[d][i]);
  return p;
}

IDBF_INLINE vec_complex entry(form f, const idbf_transform_data *data, lanes row, lanes column) {
  const vec *a = row.factor, *b = column.factor;
  if (f.kind == SCHLOMILCH)
    return (vec_complex){.re = vec_bessel_product(&data->bessel, a[0], b[0])};
  vec rest = vec_broadcast(-0.0); /* adding it costs nothing, unlike +0.0 */
  for (int d = 1; d < f.factors; d++)
    rest += vec_product_fraction(a[d], b[d]);
  return vec_cis_product(a[0], b[0], rest);
}

/* Doubles in an entry. */
IDBF_INLINE int64_t width(form f) {
  return f.kind == SCHLOMILCH ? 1 : 2;
}

/* `count` rows from i on, side by side, in columns j to `end`. `out` is the first of these rows in
 * column 0, and `stride` the doubles from one column to the next. */
IDBF_INLINE void fill_rows(form f, const idbf_transform_data *data, const tile *rows, int i,
                           int count, const tile *columns, int j, int end, double *out,
                           int64_t stride) {
  const lanes row = take(f, rows, i, false);
  for (; j < end; j++) {
    double *to = out + j * stride;
    const vec_complex z = entry(f, data, row, take(f, columns, j, true));
    if (count == IDBF_LANES && width(f) == 1)
      vec_store(to, z.re);
    else if (count == IDBF_LANES)
      vec_store_complex(to, z.re, z.im);
    else if (width(f) == 1)
      vec_store_leading(to, z.re, count);
    else
      vec_store_complex_leading(to, z.re, z.im, count);
  }
}

/* Row i alone, with columns side by side: for a remainder that would leave most lanes idle. */
IDBF_INLINE void fill_row(form f, const idbf_transform_data *data, const tile *rows, int i,
                          const tile *columns, double *out, int64_t stride) {
  const lanes row = take(f, rows, i, true);
  const int count = columns->count;
  double values[2 * TILE];
  for (int j = 0; j < count; j += IDBF_LANES) {
    const vec_complex z = entry(f, data, row, take(f, columns, j, false));
    if (width(f) == 1)
      vec_store(values + j, z.re);
    else
      vec_store_complex(values + j * width(f), z.re, z.im);
  }
  for (int j = 0; j < count; j++)
    memcpy(out + j * stride, values + j * width(f), (size_t)width(f) * sizeof *out);
}

IDBF_INLINE void fill_tile(form f, const idbf_transform_data *data, const tile *rows,
                           const tile *columns, double *out, int64_t stride) {
  const int rest = rows->count % IDBF_LANES, whole = rows->count - rest;
  const int n = columns->count, strip = rows->count > TALL ? STRIP : TILE;
  for (int j = 0; j < n; j += strip)
    for (int i = 0; i < whole; i += IDBF_LANES)
      fill_rows(f, data, rows, i, IDBF_LANES, columns, j, (int)idbf_min(j + strip, n),
                out + i * width(f), stride);
  if (2 * rest > IDBF_LANES || (rest > 0 && n < IDBF_LANES))
    fill_rows(f, data, rows, whole, rest, columns, 0, n, out + whole * width(f), stride);
  else
    for (int i = whole; i < rows->count; i++)
      fill_row(f, data, rows, i, columns, out + i * width(f), stride);
}

IDBF_INLINE int fill(form f, int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                     double *out, const idbf_transform_data *data) {
  tile row_tile, column_tile;
  for (int64_t j = 0; j < n; j += TILE) {
    prepare(f, data, false, cols + j, n - j, &column_tile);
    for (int64_t i = 0; i < m; i += TILE) {
      if (j == 0 || m > TILE) prepare(f, data, true, rows + i, m - i, &row_tile);
      fill_tile(f, data, &row_tile, &column_tile, out + (i + m * j) * width(f), m * width(f));
    }
  }
  return 0;
}

#define DEFINE_KERNEL(name, scalar, kind, factors)                                                 \
  static int name(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols, scalar out[],    \
                  void *context) {                                                                 \
    return fill((form){kind, factors}, m, n, rows, cols, (double *)out, context);                  \
  }

DEFINE_KERNEL(fio, idbf_complex, FIO, 2)
DEFINE_KERNEL(schlomilch, double, SCHLOMILCH, 1)
DEFINE_KERNEL(nufft_1, idbf_complex, NUFFT, 1)
DEFINE_KERNEL(nufft_2, idbf_complex, NUFFT, 2)
DEFINE_KERNEL(nufft_3, idbf_complex, NUFFT, 3)

const idbf_transform_kernels IDBF_TUNED(idbf_transform_entries) = {
    fio, schlomilch, {nufft_1, nufft_2, nufft_3}};
