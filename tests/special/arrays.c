#include "arrays.h"

#include "dense/special_bessel.h"
#include "dense/special_hankel.h"

static vec_complex value(function which, vec x, vec factor) {
  vec_complex both[2];
  switch (which) {
  case TURNS:
    return vec_cis_turns(x);
  case RADIANS:
    return vec_cis(x);
  case PRODUCT: /* exp(4 pi i x factor) */
    return vec_cis_product(x, factor, vec_product_fraction(factor, x));
  case HANKEL0:
    return vec_hankel0(x);
  case HANKEL1:
    return vec_hankel1(x);
  default:
    vec_hankel01(x, &both[0], &both[1]);
    return both[which == BOTH1];
  }
}

static void evaluate(function which, int count, const double *x, double factor, idbf_complex *out) {
  for (int i = 0; i < count; i += IDBF_LANES) {
    const vec_complex z = value(which, vec_load(x + i), vec_broadcast(factor));
    vec_store_complex_leading((double *)(out + i), z.re, z.im, count - i);
  }
}

static void bessel(const idbf_bessel *order, const double *t, double *out) {
  for (int i = 0; i < COUNT; i += IDBF_LANES)
    vec_store(out + i, vec_bessel_product(order, vec_load(t + i), vec_broadcast(1)));
}

const special_arrays IDBF_TUNED(arrays) = {evaluate, bessel};
