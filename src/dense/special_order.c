#include "dense/special_order.h"

#include <math.h>
#include <stdlib.h>

/* The first term that an expansion leaves out, relative to its leading one. */
static const double truncation = 2e-15;

static void prepare_hankel(idbf_bessel *bessel) {
  const double n = bessel->order;
  double term = bessel->sign / M_PI; /* of 1 / t^k */
  bessel->turns = -(2 * (bessel->order % 4) + 1) / 8.0;
  for (int k = 0; k < 2 * IDBF_BESSEL_TERMS + 2; k++) {
    if (k >= 2 * IDBF_BESSEL_TERMS)
      bessel->far = fmax(bessel->far, pow(fabs(term) * M_PI / truncation, 1.0 / k));
    else
      (k % 2 ? bessel->q : bessel->p)[k / 2] = k % 4 < 2 ? term : -term;
    term *= (2 * n - 2 * k - 1) * (2 * n + 2 * k + 1) / (16 * M_PI * (k + 1));
  }
}

/* U_{k+1}(p) = p^2 (1 - p^2) U_k'(p) / 2 + the integral of (1 - 5 p^2) U_k(p) / 8. */
static void prepare_debye(idbf_bessel *bessel) {
  bessel->debye[0][0] = 1;
  for (int k = 0; k < IDBF_DEBYE_TERMS; k++)
    for (int j = 0; j <= k; j++) {
      const double power = k + 2 * j, c = bessel->debye[k][j];
      bessel->debye[k + 1][j] += c * (power / 2 + 1 / (8 * (power + 1)));
      bessel->debye[k + 1][j + 1] -= c * (power / 2 + 5 / (8 * (power + 3)));
    }
}

/* The least sqrt|x^2 - n^2| at which Debye's expansions of order n are accurate. */
static double debye_distance(const idbf_bessel *bessel, double n) {
  double s = 16;
  for (;;) {
    double term = 0;
    for (int j = IDBF_DEBYE_TERMS; j >= 0; j--)
      term = term * (n / s) * (n / s) + fabs(bessel->debye[IDBF_DEBYE_TERMS][j]);
    if (term <= truncation * pow(s, IDBF_DEBYE_TERMS)) return s;
    s *= 1.03125;
  }
}

void idbf_bessel_init(idbf_bessel *bessel, int order) {
  *bessel = (idbf_bessel){.order = abs(order), .sign = order < 0 && order % 2 ? -1 : 1};
  prepare_hankel(bessel);
  prepare_debye(bessel);
  const double n = bessel->order, s = debye_distance(bessel, n);
  bessel->band_low = sqrt(fmax(0, (n - s) * (n + s)));
  bessel->band_high = hypot(n, s);
  if (bessel->band_low < n / 2 || n == 0) return;
  bessel->start = bessel->order;
  while (bessel->start < hypot(bessel->band_high, debye_distance(bessel, bessel->start + 1)))
    bessel->start += (int)cbrt(n);
}
