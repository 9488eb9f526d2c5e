#include "dense/special_hankel.h"

#include "dense/special_sleef.h"

IDBF_INLINE void merge(ivec mask, vec_complex from, vec_complex *to) {
  *to = (vec_complex){vec_select(mask, from.re, to->re), vec_select(mask, from.im, to->im)};
}

/* Sets the lanes from IDBF_HANKEL_SMALL on. */
IDBF_INLINE void large_lanes(vec x, vec_complex *h0, vec_complex *h1) {
  const vec_wave wave = vec_wave_at(vec_max(vec_broadcast(IDBF_HANKEL_SMALL), x));
  if (h0) *h0 = IDBF_WAVE_HANKEL(&wave, 0, middle);
  if (h1) *h1 = IDBF_WAVE_HANKEL(&wave, 1, middle);
  if (vec_all_below(x, IDBF_HANKEL_FAR)) return;
  /* These lanes must get the bits that the inline path gives them. */
  const ivec far = x >= IDBF_HANKEL_FAR;
  if (h0) merge(far, IDBF_WAVE_HANKEL(&wave, 0, far), h0);
  if (h1) merge(far, IDBF_WAVE_HANKEL(&wave, 1, far), h1);
}

/* Sets the lanes below IDBF_HANKEL_SMALL. */
IDBF_INLINE void small_lanes(vec x, vec_complex *h0, vec_complex *h1) {
  const ivec small = x < IDBF_HANKEL_SMALL;
  const vec logarithm = M_2_PI * vec_log(x);
  const vec u = vec_muladd(x * (2 / (IDBF_HANKEL_SMALL * IDBF_HANKEL_SMALL)), x, vec_broadcast(-1));
  if (h0) {
    const vec j = IDBF_POLYNOMIAL(u, fit_j0);
    merge(small, (vec_complex){j, -vec_muladd(logarithm, j, IDBF_POLYNOMIAL(u, fit_r0))}, h0);
  }
  if (h1) {
    const vec j = IDBF_POLYNOMIAL(u, fit_j1);
    const vec regular = vec_muladd(logarithm, j, IDBF_POLYNOMIAL(u, fit_r1));
    merge(small, (vec_complex){x * j, vec_muladd(-x, regular, M_2_PI / x)}, h1);
  }
}

void IDBF_TUNED(idbf_hankel_near)(vec x, vec_complex *h0, vec_complex *h1) {
  if (h0) *h0 = (vec_complex){x, x};
  if (h1) *h1 = (vec_complex){x, x};
  if (!vec_all_below(x, IDBF_HANKEL_SMALL)) large_lanes(x, h0, h1);
  if (vec_any_below(x, IDBF_HANKEL_SMALL)) small_lanes(x, h0, h1);
}
