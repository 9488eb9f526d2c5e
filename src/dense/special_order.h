/* What the Bessel function J_n needs to know about its order: see dense/special_bessel.h. */
#ifndef IDBF_DENSE_SPECIAL_ORDER_H
#define IDBF_DENSE_SPECIAL_ORDER_H

enum { IDBF_BESSEL_MAX_ORDER = 1000000, IDBF_BESSEL_TERMS = 6, IDBF_DEBYE_TERMS = 12 };

typedef struct idbf_bessel {
  int order;   /* |n| */
  double sign; /* J_n / J_|n| */

  /* Hankel's expansion, for t = x / (2 pi) >= far:
   * J_n = (p cos(2 pi (t + turns)) - q sin(2 pi (t + turns)) / t) / sqrt(t), p and q in 1 / t^2. */
  double far, turns, p[IDBF_BESSEL_TERMS], q[IDBF_BESSEL_TERMS];

  /* Debye's expansions hold for x outside the band around the turning point x = |n|. His polynomial
   * U_k(p) is p^k times debye[k] in p^2. */
  double band_low, band_high, debye[IDBF_DEBYE_TERMS + 1][IDBF_DEBYE_TERMS + 1];

  /* An order for which the whole band lies below its own band, to recur down from; or 0 if the
   * function of that order could underflow. */
  int start;
} idbf_bessel;

/* For |order| <= IDBF_BESSEL_MAX_ORDER. */
void idbf_bessel_init(idbf_bessel *bessel, int order);

#endif
