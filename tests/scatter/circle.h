/* Series solutions for the unit circle and the annulus. Angles are in radians. */
#ifndef IDBF_TESTS_SCATTER_CIRCLE_H
#define IDBF_TESTS_SCATTER_CIRCLE_H

#include <idbf_base.h>

enum { CIRCLE_ORDERS = 400 };

/* The scattered field is the sum over n of -incident_n ratio_n H_n(k r) exp(j n angle). */
typedef struct circle {
  double k;
  bool te;
  int orders;
  idbf_complex ratio[CIRCLE_ORDERS], on_surface[CIRCLE_ORDERS];
} circle;

circle make_circle(double k, bool te);

/* For a plane wave from the angle 0. */
idbf_complex circle_far_field(const circle *c, double angle);
idbf_complex circle_current(const circle *c, double angle);

/* The total field outside, for a line source at (source, 0), or for that wave if `source` is 0. */
idbf_complex circle_field(const circle *c, double source, double x, double y);

/* The voltage at a radius for 1 A into a hole of radius 0.1, between plates 0.01 apart. */
idbf_complex annulus_voltage(double k, double radius);

#endif
