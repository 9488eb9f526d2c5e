/* The Hankel functions H_0^(2) and H_1^(2), which are J_n - i Y_n, for tuned sources.
 *
 * The error is below 2e-14 of the modulus for 1e-300 < x < 1e12. A lane with x = 0 gives a value
 * that is not finite and harms no other lane. Arguments from IDBF_HANKEL_FAR on stay inline; a
 * smaller one in any lane costs a call, so pad the tail of a column with copies of a real row. */
#ifndef IDBF_DENSE_SPECIAL_HANKEL_H
#define IDBF_DENSE_SPECIAL_HANKEL_H

#include "dense/special_trig.h"

/* What the two orders share for large x. */
typedef struct vec_wave {
  vec root, inverse, inverse_square; /* x^(-1/2), 1 / x, 1 / x^2 */
  vec_complex phase;                 /* exp(i (x - pi / 4)) */
} vec_wave;

IDBF_INLINE vec_wave vec_wave_at(vec x) {
  const vec root = vec_inverse_sqrt(x), inverse = root * root;
  return (vec_wave){root, inverse, inverse * inverse, vec_cis_offset(x, vec_broadcast(-0.125))};
}

/* H_order^(2) from the polynomials p and q of special_tables.h. */
IDBF_INLINE vec_complex vec_wave_hankel(const vec_wave *wave, int order, vec p, vec q) {
  const vec a = p * wave->root, b = q * (wave->root * wave->inverse);
  const vec re = vec_muladd(a, wave->phase.re, -(b * wave->phase.im));
  const vec im = vec_muladd(a, wave->phase.im, b * wave->phase.re);
  return order == 0 ? (vec_complex){re, -im} : (vec_complex){im, re};
}

#define IDBF_WAVE_HANKEL(wave, order, range)                                                       \
  vec_wave_hankel(wave, order, IDBF_POLYNOMIAL((wave)->inverse_square, fit_p##order##_##range),    \
                  IDBF_POLYNOMIAL((wave)->inverse_square, fit_q##order##_##range))

/* For any x > 0. Either result may be null. */
void IDBF_TUNED(idbf_hankel_near)(vec x, vec_complex *h0, vec_complex *h1);

IDBF_INLINE bool vec_hankel_is_near(vec x) {
  return __builtin_expect(vec_any_below(x, IDBF_HANKEL_FAR), 0);
}

/* Both orders, for little more than the cost of one. Either result may be a literal null. */
IDBF_INLINE void vec_hankel01(vec x, vec_complex *h0, vec_complex *h1) {
  if (vec_hankel_is_near(x)) {
    vec_complex near[2]; /* so that the results can stay in registers on the other path */
    IDBF_TUNED(idbf_hankel_near)(x, h0 ? &near[0] : NULL, h1 ? &near[1] : NULL);
    if (h0) *h0 = near[0];
    if (h1) *h1 = near[1];
    return;
  }
  const vec_wave wave = vec_wave_at(x);
  if (h0) *h0 = IDBF_WAVE_HANKEL(&wave, 0, far);
  if (h1) *h1 = IDBF_WAVE_HANKEL(&wave, 1, far);
}

IDBF_INLINE vec_complex vec_hankel0(vec x) {
  vec_complex h;
  vec_hankel01(x, &h, NULL);
  return h;
}

IDBF_INLINE vec_complex vec_hankel1(vec x) {
  vec_complex h;
  vec_hankel01(x, NULL, &h);
  return h;
}

#endif
