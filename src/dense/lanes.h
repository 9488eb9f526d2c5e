/* Operations on vectors that hold complex numbers as pairs of lanes, or rows of a node. */
#ifndef IDBF_DENSE_LANES_H
#define IDBF_DENSE_LANES_H

#include "dense/node.h"
#include "dense/simd.h"

#ifdef __clang__
#pragma clang diagnostic ignored "-Wpass-failed" /* without optimisation, loops stay loops */
#define IDBF_UNROLL _Pragma("clang loop unroll(full)")
#else
#define IDBF_UNROLL _Pragma("GCC unroll 10")
#endif

enum { PAIRS = IDBF_LANES / 2 };

typedef double pair __attribute__((vector_size(16)));

IDBF_INLINE pair pair_load(const double *from) {
  pair p;
  memcpy(&p, from, sizeof p);
  return p;
}

IDBF_INLINE void pair_add(double *to, pair p) {
  p += pair_load(to);
  memcpy(to, &p, sizeof p);
}

IDBF_INLINE vec vec_from_pairs(const pair *p) {
#if defined(IDBF_TARGET_AVX512)
  const __m512d low = _mm512_insertf64x2(_mm512_castpd128_pd512(p[0]), p[1], 1);
  return _mm512_insertf64x2(_mm512_insertf64x2(low, p[2], 2), p[3], 3);
#elif defined(IDBF_TARGET_AVX2)
  return _mm256_set_m128d(p[1], p[0]);
#else
#define IDBF_FROM_PAIR(i) p[(i) / 2][(i) % 2]
  return (vec){IDBF_EACH_LANE(IDBF_FROM_PAIR)};
#endif
}

/* Exchanges real and imaginary parts. */
IDBF_INLINE vec vec_swap(vec v) {
#define IDBF_PARTNER(i) ((i) ^ 1)
  return IDBF_SHUFFLE(v, v, IDBF_PARTNER);
}

/* `even` and `odd` in turn. */
IDBF_INLINE vec vec_alternate(double even, double odd) {
#define IDBF_IN_TURN(i) ((i) % 2 ? odd : even)
  return (vec){IDBF_EACH_LANE(IDBF_IN_TURN)};
}

IDBF_INLINE vec vec_times_i(vec v) {
  return vec_swap(v) * vec_alternate(-1, 1);
}

IDBF_INLINE ivec vec_lane_numbers(void) {
#define IDBF_NUMBER(i) (i)
  return (ivec){IDBF_EACH_LANE(IDBF_NUMBER)};
}

/* Zeroes all but the first `count` lanes. */
IDBF_INLINE vec vec_keep(vec v, int64_t count) {
  return (vec)((ivec)v & (vec_lane_numbers() < count));
}

IDBF_INLINE vec vec_evens(vec a, vec b) {
#define IDBF_EVEN(i) (2 * (i))
  return IDBF_SHUFFLE(a, b, IDBF_EVEN);
}

IDBF_INLINE vec vec_odds(vec a, vec b) {
#define IDBF_ODD(i) (2 * (i) + 1)
  return IDBF_SHUFFLE(a, b, IDBF_ODD);
}

/* The real parts twice, and the imaginary parts twice. */
IDBF_INLINE vec vec_real_parts(vec v) {
#define IDBF_REAL_PART(i) ((i) / 2 * 2)
  return IDBF_SHUFFLE(v, v, IDBF_REAL_PART);
}

IDBF_INLINE vec vec_imaginary_parts(vec v) {
#define IDBF_IMAGINARY_PART(i) (IDBF_REAL_PART(i) + 1)
  return IDBF_SHUFFLE(v, v, IDBF_IMAGINARY_PART);
}

/* Pair i of the result is the sum of pair i of `re`, and then that of `im`. */
IDBF_INLINE vec vec_pair_up(vec re, vec im) {
#define IDBF_FIRSTS(i) ((i) / 2 * 2 + (i) % 2 * IDBF_LANES)
#define IDBF_SECONDS(i) (IDBF_FIRSTS(i) + 1)
  return IDBF_SHUFFLE(re, im, IDBF_FIRSTS) + IDBF_SHUFFLE(re, im, IDBF_SECONDS);
}

/* Pair i of the result is the sum of the pairs of v[i]. Overwrites v. */
IDBF_INLINE vec vec_sum_pairs(vec *v) {
#define IDBF_EVEN_PAIRS(i) ((i) / 2 * 4 + (i) % 2)
#define IDBF_ODD_PAIRS(i) (IDBF_EVEN_PAIRS(i) + 2)
  IDBF_UNROLL for (int count = PAIRS / 2; count > 0; count /= 2) {
    IDBF_UNROLL for (int64_t i = 0; i < count; i++) {
      const vec a = v[2 * i], b = v[2 * i + 1];
      v[i] = IDBF_SHUFFLE(a, b, IDBF_EVEN_PAIRS) + IDBF_SHUFFLE(a, b, IDBF_ODD_PAIRS);
    }
  }
  return v[0];
}

