/* Cosine and sine together, as the real and imaginary part of exp(i phase), for tuned sources.
 * The absolute error is below 1e-15 for phases of up to 2^24 turns, and phases must stay below
 * 2^50 turns. Being inline, they fuse
 * with the loop that calls them, which SLEEF's cannot. */
#ifndef IDBF_DENSE_SPECIAL_TRIG_H
#define IDBF_DENSE_SPECIAL_TRIG_H

#include "dense/special_lanes.h"
#include "dense/special_tables.h"

/* Adding this rounds to a multiple of 1/2, and leaves the parity of that multiple in the last bit.
 */
#define IDBF_HALF_TURN_SHIFT 0x1.8p51

/* exp(2 pi i (rest + shifted - IDBF_HALF_TURN_SHIFT)), for |rest| <= 1/4. */
IDBF_INLINE vec_complex vec_cis_reduced(vec shifted, vec rest) {
  const vec_bits sign = (vec_bits)shifted << 63;
  const vec square = rest * rest;
  return (vec_complex){(vec)((vec_bits)IDBF_POLYNOMIAL(square, fit_cosine) ^ sign),
                       IDBF_POLYNOMIAL(square, fit_sine) * (vec)((vec_bits)rest ^ sign)};
}

/* exp(2 pi i t). */
IDBF_INLINE vec_complex vec_cis_turns(vec t) {
  const vec shifted = t + IDBF_HALF_TURN_SHIFT;
  return vec_cis_reduced(shifted, t - (shifted - IDBF_HALF_TURN_SHIFT));
}

/* exp(2 pi i (a b + c)), for c of a few turns at most. The product is not rounded, so a large phase
 * is as accurate as a small one. */
IDBF_INLINE vec_complex vec_cis_product(vec a, vec b, vec c) {
  const vec shifted = vec_muladd(a, b, c) + IDBF_HALF_TURN_SHIFT;
  return vec_cis_reduced(shifted, vec_product_minus(a, b, shifted - IDBF_HALF_TURN_SHIFT) + c);
}

/* a b less the nearest integer, without rounding the product: a `c` for vec_cis_product. */
IDBF_INLINE vec vec_product_fraction(vec a, vec b) {
  const vec shift = vec_broadcast(2 * IDBF_HALF_TURN_SHIFT);
  return vec_product_minus(a, b, vec_muladd(a, b, shift) - shift);
}

/* exp(i (x + 2 pi turns)), for a few turns at most. */
IDBF_INLINE vec_complex vec_cis_offset(vec x, vec turns) {
  const vec high = vec_broadcast(0x1.45f306dc9c883p-3), low = vec_broadcast(-0x1.6b01ec5417056p-57);
  return vec_cis_product(x, high, vec_muladd(x, low, turns)); /* high + low = 1 / (2 pi) */
}

/* exp(i x). */
IDBF_INLINE vec_complex vec_cis(vec x) {
  return vec_cis_offset(x, vec_broadcast(0));
}

#endif
