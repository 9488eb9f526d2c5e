/* Vectors of IDBF_LANES doubles, for tuned sources only (see dense/isa.h). They are the compiler's
 * generic vectors: arithmetic, comparisons and subscripts work as on scalars, and a * b + c fuses
 * where the processor can. */
#ifndef IDBF_DENSE_SIMD_H
#define IDBF_DENSE_SIMD_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(IDBF_TARGET_AVX2) || defined(IDBF_TARGET_AVX512)
#include <immintrin.h>
#endif

#if defined(IDBF_TARGET_AVX512)
#define IDBF_LANES 8
#define IDBF_TUNED(name) name##_avx512
#elif defined(IDBF_TARGET_WIDE)
#define IDBF_LANES 8
#define IDBF_TUNED(name) name##_wide
#elif defined(IDBF_TARGET_AVX2)
#define IDBF_LANES 4
#define IDBF_TUNED(name) name##_avx2
#else
#define IDBF_LANES 2
#define IDBF_TUNED(name) name##_portable
#endif

#define IDBF_INLINE static inline __attribute__((always_inline))

typedef double vec __attribute__((vector_size(8 * IDBF_LANES)));
typedef int64_t ivec __attribute__((vector_size(8 * IDBF_LANES))); /* also a comparison's mask */

/* A list with one item for each lane, f(0), f(1), ...: for initialisers and shuffles. */
#if IDBF_LANES == 8
#define IDBF_EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#elif IDBF_LANES == 4
#define IDBF_EACH_LANE(f) f(0), f(1), f(2), f(3)
#else
#define IDBF_EACH_LANE(f) f(0), f(1)
#endif

/* Lane i of the result is lane f(i) of a followed by b. */
#ifdef __clang__
#define IDBF_SHUFFLE(a, b, f) __builtin_shufflevector(a, b, IDBF_EACH_LANE(f))
#else
#define IDBF_SHUFFLE(a, b, f) __builtin_shuffle(a, b, (ivec){IDBF_EACH_LANE(f)})
#endif

IDBF_INLINE vec vec_load(const double *from) {
  vec v;
  memcpy(&v, from, sizeof v);
  return v;
}

IDBF_INLINE void vec_store(double *to, vec v) {
  memcpy(to, &v, sizeof v);
}

IDBF_INLINE vec vec_broadcast(double x) {
#define IDBF_SAME(i) x
  return (vec){IDBF_EACH_LANE(IDBF_SAME)};
}

/* a where the mask is set, b elsewhere. */
IDBF_INLINE vec vec_select(ivec mask, vec a, vec b) {
#ifdef IDBF_TARGET_AVX2
  return _mm256_blendv_pd(b, a, (vec)mask);
#else
  return (vec)((mask & (ivec)a) | (~mask & (ivec)b));
#endif
}

IDBF_INLINE vec vec_abs(vec v) {
  return (vec)((ivec)v & INT64_MAX);
}

/* b where either is NaN. */
IDBF_INLINE vec vec_max(vec a, vec b) {
#if defined(IDBF_TARGET_AVX512)
  return _mm512_max_pd(a, b);
#elif defined(IDBF_TARGET_AVX2)
  return _mm256_max_pd(a, b);
#else
  return vec_select(a > b, a, b);
#endif
}

IDBF_INLINE vec vec_sqrt(vec v) {
#if defined(IDBF_TARGET_AVX512)
  return _mm512_sqrt_pd(v);
#elif defined(IDBF_TARGET_AVX2)
  return _mm256_sqrt_pd(v);
#else
#define IDBF_ROOT(i) sqrt(v[i])
  return (vec){IDBF_EACH_LANE(IDBF_ROOT)};
#endif
}

IDBF_INLINE double vec_sum(vec v) {
#if IDBF_LANES == 8
  return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
#elif IDBF_LANES == 4
  return (v[0] + v[2]) + (v[1] + v[3]);
#else
  return v[0] + v[1];
#endif
}

/* The first and the second half of IDBF_LANES complex numbers, from real and imaginary parts. */
IDBF_INLINE vec vec_zip_low(vec re, vec im) {
#define IDBF_ZIP_LOW(i) ((i) / 2 + (i) % 2 * IDBF_LANES)
  return IDBF_SHUFFLE(re, im, IDBF_ZIP_LOW);
}

IDBF_INLINE vec vec_zip_high(vec re, vec im) {
#define IDBF_ZIP_HIGH(i) (IDBF_ZIP_LOW(i) + IDBF_LANES / 2)
  return IDBF_SHUFFLE(re, im, IDBF_ZIP_HIGH);
}

IDBF_INLINE void vec_store_complex(double *to, vec re, vec im) {
  vec_store(to, vec_zip_low(re, im));
  vec_store(to + IDBF_LANES, vec_zip_high(re, im));
}

#endif