IDBF_INLINE double vec_largest(vec v) {
#define IDBF_ACROSS_4(i) (((i) ^ 4) % IDBF_LANES)
#define IDBF_ACROSS_2(i) (((i) ^ 2) % IDBF_LANES)
  if (IDBF_LANES > 4) v = vec_max(v, IDBF_SHUFFLE(v, v, IDBF_ACROSS_4));
  if (IDBF_LANES > 2) v = vec_max(v, IDBF_SHUFFLE(v, v, IDBF_ACROSS_2));
  return vec_max(v, vec_swap(v))[0];
}

#if defined(IDBF_TARGET_AVX2) || defined(IDBF_TARGET_AVX512)
/* Byte shuffles between four integers of a given width and the top bytes of four 32-bit ones. Of
 * the two that widen, the first takes integers that end its 16 bytes. */
// clang-format off
static const _Alignas(32) int8_t widen_bytes[5][32] = {
    {-1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1,
     -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1},
    {-1, -1, -1, 12, -1, -1, -1, 13, -1, -1, -1, 14, -1, -1, -1, 15,
     -1, -1, -1, 0, -1, -1, -1, 1, -1, -1, -1, 2, -1, -1, -1, 3},
    {-1, -1, 8, 9, -1, -1, 10, 11, -1, -1, 12, 13, -1, -1, 14, 15,
     -1, -1, 0, 1, -1, -1, 2, 3, -1, -1, 4, 5, -1, -1, 6, 7},
    {-1, 4, 5, 6, -1, 7, 8, 9, -1, 10, 11, 12, -1, 13, 14, 15,
     -1, 0, 1, 2, -1, 3, 4, 5, -1, 6, 7, 8, -1, 9, 10, 11},
    {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15,
     0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};
// clang-format on
static const int8_t narrow_bytes[5][16] = {{0},
                                           {3, 7, 11, 15},
                                           {2, 3, 6, 7, 10, 11, 14, 15},
                                           {1, 2, 3, 5, 6, 7, 9, 10, 11, 13, 14, 15},
                                           {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};

IDBF_INLINE __m128i load_16_bytes(const void *from) {
  return _mm_loadu_si128((const __m128i *)from);
}
#endif

/* The next IDBF_LANES numbers of a row, in units of 2^(exponent - 31). `known` is a constant: the
 * width if that is IDBF_WORD_WIDTH or IDBF_DOUBLE_WIDTH, or 0 for any width of integers. */
IDBF_INLINE vec vec_decode(const uint8_t *from, int64_t width, int known) {
  vec v = {0};
  if (known == IDBF_DOUBLE_WIDTH) {
    memcpy(&v, from, sizeof v);
    return v;
  }
#if defined(IDBF_TARGET_AVX512)
  if (known) return _mm512_cvtepi32_pd(_mm256_loadu_si256((const __m256i *)from));
#elif defined(IDBF_TARGET_AVX2)
  if (known) return _mm256_cvtepi32_pd(load_16_bytes(from));
#endif
#if defined(IDBF_TARGET_AVX512)
  /* Bytes are shuffled within halves, so the fifth number must start the upper half. What that
   * loads before the first is still within the node. */
  _Static_assert(sizeof(idbf_node) + IDBF_ROW_GROUP >= 16, "a header and widths come first");
  const __m256i bytes = _mm256_loadu_si256((const __m256i *)(from + 4 * width - 16));
  const __m256i shuffle = _mm256_loadu_si256((const __m256i *)widen_bytes[width]);
  v = _mm512_cvtepi32_pd(_mm256_shuffle_epi8(bytes, shuffle));
#elif defined(IDBF_TARGET_AVX2)
  const __m128i shuffle = load_16_bytes(widen_bytes[width] + 16);
  v = _mm256_cvtepi32_pd(_mm_shuffle_epi8(load_16_bytes(from), shuffle));
#else
  IDBF_UNROLL for (int i = 0; i < IDBF_LANES; i++) {
    uint32_t bits;
    memcpy(&bits, from + i * width, sizeof bits);
    v[i] = (int32_t)(uint32_t)((uint64_t)bits << (32 - 8 * width));
  }
#endif
  return v;
}

/* The reverse, for numbers that `width`, 0 to 4, holds exactly. May write up to 32 bytes. */
IDBF_INLINE void vec_encode(uint8_t *to, int64_t width, vec v) {
#if defined(IDBF_TARGET_AVX512)
  const __m256i shuffle = _mm256_broadcastsi128_si256(load_16_bytes(narrow_bytes[width]));
  const __m256i bytes = _mm256_shuffle_epi8(_mm512_cvtpd_epi32(v), shuffle);
  _mm_storeu_si128((__m128i *)to, _mm256_castsi256_si128(bytes));
  _mm_storeu_si128((__m128i *)(to + 4 * width), _mm256_extracti128_si256(bytes, 1));
#elif defined(IDBF_TARGET_AVX2)
  const __m128i shuffle = load_16_bytes(narrow_bytes[width]);
  _mm_storeu_si128((__m128i *)to, _mm_shuffle_epi8(_mm256_cvtpd_epi32(v), shuffle));
#else
  for (int i = 0; i < IDBF_LANES; i++) {
    const uint32_t bits = (uint32_t)((uint64_t)(uint32_t)(int32_t)v[i] >> (32 - 8 * width));
    memcpy(to + i * width, &bits, sizeof bits);
  }
#endif
}

#endif
