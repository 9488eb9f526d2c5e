/* Elementary functions of vectors: SLEEF's with AVX2 and AVX-512, the C library's elsewhere. These
 * are calls, so keep them off the hottest paths. */
#ifndef IDBF_DENSE_SPECIAL_SLEEF_H
#define IDBF_DENSE_SPECIAL_SLEEF_H

#include "dense/simd.h"

#if defined(IDBF_TARGET_AVX512) || defined(IDBF_TARGET_AVX2)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wignored-qualifiers"
#include <sleef.h>
#pragma GCC diagnostic pop
#endif

#if defined(IDBF_TARGET_AVX512)
#define IDBF_ELEMENTARY(name, accuracy, x) return Sleef_##name##d8_##accuracy##avx512f(x)
#elif defined(IDBF_TARGET_AVX2)
#define IDBF_ELEMENTARY(name, accuracy, x) return Sleef_##name##d4_##accuracy##avx2(x)
#else
#define IDBF_ELEMENTARY(name, accuracy, x)                                                         \
  for (int i = 0; i < IDBF_LANES; i++)                                                             \
    (x)[i] = name((x)[i]);                                                                         \
  return x
#endif

IDBF_INLINE vec vec_log(vec x) {
  IDBF_ELEMENTARY(log, u35, x);
}

IDBF_INLINE vec vec_log1p(vec x) {
  IDBF_ELEMENTARY(log1p, u10, x);
}

IDBF_INLINE vec vec_exp(vec x) {
  IDBF_ELEMENTARY(exp, u10, x);
}

IDBF_INLINE vec vec_atan(vec x) {
  IDBF_ELEMENTARY(atan, u35, x);
}

#endif
