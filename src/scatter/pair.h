/* The integral over a pair of segments, of which every entry is one or a sum of a few. For tuned
 * sources.
 *
 * With z = d + s a - t b, it is the integral over s and t from -1/2 to 1/2 of
 *
 *     P(s, t) H0(|z|) - j Q(s, t) nu . grad H0(|z|)
 *
 * for bilinear weights P and Q. Segments apart get a Taylor expansion about their midpoints, which
 * takes one Hankel function. Near ones get the logarithm in closed form. Between the two a smooth
 * blend leaves no jump that would raise the ranks. */
#ifndef IDBF_SCATTER_PAIR_H
#define IDBF_SCATTER_PAIR_H

#include "dense/special_hankel.h"
#include "scatter/lanes.h"

/* one + s s + t t + st s t */
typedef struct vec_bilinear {
  vec one, s, t, st;
} vec_bilinear;

typedef struct vec_pair {
  vec_point d, a, b, nu;
  vec_bilinear p, q;
  vec side; /* of the test segment: on itself, the gradient is the limit from the other side */
} vec_pair;

/* Which terms a pair has. Those that it lacks are zero, and cost nothing. */
enum {
  PAIR_SEGMENT = 1, /* b: the source is not a point */
  PAIR_S = 2,       /* the weights vary with s */
  PAIR_T = 4,       /* and with t */
  PAIR_GRADIENT = 8 /* Q */
};

/* The blend runs between these distances of the midpoints, squared and in units of the longer
 * segment. At its far end the expansion is within 5e-5 of the diagonal's size. */
#define PAIR_NEAR (2.5 * 2.5)
#define PAIR_APART (3.9 * 3.9)

vec_complex IDBF_TUNED(idbf_pair_near)(const vec_pair *pair, int terms);

/* The products that the expansions share. With r = |d| and g_n = H_n(r) / r^n, the derivative of
 * g_n along a vector v is -(v . d) g_(n+1), and r^2 g_(n+1) = 2 n g_n - g_(n-1). */
typedef struct vec_products {
  vec inverse; /* 1 / r^2 */
  vec ad, bd, ab;
  vec a_part, b_part; /* (a . d)^2 / (24 r^2), and likewise for b */
  vec lengths;        /* (|a|^2 + |b|^2) / 24 */
} vec_products;

/* The factors of g_0 and g_1. */
typedef struct vec_factors {
  vec g0, g1;
} vec_factors;

IDBF_INLINE vec_products pair_products(const vec_pair *pair, int terms, vec inverse) {
  const vec ad = vec_dot(pair->a, pair->d), bd = vec_dot(pair->b, pair->d);
  const vec share = inverse * (1.0 / 24), lengths = vec_dot(pair->a, pair->a) * (1.0 / 24);
  vec_products v = {inverse, ad, bd, vec_dot(pair->a, pair->b), ad * ad * share, {0}, lengths};
  if (terms & PAIR_SEGMENT) {
    v.b_part = bd * bd * share;
    v.lengths = vec_muladd(vec_dot(pair->b, pair->b), vec_broadcast(1.0 / 24), lengths);
  }
  return v;
}

/* To second order in the lengths, plus the next order of the terms that last into the wave zone.
 * Those keep the two parts of the TE EFIE cancelling along a straight contour. */
IDBF_INLINE vec_factors expand_value(const vec_pair *pair, int terms, const vec_products *v) {
  const vec_bilinear *p = &pair->p;
  const vec part = terms & PAIR_SEGMENT ? v->a_part + v->b_part : v->a_part;
  vec_factors f = {p->one * (1 + part * (0.4 * part - 1)), p->one * (2 * part - v->lengths)};
  if (terms & PAIR_S) f.g1 -= p->s * (1.0 / 12) * v->ad * (1 - part + 0.4 * v->a_part);
  if (terms & PAIR_T) {
    const vec mixed = v->ad * v->bd * v->inverse, weight = p->st * (1.0 / 144);
    f.g0 += weight * mixed;
    f.g1 += p->t * (1.0 / 12) * v->bd * (1 - part + 0.4 * v->b_part) + weight * (v->ab - 2 * mixed);
  }
  return f;
}

