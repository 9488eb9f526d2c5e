/* The smooth curves of the built-in shapes, and points at equal distances along them. */
#ifndef IDBF_GEOMETRY_CURVE_H
#define IDBF_GEOMETRY_CURVE_H

#include "base/error.h"
#include "geometry/point.h"

typedef enum idbf_curve_kind {
  IDBF_CURVE_STRAIGHT = 0, /* has a length and no formula */
  IDBF_CURVE_CIRCLE,
  IDBF_CURVE_SPIRAL,
  IDBF_CURVE_KITE
} idbf_curve_kind;

typedef struct idbf_curve {
  idbf_curve_kind kind;
  double radius;   /* of a circle */
  double from, to; /* the range of the parameter, in radians */
  double length;
} idbf_curve;

/* The parameter of a curve as a function of the distance along it. */
typedef struct idbf_ruler idbf_ruler;

/* With its length. */
idbf_curve idbf_curve_make(idbf_curve_kind kind, double radius, double from, double to);

idbf_point idbf_curve_point(const idbf_curve *curve, double parameter);

/* Widens `box` to hold the curve, given that it holds the ends. */
void idbf_curve_bound(const idbf_curve *curve, idbf_box *box);

/* Null with `error` set on failure. Released with free(). */
idbf_ruler *idbf_ruler_create(const idbf_curve *curve, idbf_error *error);

/* The point at `fraction` (0 to 1) of the length. It lies on the curve to rounding. */
idbf_point idbf_ruler_point(const idbf_ruler *ruler, double fraction);

#endif
