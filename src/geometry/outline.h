/* The contours of a geometry, ready to be cut. An outline is one block of memory without pointers,
 * so that it can be sent as bytes and stand once per machine. */
#ifndef IDBF_GEOMETRY_OUTLINE_H
#define IDBF_GEOMETRY_OUTLINE_H

#include "base/error.h"
#include "geometry/curve.h"

#include <idbf_geometry.h>
#include <stddef.h>

enum { IDBF_NOTE_SIZE = 512, IDBF_LONGEST_RUN = 256 };

typedef struct idbf_contour {
  int64_t first_run, runs;
  int64_t depth; /* how many closed contours surround this one; if odd, it lies inside a body */
  double length;
  bool closed;
  /* Along a tangent (tx, ty), outward * (ty, -tx) points out of the body: +1 on an outer contour
   * that runs counter-clockwise and on a hole that runs clockwise, else -1. +1 if open. */
  int outward;
} idbf_contour;

/* A stretch of a contour that is in one piece in the input too: up to IDBF_LONGEST_RUN straight
 * sides, or the curve of a built-in shape, which counts as one side between its two ends. */
typedef struct idbf_run {
  int64_t contour;
  int64_t first_vertex, sides; /* side s joins vertices first_vertex + s and first_vertex + s + 1 */
  int64_t place;               /* among the runs, in the order of the input */
  bool reversed;               /* the input has it the other way round */
} idbf_run;

/* Followed in memory by its contours, its runs contour after contour, and its vertices. */
typedef struct idbf_outline {
  int64_t contours, closed_contours, runs, vertices;
  bool built_in;
  idbf_curve curves[2]; /* of the runs of a built-in shape */
  double length;
  idbf_box bounds;
  char note[IDBF_NOTE_SIZE];
} idbf_outline;

/* Zeroed but for the counts; null with `error` set on failure. Released with free(). */
idbf_outline *idbf_outline_allocate(int64_t contours, int64_t runs, int64_t vertices,
                                    idbf_error *error);

/* Sets closed_contours, the lengths and the bounds. */
void idbf_outline_measure(idbf_outline *outline);

int64_t idbf_outline_bytes(const idbf_outline *outline);
double idbf_outline_side_length(const idbf_outline *outline, int64_t run, int64_t side);

static inline idbf_contour *idbf_outline_contours(const idbf_outline *outline) {
  return (idbf_contour *)(outline + 1);
}

static inline idbf_run *idbf_outline_runs(const idbf_outline *outline) {
  return (idbf_run *)(idbf_outline_contours(outline) + outline->contours);
}

static inline idbf_point *idbf_outline_vertices(const idbf_outline *outline) {
  return (idbf_point *)(idbf_outline_runs(outline) + outline->runs);
}

/* The outline of a geometry, or null if it has no contours. Valid until they are replaced. */
const idbf_outline *idbf_geometry_outline(const idbf_geometry *geometry);

#endif
