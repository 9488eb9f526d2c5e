#include "dense/special_bessel.h"

#include "dense/special_hankel.h"
#include "dense/special_sleef.h"

/* The sums of debye[k](square) step^floor(k / 2), over even and over odd k. */
static void debye_sums(const idbf_bessel *bessel, vec square, vec step, vec *even, vec *odd) {
  vec sums[2] = {{0}, {0}};
#pragma GCC unroll 16
  for (int k = IDBF_DEBYE_TERMS - 1; k >= 0; k--)
    sums[k % 2] = vec_muladd(sums[k % 2], step, vec_polynomial(square, bessel->debye[k], k + 1));
  *even = sums[0];
  *odd = sums[1];
}

/* J_n(x) above the band. `phase` is that of Hankel's expansion. */
static vec oscillating(const idbf_bessel *bessel, vec x, vec_complex phase) {
  const double n = bessel->order;
  const vec square = (x - n) * (x + n), inverse = vec_inverse_sqrt(square), ratio = n * inverse;
  const vec_complex turn = vec_cis(n * (vec_atan(ratio) - n / vec_muladd(square, inverse, x)));
  vec even, odd;
  debye_sums(bessel, -ratio * ratio, -inverse * inverse, &even, &odd);
  const vec cosine = phase.re * turn.re - phase.im * turn.im;
  const vec sine = phase.re * turn.im + phase.im * turn.re;
  return vec_sqrt(M_2_PI * inverse) * (even * cosine + odd * inverse * sine);
}

/* J_n(x) below the band of order n. */
static vec decaying(const idbf_bessel *bessel, double n, vec x) {
  const vec s = vec_sqrt((n - x) * (n + x)), inverse = 1 / s, ratio = n * inverse;
  vec even, odd;
  debye_sums(bessel, ratio * ratio, inverse * inverse, &even, &odd);
  const vec size = vec_exp(s - n * vec_log1p((n - x + s) / x)) * vec_sqrt(inverse / (2 * M_PI));
  return size * (even + odd * inverse);
}

/* J_n(x) in the lanes that lie in the band. */
static vec turning(const idbf_bessel *bessel, vec x, unsigned lanes) {
  if (bessel->start == 0) {
    for (int i = 0; i < IDBF_LANES; i++)
      if (lanes >> i & 1) x[i] = jn(bessel->order, x[i]);
    return x;
  }
  const vec step = 2 / x;
  vec above = decaying(bessel, bessel->start + 1, x), value = decaying(bessel, bessel->start, x);
  for (int k = bessel->start; k > bessel->order; k--) {
    const vec below = vec_muladd((double)k * step, value, -above);
    above = value;
    value = below;
  }
  return value;
}

vec IDBF_TUNED(idbf_bessel_near)(const idbf_bessel *bessel, vec t, vec phase_re, vec phase_im) {
  const vec x = 2 * M_PI * t;
  if (bessel->order == 0) return vec_hankel0(x).re;
  if (bessel->order == 1) return vec_hankel1(x).re;
  const unsigned low = vec_lanes_below(x, bessel->band_low);
  const unsigned band = vec_lanes_below(x, bessel->band_high) & ~low;
  vec value = x;
  if (!vec_all_below(x, bessel->band_high))
    value = oscillating(bessel, x, (vec_complex){phase_re, phase_im});
  if (band) value = vec_select(x < bessel->band_high, turning(bessel, x, band), value);
  if (low) value = vec_select(x < bessel->band_low, decaying(bessel, bessel->order, x), value);
  return value;
}
