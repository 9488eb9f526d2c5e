#include "geometry/curve.h"

#include "base/memory.h"

/* With this many cubic pieces, equal steps differ in length by less than 1e-6 on the kite, the
 * least even of the curves. */
enum { PIECES = 4096, PANELS = 256 };

struct idbf_ruler {
  idbf_curve curve;
  double parameter[PIECES + 1]; /* at equal distances along the curve */
  double slope[PIECES + 1];     /* its change per piece */
};

idbf_point idbf_curve_point(const idbf_curve *curve, double parameter) {
  const double c = cos(parameter), s = sin(parameter);
  if (curve->kind == IDBF_CURVE_KITE) return (idbf_point){c - 1.3 * s * s, 1.5 * s};
  const double r = curve->kind == IDBF_CURVE_SPIRAL ? 1 + parameter / (2 * M_PI) : curve->radius;
  return (idbf_point){r * c, r * s};
}

static idbf_point velocity(const idbf_curve *curve, double parameter) {
  const double c = cos(parameter), s = sin(parameter);
  if (curve->kind == IDBF_CURVE_KITE) return (idbf_point){-s - 2.6 * s * c, 1.5 * c};
  const idbf_point p = idbf_curve_point(curve, parameter);
  const double growth = curve->kind == IDBF_CURVE_SPIRAL ? 1 / (2 * M_PI) : 0;
  return (idbf_point){growth * c - p.y, growth * s + p.x};
}

static double speed(const idbf_curve *curve, double parameter) {
  return idbf_point_distance((idbf_point){0, 0}, velocity(curve, parameter));
}

/* By the three-point Gauss rule on each panel. */
static double integrate_speed(const idbf_curve *curve) {
  const double half = (curve->to - curve->from) / (2 * PANELS), offset = half * sqrt(0.6);
  double sum = 0;
  for (int i = 0; i < PANELS; i++) {
    const double t = curve->from + (2 * i + 1) * half;
    sum += 5 * speed(curve, t - offset) + 8 * speed(curve, t) + 5 * speed(curve, t + offset);
  }
  return sum * half / 9;
}

idbf_curve idbf_curve_make(idbf_curve_kind kind, double radius, double from, double to) {
  idbf_curve curve = {kind, radius, from, to, radius * (to - from)};
  if (kind != IDBF_CURVE_CIRCLE) curve.length = integrate_speed(&curve);
  return curve;
}

/* The quadrant that the curve heads into. It changes where x or y is extreme. */
static int heading(const idbf_curve *curve, double parameter) {
  const idbf_point v = velocity(curve, parameter);
  return (v.x > 0) + 2 * (v.y > 0);
}

void idbf_curve_bound(const idbf_curve *curve, idbf_box *box) {
  if (curve->kind == IDBF_CURVE_STRAIGHT) return;
  const double step = (curve->to - curve->from) / PANELS;
  for (int i = 0; i < PANELS; i++) {
    double low = curve->from + i * step, high = curve->from + (i + 1) * step;
    const int before = heading(curve, low);
    if (before == heading(curve, high)) continue;
    for (int halving = 0; halving < 40; halving++) {
      const double middle = (low + high) / 2;
      *(heading(curve, middle) == before ? &low : &high) = middle;
    }
    idbf_box_include(box, idbf_curve_point(curve, low));
  }
}

/* Solves d(parameter)/d(distance) = 1/speed by the classical Runge-Kutta rule. */
idbf_ruler *idbf_ruler_create(const idbf_curve *curve, idbf_error *error) {
  idbf_ruler *ruler = IDBF_NEW(idbf_ruler, 1, error);
  if (!ruler) return NULL;
  ruler->curve = *curve;
  if (curve->kind == IDBF_CURVE_CIRCLE) return ruler;
  const double step = curve->length / PIECES;
  double t = curve->from;
  for (int i = 0; i <= PIECES; i++) {
    const double k1 = step / speed(curve, t), k2 = step / speed(curve, t + k1 / 2);
    const double k3 = step / speed(curve, t + k2 / 2), k4 = step / speed(curve, t + k3);
    ruler->parameter[i] = t;
    ruler->slope[i] = k1;
    t += (k1 + 2 * k2 + 2 * k3 + k4) / 6;
  }
  ruler->parameter[PIECES] = curve->to;
  return ruler;
}

idbf_point idbf_ruler_point(const idbf_ruler *ruler, double fraction) {
  const idbf_curve *curve = &ruler->curve;
  if (curve->kind == IDBF_CURVE_CIRCLE)
    return idbf_curve_point(curve, curve->from + fraction * (curve->to - curve->from));
  const int64_t i = idbf_min((int64_t)(fraction * PIECES), PIECES - 1);
  const double u = fraction * PIECES - (double)i;
  const double rise = ruler->parameter[i + 1] - ruler->parameter[i];
  const double bend = (1 - u) * (ruler->slope[i] - rise) - u * (ruler->slope[i + 1] - rise);
  return idbf_curve_point(curve, ruler->parameter[i] + u * (rise + (1 - u) * bend));
}
