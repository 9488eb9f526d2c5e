/* Segments and their tests, one in each lane. For tuned sources. */
#ifndef IDBF_SCATTER_LANES_H
#define IDBF_SCATTER_LANES_H

#include "dense/special_lanes.h"
#include "scatter/entries.h"

typedef struct vec_point {
  vec x, y;
} vec_point;

typedef struct vec_segment {
  vec_point middle, along;
} vec_segment;

/* A segment with the weights of idbf_tests. */
typedef struct vec_test {
  vec_segment segment;
  vec length, side, e, m;
} vec_test;

IDBF_INLINE vec vec_dot(vec_point a, vec_point b) {
  return vec_muladd(a.x, b.x, a.y * b.y);
}

/* The normal on the right, as long as `a`. */
IDBF_INLINE vec_point vec_normal(vec_point a) {
  return (vec_point){a.y, -a.x};
}

IDBF_INLINE vec_complex vec_times(vec_complex a, vec_complex b) {
  return (vec_complex){vec_muladd(a.re, b.re, -(a.im * b.im)), vec_muladd(a.re, b.im, a.im * b.re)};
}

IDBF_INLINE vec_complex vec_scaled(vec factor, vec_complex a) {
  return (vec_complex){factor * a.re, factor * a.im};
}

/* factor * a + b */
IDBF_INLINE vec_complex vec_add_scaled(vec factor, vec_complex a, vec_complex b) {
  return (vec_complex){vec_muladd(factor, a.re, b.re), vec_muladd(factor, a.im, b.im)};
}

IDBF_INLINE vec_segment gather_segments(const idbf_element *const *at) {
#define IDBF_MIDDLE_X(i) at[i]->x
#define IDBF_MIDDLE_Y(i) at[i]->y
#define IDBF_ALONG_X(i) at[i]->ax
#define IDBF_ALONG_Y(i) at[i]->ay
  return (vec_segment){{{IDBF_EACH_LANE(IDBF_MIDDLE_X)}, {IDBF_EACH_LANE(IDBF_MIDDLE_Y)}},
                       {{IDBF_EACH_LANE(IDBF_ALONG_X)}, {IDBF_EACH_LANE(IDBF_ALONG_Y)}}};
}

IDBF_INLINE vec gather_scales(const idbf_element *const *at) {
#define IDBF_SCALE(i) at[i]->scale
  return (vec){IDBF_EACH_LANE(IDBF_SCALE)};
}

IDBF_INLINE vec_test gather_tests(const idbf_tests *tests, const idbf_element *const *at) {
#define IDBF_SIDE(i) at[i]->side
#define IDBF_WEIGHT(i) tests->weights[at[i]->contour]
  const vec_segment segment = gather_segments(at);
  const vec side = {IDBF_EACH_LANE(IDBF_SIDE)};
  const vec e = tests->weights ? (vec){IDBF_EACH_LANE(IDBF_WEIGHT)} : vec_broadcast(1);
  return (vec_test){segment, vec_sqrt(vec_dot(segment.along, segment.along)), side, e,
                    (1 - e) * side};
}

/* The segments of up to IDBF_LANES rows in at[0], and those before them in at[1] if `rooftops`.
 * Spare lanes repeat the last row. */
IDBF_INLINE void locate_rows(const idbf_tests *tests, const int64_t *rows, int64_t count,
                             bool rooftops, const idbf_element *at[2][IDBF_LANES]) {
#pragma GCC unroll 8
  for (int lane = 0; lane < IDBF_LANES; lane++) {
    at[0][lane] = tests->elements + rows[lane < count ? lane : count - 1];
    at[1][lane] = rooftops ? tests->elements + at[0][lane]->previous : at[0][lane];
  }
}

/* On half 0, its own segment, a rooftop is 1/2 - s for s from -1/2 to 1/2; on half 1 it is
 * 1/2 + s. */
IDBF_INLINE double slope_of_half(int half) {
  return half ? 1 : -1;
}

IDBF_INLINE void store_rows(idbf_complex *to, vec_complex value, int64_t count) {
  if (count >= IDBF_LANES)
    vec_store_complex((double *)to, value.re, value.im);
  else
    vec_store_complex_leading((double *)to, value.re, value.im, count);
}

#endif
