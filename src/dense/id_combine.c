/* Tuned source: the sum of rows times factors, which is nearly all the arithmetic of an ID. */
#include "dense/id_parts.h"

enum { MOST_CHUNKS = IDBF_LANES == 8 ? 10 : 6 };

IDBF_INLINE void combine_chunks(const combination *c, int parts, int chunks, int64_t first,
                                double *to) {
  vec re[MOST_CHUNKS], im[MOST_CHUNKS];
  IDBF_UNROLL for (int j = 0; j < chunks; j++) re[j] = im[j] = vec_broadcast(0);
  const double *row = c->rows + first, *factor = c->factors;
  for (int64_t i = 0; i < c->count; i++, row += c->stride, factor += c->factor_stride) {
    IDBF_UNROLL for (int64_t j = 0; j < chunks; j++) {
      const vec v = vec_load(row + j * IDBF_LANES);
      re[j] += v * factor[0];
      if (parts == 2) im[j] += v * factor[1];
    }
  }
  IDBF_UNROLL for (int64_t j = 0; j < chunks; j++) {
    vec sum = vec_load(to + first + j * IDBF_LANES) + re[j] * c->sign_re;
    if (parts == 2) sum += vec_swap(im[j]) * vec_alternate(-c->sign_im, c->sign_im);
    vec_store(to + first + j * IDBF_LANES, sum);
  }
}

IDBF_INLINE void combine_parts(const combination *c, int parts, int scalars, double *to) {
  int left = (scalars + IDBF_LANES - 1) / IDBF_LANES;
  for (int64_t first = 0; left > 0;) {
    int chunks = left <= MOST_CHUNKS ? left : left < MOST_CHUNKS + 4 ? (left + 1) / 2 : MOST_CHUNKS;
#define IDBF_CASE(count)                                                                           \
  case count:                                                                                      \
    combine_chunks(c, parts, (count) < MOST_CHUNKS ? (count) : MOST_CHUNKS, first, to);            \
    break
    switch (chunks) {
      IDBF_CASE(1);
      IDBF_CASE(2);
      IDBF_CASE(3);
      IDBF_CASE(4);
      IDBF_CASE(5);
      IDBF_CASE(6);
      IDBF_CASE(7);
      IDBF_CASE(8);
      IDBF_CASE(9);
    default:
      combine_chunks(c, parts, MOST_CHUNKS, first, to);
    }
    first += (int64_t)chunks * IDBF_LANES;
    left -= chunks;
  }
}

void IDBF_TUNED(idbf_combine)(const combination *c, int parts, int scalars, double *to) {
  if (parts == 2)
    combine_parts(c, 2, scalars, to);
  else
    combine_parts(c, 1, scalars, to);
}
