/* What the special functions and the entry kernels need beyond dense/simd.h.
 *
 * An entry must have the same bits wherever it falls in a block. So these functions fuse products
 * explicitly, rather than where the compiler chooses, and no lane depends on its neighbours. */
#ifndef IDBF_DENSE_SPECIAL_LANES_H
#define IDBF_DENSE_SPECIAL_LANES_H

#include "dense/simd.h"

#include <stdbool.h>

#if defined(__FMA__) || defined(__ARM_FEATURE_FMA) || defined(__FP_FAST_FMA)
#define IDBF_HAS_FMA 1
#else
#define IDBF_HAS_FMA 0
#endif

typedef uint64_t vec_bits __attribute__((vector_size(8 * IDBF_LANES)));

typedef struct vec_complex {
  vec re, im;
} vec_complex;

/* a b + c, rounded once where the processor can. */
IDBF_INLINE vec vec_muladd(vec a, vec b, vec c) {
#if defined(IDBF_TARGET_AVX512)
  return _mm512_fmadd_pd(a, b, c);
#elif defined(IDBF_TARGET_AVX2)
  return _mm256_fmadd_pd(a, b, c);
#elif IDBF_HAS_FMA
#define IDBF_FUSE(i) fma(a[i], b[i], c[i])
  return (vec){IDBF_EACH_LANE(IDBF_FUSE)};
#else
  return a * b + c;
#endif
}

/* a b - c for c near a b, without the rounding error of the product, on any processor. */
IDBF_INLINE vec vec_product_minus(vec a, vec b, vec c) {
#if IDBF_HAS_FMA
  return vec_muladd(a, b, -c);
#else
  const int64_t leading = -(INT64_C(1) << 27);
  const vec a_high = (vec)((ivec)a & leading), b_high = (vec)((ivec)b & leading);
  return (a_high * b_high - c) + (a_high * (b - b_high) + (a - a_high) * b);
#endif
}

/* Bit i is set if lane i of x is less than the bound. NaN is not. */
IDBF_INLINE unsigned vec_lanes_below(vec x, double bound) {
#if defined(IDBF_TARGET_AVX512)
  return _mm512_cmp_pd_mask(x, vec_broadcast(bound), _CMP_LT_OQ);
#elif defined(IDBF_TARGET_AVX2)
  return (unsigned)_mm256_movemask_pd((vec)(x < bound));
#else
  unsigned lanes = 0;
  for (int i = 0; i < IDBF_LANES; i++)
    lanes |= (unsigned)(x[i] < bound) << i;
  return lanes;
#endif
}

IDBF_INLINE bool vec_any_below(vec x, double bound) {
  return vec_lanes_below(x, bound) != 0;
}

IDBF_INLINE bool vec_all_below(vec x, double bound) {
  return vec_lanes_below(x, bound) == (1U << IDBF_LANES) - 1;
}

/* 1 / sqrt(x) for finite x > 0, within two units in the last place. */
IDBF_INLINE vec vec_inverse_sqrt(vec x) {
#ifdef IDBF_TARGET_AVX512
  /* y (1 - e)^(-1/2) to third order, from a 14-bit estimate y. */
  const vec y = _mm512_rsqrt14_pd(x), e = vec_muladd(-(x * y), y, vec_broadcast(1));
  const vec series =
      vec_muladd(vec_muladd(e, vec_broadcast(0.3125), vec_broadcast(0.375)), e, vec_broadcast(0.5));
  return vec_muladd(y * e, series, y);
#else
  return 1 / vec_sqrt(x);
#endif
}

/* c[0] + c[1] x + ..., with `count` terms. */
IDBF_INLINE vec vec_polynomial(vec x, const double *c, int count) {
  vec sum = vec_broadcast(c[count - 1]);
#pragma GCC unroll 32
  for (int k = count - 2; k >= 0; k--)
    sum = vec_muladd(sum, x, vec_broadcast(c[k]));
  return sum;
}

#define IDBF_POLYNOMIAL(x, table)                                                                  \
  vec_polynomial(x, table, (int)(sizeof(table) / sizeof((table)[0])))

/* Stores the first `count` lanes, for any count: none if it is 0 or less. */
IDBF_INLINE void vec_store_leading(double *to, vec v, int64_t count) {
#define IDBF_LANE_NUMBER(i) (i)
#if defined(IDBF_TARGET_AVX512)
  const ivec lane = {IDBF_EACH_LANE(IDBF_LANE_NUMBER)};
  _mm512_mask_storeu_pd(to, _mm512_cmplt_epi64_mask((__m512i)lane, _mm512_set1_epi64(count)), v);
#else
  /* Masked stores are slow on several processors with AVX2. */
#pragma GCC unroll 8
  for (int i = 0; i < IDBF_LANES; i++)
    if (i < count) to[i] = v[i];
#endif
}

/* The same for complex numbers: the tail of a column. */
IDBF_INLINE void vec_store_complex_leading(double *to, vec re, vec im, int64_t count) {
  vec_store_leading(to, IDBF_SHUFFLE(re, im, IDBF_ZIP_LOW), 2 * count);
  if (2 * count > IDBF_LANES)
    vec_store_leading(to + IDBF_LANES, IDBF_SHUFFLE(re, im, IDBF_ZIP_HIGH), 2 * count - IDBF_LANES);
}

#endif
