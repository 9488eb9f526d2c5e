/* Tuned source: the other work on blocks of entries, for samples, checks and sweeps. */
#include "dense/id_parts.h"

void IDBF_TUNED(idbf_compare_neighbours)(const idbf_weighted *m, const int64_t *positions,
                                         int *order, double *unlike) {
  /* Sorting by counting has no branches. Positions are below 2^37, so adding the row keeps them
   * exact, and makes them distinct. */
  for (int i = 0; i < m->rows + IDBF_LANES; i++)
    unlike[i] = i < m->rows ? (double)positions[i] + i * 0x1p-16 : INFINITY;
  for (int i = 0; i < m->rows; i += IDBF_LANES) {
    const vec own = vec_load(unlike + i);
    ivec before = {0};
    for (int j = 0; j < m->rows; j++)
      before -= unlike[j] < own;
    for (int lane = 0; lane < IDBF_LANES && i + lane < m->rows; lane++)
      order[before[lane]] = i + lane;
  }
  const int64_t scalars = (int64_t)m->columns * m->parts;
  double earlier = 0;
  for (int i = 0; i < m->rows; i++) {
    const double *a = m->entries + order[i ? i - 1 : 0] * scalars,
                 *b = m->entries + order[i] * scalars;
    vec re = vec_broadcast(0), im = re, norm = re;
    /* Whole vectors of candidates show the angle well enough. */
    for (int64_t j = 0; j == 0 || j + IDBF_LANES <= scalars; j += IDBF_LANES) {
      const vec u = (j ? vec_load(a + j) : vec_keep(vec_load(a), scalars)) * m->scale,
                v = (j ? vec_load(b + j) : vec_keep(vec_load(b), scalars)) * m->scale;
      re += u * v;
      im += u * vec_swap(v);
      norm += v * v;
    }
    const double dot[2] = {vec_sum(re), m->parts == 2 ? vec_sum(im * vec_alternate(1, -1)) : 0},
                 later = vec_sum(norm);
    if (i > 0)
      unlike[i - 1] =
          earlier + later > 0
              ? 1 - (dot[0] * dot[0] + dot[1] * dot[1]) / (earlier * later + 1e-300) + 1e-9
              : 0;
    earlier = later;
  }
}

IDBF_INLINE void add_column_chunks(const idbf_weighted *m, int parts, int chunks, int64_t first,
                                   const double *x, double *y, double *norms) {
  const int64_t scalars = (int64_t)m->columns * parts;
  vec re[4] = {{0}}, im[4] = {{0}}, norm[4] = {{0}};
  for (int64_t i = 0; i < m->rows; i++) {
    IDBF_UNROLL for (int64_t c = 0; c < chunks; c++) {
      const vec v = vec_load(m->entries + i * scalars + first + c * IDBF_LANES),
                scaled = v * m->scale;
      re[c] += v * x[2 * i];
      im[c] += v * x[2 * i + 1];
      norm[c] += scaled * scaled;
    }
  }
  IDBF_UNROLL for (int64_t c = 0; c < chunks; c++) {
    const int64_t j = first + c * IDBF_LANES;
    double sums[2 * IDBF_LANES], squared[IDBF_LANES];
    if (parts == 2)
      vec_store(sums, re[c] + vec_times_i(im[c]));
    else
      vec_store_complex(sums, re[c], im[c]);
    vec_store(squared, parts == 2 ? norm[c] + vec_swap(norm[c]) : norm[c]);
    for (int64_t k = 0; k < IDBF_LANES / parts && (chunks > 1 || j + k * parts < scalars); k++) {
      pair_add(y + 2 * (j / parts + k), pair_load(sums + 2 * k));
      norms[j / parts + k] += squared[k * parts];
    }
  }
}

IDBF_INLINE void add_columns_of(const idbf_weighted *m, int parts, const double *x, double *y,
                                double *norms) {
  int64_t j = 0;
  for (; j + 4 * IDBF_LANES <= (int64_t)m->columns * parts; j += 4 * IDBF_LANES)
    add_column_chunks(m, parts, 4, j, x, y, norms);
  for (; j < (int64_t)m->columns * parts; j += IDBF_LANES)
    add_column_chunks(m, parts, 1, j, x, y, norms);
}

void IDBF_TUNED(idbf_add_columns)(const idbf_weighted *m, const double *x, double *y,
                                  double *norms) {
  if (m->parts == 2)
    add_columns_of(m, 2, x, y, norms);
  else
    add_columns_of(m, 1, x, y, norms);
}

void IDBF_TUNED(idbf_invert_negated)(const idbf_triangle *t, double *inverse, double *work) {
  const int64_t stride = 2 * (int64_t)t->size;
  memset(inverse, 0, (size_t)(t->size * stride + IDBF_VECTOR_SLACK) * sizeof(double));
  for (int64_t done = 0; done < t->size; done++) {
    const int64_t i = t->upper ? t->size - 1 - done : done, known = t->upper ? i + 1 : 0;
    const double re = t->diagonal[2 * i], im = t->diagonal[2 * i + 1],
                 big = fmax(fabs(re), fabs(im));
    const double norm = re / big * re + im / big * im,
                 over[2] = {-re / big / norm, im / big / norm};
    for (int64_t k = 0; k < done; k++) {
      const double *entry = t->entries + i * t->stride + (known + k) * t->parts;
      const double entry_im = t->parts == 2 ? entry[1] : 0;
      work[2 * k] = entry[0] * over[0] - entry_im * over[1];
      work[2 * k + 1] = entry[0] * over[1] + entry_im * over[0];
    }
    double *row = inverse + i * stride, *sum = work + stride;
    clear(sum, 2 * (int)done);
    IDBF_TUNED(idbf_combine)
    (&(combination){inverse + known * (stride + 2), work, stride, 2, done, 1, 1}, 2, 2 * (int)done,
     sum);
    memcpy(row + 2 * known, sum, 2 * (size_t)done * sizeof(double));
    row[2 * i] = over[0];
    row[2 * i + 1] = over[1];
  }
}
