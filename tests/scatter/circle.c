#include "circle.h"

#include <complex.h>
#include <math.h>

static const double eta = 376.730313668;

static idbf_complex hankel(int n, double x) {
  return jn(n, x) - I * yn(n, x);
}

static idbf_complex power_of_j(int n) {
  return (idbf_complex[]){1, I, -1, -I}[n % 4];
}

/* exp(j n angle) + exp(-j n angle), counting n = 0 once. */
static double both_ways(int n, double angle) {
  return n ? 2 * cos(n * angle) : 1;
}

circle make_circle(double k, bool te) {
  circle c = {.k = k, .te = te, .orders = (int)fmin(CIRCLE_ORDERS, k + 6 * cbrt(k) + 12)};
  for (int n = 0; n < c.orders; n++) {
    const idbf_complex h = te ? (hankel(n - 1, k) - hankel(n + 1, k)) / 2 : hankel(n, k);
    c.ratio[n] = creal(h) / h;
    /* By the Wronskian: J_z for TM, and J_phi = -H_z for TE. */
    c.on_surface[n] = 2 / (M_PI * k * h) * (te ? I : 1 / eta);
  }
  return c;
}

idbf_complex circle_far_field(const circle *c, double angle) {
  idbf_complex sum = 0;
  for (int n = 0; n < c->orders; n++)
    sum -= power_of_j(2 * n) * c->ratio[n] * both_ways(n, angle);
  return sum * (1 + I) / sqrt(M_PI * c->k);
}

idbf_complex circle_current(const circle *c, double angle) {
  idbf_complex sum = 0;
  for (int n = 0; n < c->orders; n++)
    sum += power_of_j(n) * c->on_surface[n] * both_ways(n, angle);
  return sum;
}

idbf_complex circle_field(const circle *c, double source, double x, double y) {
  idbf_complex sum = source ? hankel(0, c->k * hypot(x - source, y)) : cexp(I * c->k * x);
  for (int n = 0; n < c->orders; n++)
    sum -= (source ? hankel(n, c->k * source) : power_of_j(n)) * c->ratio[n] *
           hankel(n, c->k * hypot(x, y)) * both_ways(n, atan2(y, x));
  return sum;
}

idbf_complex annulus_voltage(double k, double radius) {
  const double a = 0.1, gap = 0.01;
  return I * eta * gap / (2 * M_PI * a) * (j0(k * radius) * y1(k) - y0(k * radius) * j1(k)) /
         (j1(k * a) * y1(k) - y1(k * a) * j1(k));
}
