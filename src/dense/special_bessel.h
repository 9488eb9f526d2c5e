/* The Bessel function J_n of any integer order, for tuned sources. Its cost hardly grows with n.
 *
 * The error is below 1e-14 + 2e-15 |n|, relative to the envelope where J_n oscillates, and to
 * |J_n| (1 + |log J_n|) where it decays. */
#ifndef IDBF_DENSE_SPECIAL_BESSEL_H
#define IDBF_DENSE_SPECIAL_BESSEL_H

#include "dense/special_order.h"
#include "dense/special_trig.h"

/* J_|n|(2 pi t) for any t >= 0. `phase` is exp(2 pi i (t + bessel->turns)). */
vec IDBF_TUNED(idbf_bessel_near)(const idbf_bessel *bessel, vec t, vec phase_re, vec phase_im);

/* J_n(2 pi a b) for a b >= 0. As in vec_cis_product, the phase does not suffer from the rounding of
 * the product. */
IDBF_INLINE vec vec_bessel_product(const idbf_bessel *bessel, vec a, vec b) {
  const vec t = a * b, root = vec_inverse_sqrt(t), inverse = root * root;
  const vec_complex phase = vec_cis_product(a, b, vec_broadcast(bessel->turns));
  const vec p = vec_polynomial(inverse * inverse, bessel->p, IDBF_BESSEL_TERMS);
  const vec q = vec_polynomial(inverse * inverse, bessel->q, IDBF_BESSEL_TERMS) * inverse;
  const vec far = vec_muladd(p, phase.re, -(q * phase.im)) * root;
  if (__builtin_expect(!vec_any_below(t, bessel->far), 1)) return far;
  const vec near = IDBF_TUNED(idbf_bessel_near)(bessel, t, phase.re, phase.im);
  return vec_select(t < bessel->far, bessel->sign * near, far);
}

#endif
