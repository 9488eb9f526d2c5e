/* Pairs of segments that are close, touch or coincide. H0(r) is -j (2 / pi) ln r, which is
 * integrated exactly, plus a rest of the size of r^2 ln r, which gets two Gauss points on each
 * segment. One rule for all pairs keeps the two faces of a thin edge consistent. */
#include "dense/special_sleef.h"
#include "scatter/pair.h"

IDBF_INLINE vec weight_at(const vec_bilinear *w, double s, double t) {
  return w->one + s * w->s + t * (w->t + s * w->st);
}

IDBF_INLINE vec_point place(const vec_pair *pair, double s, double t) {
  return (vec_point){pair->d.x + s * pair->a.x - t * pair->b.x,
                     pair->d.y + s * pair->a.y - t * pair->b.y};
}

IDBF_INLINE vec_complex reciprocal(vec_point a, double sign) {
  const vec factor = sign / vec_dot(a, a);
  return (vec_complex){a.x * factor, -a.y * factor};
}

/* ln z with the angle counted from `axis`. Segments do not cross, so with the axis through the
 * middle of the region that z covers, the branch cut misses that region. */
IDBF_INLINE vec_complex logarithm(vec_point z, vec_point axis, vec least_square) {
  const vec along = vec_dot(z, axis), across = vec_dot(vec_normal(z), axis);
  const vec angle = vec_atan(across / vec_select(along == 0, vec_broadcast(1e-200), along));
  const vec half_turn = vec_select(across < 0, vec_broadcast(-M_PI), vec_broadcast(M_PI));
  return (vec_complex){0.5 * vec_log(vec_max(least_square, vec_dot(z, z))),
                       vec_select(along < 0, angle + half_turn, angle)};
}

/* primitive[n] = z^n (ln z - 1 - 1/2 - ... - 1/n) / n!, the n-th antiderivative of ln z. */
IDBF_INLINE void antiderivatives(vec_point z, vec_complex log_z, vec_complex primitive[5]) {
  vec_complex power = {vec_broadcast(1), vec_broadcast(0)};
  primitive[0] = log_z;
#pragma GCC unroll 4
  for (int n = 1; n < 5; n++) {
    power = vec_times(power, (vec_complex){z.x * (1.0 / n), z.y * (1.0 / n)});
    log_z.re -= 1.0 / n;
    primitive[n] = vec_times(power, log_z);
  }
}

/* What integration by parts leaves at the corner (s, t), from f[n], the n-th antiderivative of the
 * kernel. The caller divides by a, and by -b if the source is a segment. */
IDBF_INLINE vec_complex corner_term(const vec_bilinear *w, int terms, double s, double t,
                                    const vec_complex *f, vec_complex by_a, vec_complex by_b) {
  if (terms & PAIR_SEGMENT) f++;
  vec_complex sum = vec_scaled(terms & PAIR_S ? weight_at(w, s, t) : w->one, f[0]);
  if (terms & PAIR_S) sum = vec_add_scaled(-(w->s + t * w->st), vec_times(f[1], by_a), sum);
  if (terms & PAIR_T) {
    const vec_complex rest =
        vec_add_scaled(w->st, vec_times(f[2], by_a), vec_scaled(-(w->t + s * w->st), f[1]));
    sum = vec_add_scaled(vec_broadcast(1), vec_times(rest, by_b), sum);
  }
  return sum;
}

/* The integral with -j (2 / pi) ln r in place of H0(r). */
IDBF_INLINE vec_complex singular_part(const vec_pair *pair, int terms, vec least_square) {
  const bool segment = terms & PAIR_SEGMENT;
  const ivec same = (pair->d.x == 0) & (pair->d.y == 0);
  const vec_point axis = {vec_select(same, pair->a.x, pair->d.x),
                          vec_select(same, pair->a.y, pair->d.y)};
  const vec_complex by_a = reciprocal(pair->a, 1), by_b = segment ? reciprocal(pair->b, -1) : by_a;
  vec_complex value = {{0}, {0}}, gradient = {{0}, {0}}, f[5];
  for (int corner = 0; corner < (segment ? 4 : 2); corner++) {
    const double s = corner & 1 ? -0.5 : 0.5, t = corner & 2 ? -0.5 : 0.5;
    const vec sign = vec_broadcast(4 * s * t);
    const vec_point z = place(pair, s, t);
    antiderivatives(z, logarithm(z, axis, least_square), f);
    value = vec_add_scaled(sign, corner_term(&pair->p, terms, s, t, f + 1, by_a, by_b), value);
    if (terms & PAIR_GRADIENT) /* nu . grad ln |z| is the real part of nu / z */
      gradient = vec_add_scaled(sign, corner_term(&pair->q, terms, s, t, f, by_a, by_b), gradient);
  }
  const vec_complex divisor = segment ? vec_times(by_a, by_b) : by_a;
  const vec_complex nu = {pair->nu.x, pair->nu.y};
  const vec jump = 2 * pair->side * (pair->q.one + pair->q.st * (1.0 / 12));
  const vec across = -M_2_PI * vec_times(nu, vec_times(gradient, divisor)).re;
  return (vec_complex){vec_select(same, segment ? jump : vec_broadcast(0), across),
                       -M_2_PI * vec_times(value, divisor).re};
}

IDBF_INLINE vec_complex integrate(const vec_pair *pair, int terms) {
  const vec least_square = 1e-12 * vec_dot(pair->a, pair->a);
  const int nodes = terms & PAIR_SEGMENT ? 4 : 2;
  const double gauss = 0.28867513459481287;
  vec_complex sum = singular_part(pair, terms, 1e-20 * least_square);
  for (int node = 0; node < nodes; node++) {
    const double s = node & 1 ? -gauss : gauss, t = node & 2 ? -gauss : gauss;
    const vec_point z = place(pair, s, t);
    const vec square = vec_max(least_square, vec_dot(z, z)), root = vec_inverse_sqrt(square);
    vec_complex h0, h1;
    vec_hankel01(square * root, &h0, terms & PAIR_GRADIENT ? &h1 : NULL);
    h0.im += M_1_PI * vec_log(square);
    sum = vec_add_scaled(weight_at(&pair->p, s, t) * (1.0 / nodes), h0, sum);
    if (terms & PAIR_GRADIENT) {
      const vec factor = weight_at(&pair->q, s, t) * (1.0 / nodes) * vec_dot(pair->nu, z) * root;
      sum = vec_add_scaled(factor, (vec_complex){M_2_PI * root - h1.im, h1.re}, sum);
    }
  }
  return sum;
}

vec_complex IDBF_TUNED(idbf_pair_near)(const vec_pair *pair, int terms) {
  /* The TM EFIE is worth a copy without the other terms. */
  return terms == PAIR_SEGMENT ? integrate(pair, PAIR_SEGMENT) : integrate(pair, terms);
}
