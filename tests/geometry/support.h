/* What the tests of geometry share. */
#ifndef IDBF_TESTS_GEOMETRY_SUPPORT_H
#define IDBF_TESTS_GEOMETRY_SUPPORT_H

#include "base/random.h"
#include "check.h"
#include "geometry/cut.h"
#include "geometry/read.h"

#include <stdlib.h>
#include <string.h>

/* All segments of a cut. Released with free(). */
static inline idbf_segment *all_segments(const idbf_cut *cut) {
  idbf_segment *segments = calloc((size_t)cut->segments + 1, sizeof *segments);
  if (!segments) abort();
  idbf_cut_segments(cut, 0, cut->segments, segments);
  return segments;
}

/* What holds for every cut: contours are unbroken, segments are no longer than stated, positions
 * are a permutation, and a range is the same as that part of the whole. */
static inline void check_cut(const idbf_cut *cut) {
  idbf_segment *segments = all_segments(cut), part[3];
  int64_t faults = 0, moved = 0;
  for (int64_t i = 0; i < cut->segments; i++) {
    const idbf_segment *s = segments + i;
    const int64_t first = idbf_cut_contour_start(cut, s->contour),
                  last = idbf_cut_contour_start(cut, s->contour + 1) - 1;
    const bool closed = idbf_outline_contours(cut->outline)[s->contour].closed;
    const double length = idbf_point_distance(s->start, s->end);
    const double rounding = 1e-15 * (fabs(s->start.x) + fabs(s->start.y));
    faults +=
        i < first || i > last || !(length > 0 && length <= cut->longest * (1 + 1e-6) + rounding);
    faults += i < last ? !idbf_point_equal(s->end, s[1].start)
                       : closed != idbf_point_equal(s->end, segments[first].start);
    faults += idbf_cut_segment_at(cut, s->position) != i;
    moved += s->position != i;
    const int64_t count = cut->segments - i < 3 ? cut->segments - i : 3;
    idbf_cut_segments(cut, i, count, part);
    faults += part[count - 1].position != s[count - 1].position ||
              !idbf_point_equal(part[0].start, s->start) ||
              !idbf_point_equal(part[count - 1].end, s[count - 1].end);
  }
  CHECK_THAT(faults == 0, "%lld faults in a cut", (long long)faults);
  CHECK(moved == 0 || !cut->in_input_order);
  free(segments);
}

/* Checks a cut of the outline into at least this many segments. */
static inline void check_outline(const idbf_outline *outline, int segments) {
  idbf_error error = {0};
  idbf_cut cut;
  if (CHECK(idbf_cut_by_length(outline, outline->length / segments, &cut, &error) == IDBF_OK))
    check_cut(&cut);
  idbf_cut_free(&cut);
}

/* The area of the bodies, by the divergence theorem: right only if the normals point outward. */
static inline double body_area(const idbf_outline *outline) {
  double twice = 0;
  for (const idbf_run *run = idbf_outline_runs(outline);
       run < idbf_outline_runs(outline) + outline->runs; run++) {
    const idbf_contour *contour = idbf_outline_contours(outline) + run->contour;
    const idbf_point *p = idbf_outline_vertices(outline) + run->first_vertex;
    for (int64_t s = 0; s < run->sides && contour->closed; s++)
      twice += contour->outward * (p[s].x * p[s + 1].y - p[s].y * p[s + 1].x);
  }
  return twice / 2;
}

/* What reading a file should give: these figures, or else a refusal. */
typedef struct outcome {
  int open, closed;
  double length, area;
  const char *words; /* in the note, which is empty without them; or in the refusal */
} outcome;

#define REFUSED(words)                                                                             \
  { 0, 0, 0, 0, words }

static inline void check_reading(idbf_span bytes, idbf_reading reading, outcome expected,
                                 const char *label) {
  idbf_error error = {0};
  idbf_outline *outline = idbf_outline_from_bytes(bytes, reading, &error);
  if (!outline) {
    CHECK_THAT(expected.length == 0 && expected.words && strstr(error.message, expected.words),
               "'%s' is refused: %s", label, error.message);
    return;
  }
  CHECK_THAT(outline->contours == expected.open + expected.closed &&
                 outline->closed_contours == expected.closed &&
                 fabs(outline->length - expected.length) <= 1e-6 * expected.length &&
                 fabs(body_area(outline) - expected.area) <= 1e-6 * expected.area &&
                 (expected.words ? strstr(outline->note, expected.words) != NULL : !*outline->note),
             "'%s' gives %d contours, %d closed, of length %.9g and area %.9g, with the note '%s'",
             label, (int)outline->contours, (int)outline->closed_contours, outline->length,
             body_area(outline), outline->note);
  check_outline(outline, 50);
  free(outline);
}

#endif