IDBF_INLINE vec_factors expand_gradient(const vec_pair *pair, int terms, const vec_products *v) {
  const vec_bilinear *q = &pair->q;
  const vec nd = vec_dot(pair->nu, pair->d), na = vec_dot(pair->nu, pair->a);
  const vec nb = vec_dot(pair->nu, pair->b);
  const vec part = terms & PAIR_SEGMENT ? v->a_part + v->b_part : v->a_part;
  const vec slant = terms & PAIR_SEGMENT ? na * v->ad + nb * v->bd : na * v->ad;
  /* The factors of g_1, g_2 and r^2 g_3. */
  vec g1 = -q->one * nd, g2 = q->one * (slant * (1.0 / 12) + nd * v->lengths);
  vec g3 = g1 * part * (1 - 0.4 * part);
  if (terms & PAIR_S) {
    g1 -= q->s * (1.0 / 12) * na;
    g2 += q->s * (1.0 / 12) * nd * v->ad * (1 - part + 0.4 * v->a_part);
  }
  if (terms & PAIR_T) {
    const vec weight = q->st * (1.0 / 144);
    g1 += q->t * (1.0 / 12) * nb;
    g2 -= q->t * (1.0 / 12) * nd * v->bd * (1 - part + 0.4 * v->b_part) +
          weight * (na * v->bd + nb * v->ad + nd * v->ab);
    g3 += weight * nd * v->ad * v->bd * v->inverse;
  }
  const vec reduced = (g2 + 4 * g3) * v->inverse;
  return (vec_factors){-reduced, g1 - g3 + 2 * reduced};
}

/* At the distance r, g_0 and g_1 are these amplitudes times the wave. */
typedef struct vec_radial {
  vec_complex g0, g1, wave;
} vec_radial;

/* From the polynomials of dense/special_tables.h, with so many terms for g_0 and for g_1. */
#define RADIAL_AMPLITUDES(inverse, square, range, terms0, terms1, wave)                            \
  ((vec_radial){{vec_polynomial(square, fit_p0_##range, terms0),                                   \
                 -(inverse)*vec_polynomial(square, fit_q0_##range, terms0)},                       \
                {(square)*vec_polynomial(square, fit_q1_##range, terms1),                          \
                 (inverse)*vec_polynomial(square, fit_p1_##range, terms1)},                        \
                wave})

/* The wave zone is the hottest path of a build, so it does without what vec_hankel01 would compute
 * again, and without the terms below 1e-11. If g_1 is only a correction, it needs fewer still. */
IDBF_INLINE vec_radial radial_far(int terms, vec r, vec inverse) {
  const vec turns = vec_muladd(r, vec_broadcast(-0.5 * M_1_PI), vec_broadcast(0.125));
  const vec_complex wave = vec_scaled(vec_sqrt(inverse), vec_cis_turns(turns));
  const vec square = inverse * inverse;
  return RADIAL_AMPLITUDES(inverse, square, far, 4, terms == PAIR_SEGMENT ? 2 : 4, wave);
}

IDBF_INLINE vec_complex vec_choose(ivec mask, vec_complex a, vec_complex b) {
  return (vec_complex){vec_select(mask, a.re, b.re), vec_select(mask, a.im, b.im)};
}

IDBF_INLINE void radial_merge(ivec mask, vec_radial from, vec_radial *to) {
  *to = (vec_radial){vec_choose(mask, from.g0, to->g0), vec_choose(mask, from.g1, to->g1),
                     vec_choose(mask, from.wave, to->wave)};
}

/* Mends the lanes that are short of the wave zone. */
IDBF_INLINE void radial_near(vec r, vec inverse, vec_radial *radial) {
  enum { COUNT = sizeof fit_p0_middle / sizeof *fit_p0_middle };
  _Static_assert(sizeof fit_q0_middle == sizeof fit_p0_middle &&
                     sizeof fit_p1_middle == sizeof fit_p0_middle &&
                     sizeof fit_q1_middle == sizeof fit_p0_middle,
                 "one length");
  const vec square = inverse * inverse;
  if (!vec_all_below(r, IDBF_HANKEL_SMALL))
    radial_merge(r < IDBF_HANKEL_FAR,
                 RADIAL_AMPLITUDES(inverse, square, middle, COUNT, COUNT, radial->wave), radial);
  if (!vec_any_below(r, IDBF_HANKEL_SMALL)) return;
  const ivec small = r < IDBF_HANKEL_SMALL;
  vec_complex h0, h1;
  IDBF_TUNED(idbf_hankel_near)(vec_select(small, r, vec_broadcast(1)), &h0, &h1);
  radial_merge(small, (vec_radial){h0, vec_scaled(inverse, h1), {vec_broadcast(1), {0}}}, radial);
}

/* The integral for midpoints 1 / `inverse` apart. */
IDBF_INLINE vec_complex pair_apart(const vec_pair *pair, int terms, vec inverse,
                                   const vec_radial *radial) {
  const vec_products v = pair_products(pair, terms, inverse * inverse);
  const vec_factors p = expand_value(pair, terms, &v);
  vec_complex sum = vec_add_scaled(p.g0, radial->g0, vec_scaled(p.g1, radial->g1));
  if (terms & PAIR_GRADIENT) {
    const vec_factors q = expand_gradient(pair, terms, &v);
    sum = vec_add_scaled(q.g0, (vec_complex){radial->g0.im, -radial->g0.re}, sum);
    sum = vec_add_scaled(q.g1, (vec_complex){radial->g1.im, -radial->g1.re}, sum);
  }
  return vec_times(sum, radial->wave);
}

#endif
