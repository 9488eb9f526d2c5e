#include "geometry/outline.h"

#include "base/memory.h"

int64_t idbf_outline_bytes(const idbf_outline *outline) {
  return (int64_t)sizeof *outline + outline->contours * (int64_t)sizeof(idbf_contour) +
         outline->runs * (int64_t)sizeof(idbf_run) +
         outline->vertices * (int64_t)sizeof(idbf_point);
}

idbf_outline *idbf_outline_allocate(int64_t contours, int64_t runs, int64_t vertices,
                                    idbf_error *error) {
  const idbf_outline counts = {.contours = contours, .runs = runs, .vertices = vertices};
  idbf_outline *outline = idbf_allocate_zeroed(idbf_outline_bytes(&counts), 1, error);
  if (!outline) return NULL;
  outline->contours = contours;
  outline->runs = runs;
  outline->vertices = vertices;
  return outline;
}

double idbf_outline_side_length(const idbf_outline *outline, int64_t run, int64_t side) {
  if (outline->built_in) return outline->curves[run].length;
  const idbf_point *ends =
      idbf_outline_vertices(outline) + idbf_outline_runs(outline)[run].first_vertex + side;
  return idbf_point_distance(ends[0], ends[1]);
}

void idbf_outline_measure(idbf_outline *outline) {
  outline->bounds = IDBF_EMPTY_BOX;
  for (int64_t c = 0; c < outline->contours; c++)
    outline->closed_contours += idbf_outline_contours(outline)[c].closed;
  for (int64_t v = 0; v < outline->vertices; v++)
    idbf_box_include(&outline->bounds, idbf_outline_vertices(outline)[v]);
  for (int64_t r = 0; r < outline->runs; r++) {
    const idbf_run *run = idbf_outline_runs(outline) + r;
    double length = 0;
    for (int64_t s = 0; s < run->sides; s++)
      length += idbf_outline_side_length(outline, r, s);
    idbf_outline_contours(outline)[run->contour].length += length;
    outline->length += length;
    if (outline->built_in) idbf_curve_bound(&outline->curves[r], &outline->bounds);
  }
}
