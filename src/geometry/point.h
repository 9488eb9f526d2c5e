/* Points in the plane. */
#ifndef IDBF_GEOMETRY_POINT_H
#define IDBF_GEOMETRY_POINT_H

#include <math.h>
#include <stdbool.h>

typedef struct idbf_point {
  double x, y;
} idbf_point;

/* Coordinates are kept far from the range where their squares overflow or vanish. */
#define IDBF_LARGEST_COORDINATE 1e30
#define IDBF_SMALLEST_EXTENT 1e-30

static inline bool idbf_point_equal(idbf_point a, idbf_point b) {
  return a.x == b.x && a.y == b.y;
}

static inline double idbf_point_distance(idbf_point a, idbf_point b) {
  return sqrt((b.x - a.x) * (b.x - a.x) + (b.y - a.y) * (b.y - a.y));
}

/* Twice the area of the triangle a, b, c: positive if it runs counter-clockwise. */
static inline double idbf_point_turn(idbf_point a, idbf_point b, idbf_point c) {
  return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
}

/* The point that is `fraction` of the way from a to b. */
static inline idbf_point idbf_point_between(idbf_point a, idbf_point b, double fraction) {
  return (idbf_point){a.x + fraction * (b.x - a.x), a.y + fraction * (b.y - a.y)};
}

typedef struct idbf_box {
  idbf_point lower, upper;
} idbf_box;

#define IDBF_EMPTY_BOX ((idbf_box){{INFINITY, INFINITY}, {-INFINITY, -INFINITY}})

static inline void idbf_box_include(idbf_box *box, idbf_point p) {
  if (p.x < box->lower.x) box->lower.x = p.x;
  if (p.y < box->lower.y) box->lower.y = p.y;
  if (p.x > box->upper.x) box->upper.x = p.x;
  if (p.y > box->upper.y) box->upper.y = p.y;
}

static inline double idbf_box_size(idbf_box box) {
  return idbf_point_distance(box.lower, box.upper);
}

#endif
