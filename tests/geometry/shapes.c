/* The built-in shapes against their formulas. */
#include "geometry/shapes.h"
#include "support.h"

#include <idbf.h>

/* How far a point is from being on a shape. */
static double defect(const char *name, idbf_point p, int64_t contour) {
  const double r = hypot(p.x, p.y);
  if (strcmp(name, "strip") == 0) return fabs(p.y);
  if (strcmp(name, "corner") == 0) return fabs(p.y - fabs(p.x));
  if (strcmp(name, "spiral") == 0) return fabs(remainder(r - atan2(p.y, p.x) / (2 * M_PI), 1));
  if (strcmp(name, "kite") != 0) return fabs(r - (contour == 0 ? 1 : 0.25));
  const double sine = p.y / 1.5, cosine = p.x - 0.65 * (1 - 2 * sine * sine) + 0.65;
  return fabs(hypot(sine, cosine) - 1);
}

typedef struct facts {
  const char *name;
  int closed;
  double length;
  idbf_point start, end;
} facts;

static void test_cut(const facts *shape, const idbf_outline *outline, int64_t count) {
  idbf_error error = {0};
  idbf_cut cut;
  const idbf_status status = idbf_cut_by_count(outline, count, &cut, &error);
  CHECK(status == (count < 3 * (int64_t)shape->closed ? IDBF_ERROR_ARGUMENT : IDBF_OK));
  if (status != IDBF_OK) return;
  CHECK(cut.segments == count && cut.in_input_order);
  check_cut(&cut);
  idbf_segment *segments = all_segments(&cut);
  double off_curve = 0, uneven = 0;
  for (const idbf_segment *s = segments; s < segments + count; s++) {
    off_curve = fmax(off_curve, defect(shape->name, s->end, s->contour));
    uneven = fmax(uneven,
                  fabs(idbf_point_distance(s->start, s->end) * (double)count / shape->length - 1));
  }
  CHECK_AT_MOST(off_curve, 2e-15);
  if (count >= 50000) CHECK_AT_MOST(uneven, 1e-6);
  CHECK_AT_MOST(idbf_point_distance(segments[0].start, shape->start), 1e-15);
  CHECK_AT_MOST(idbf_point_distance(segments[count - 1].end, shape->end), 1e-15);
  free(segments);
  idbf_cut_free(&cut);
}

static void test_sizes(const idbf_outline *outline) {
  idbf_error error = {0};
  idbf_cut cut;
  idbf_segment last;
  const int64_t count = (INT64_C(1) << 33) + 1;
  if (CHECK(idbf_cut_by_count(outline, count, &cut, &error) == IDBF_OK)) {
    idbf_cut_segments(&cut, count - 1, 1, &last);
    CHECK(last.position == count - 1 && idbf_cut_segment_at(&cut, count - 1) == count - 1);
    CHECK_AT_MOST(
        fabs(idbf_point_distance(last.start, last.end) * (double)count / outline->length - 1),
        1e-4);
  }
  idbf_cut_free(&cut);
  CHECK(idbf_cut_by_length(outline, outline->length / 1000, &cut, &error) == IDBF_OK &&
        cut.segments == 1000);
  idbf_cut_free(&cut);
  CHECK(idbf_cut_by_length(outline, 100, &cut, &error) == IDBF_OK);
  CHECK(cut.segments >= 32 * outline->contours && cut.segments <= 64);
  check_cut(&cut);
  idbf_cut_free(&cut);
  CHECK(idbf_cut_by_count(outline, IDBF_MAX_SIZE + 1, &cut, &error) == IDBF_ERROR_LIMIT);
  CHECK(idbf_cut_by_count(outline, 0, &cut, &error) == IDBF_ERROR_ARGUMENT);
  CHECK(idbf_cut_by_length(outline, 1e-320, &cut, &error) == IDBF_ERROR_LIMIT);
  CHECK(idbf_cut_by_length(outline, NAN, &cut, &error) == IDBF_ERROR_ARGUMENT);
}

/* The bounds are those of the curve, not of its ends. */
static void test_bounds(const idbf_outline *outline) {
  idbf_error error = {0};
  idbf_cut cut;
  if (!CHECK(idbf_cut_by_count(outline, 20000, &cut, &error) == IDBF_OK)) return;
  idbf_segment *segments = all_segments(&cut);
  idbf_box box = {segments->start, segments->start};
  for (int64_t i = 0; i < cut.segments; i++)
    idbf_box_include(&box, segments[i].end);
  CHECK_AT_MOST(idbf_point_distance(box.lower, outline->bounds.lower), 1e-6);
  CHECK_AT_MOST(idbf_point_distance(box.upper, outline->bounds.upper), 1e-6);
  free(segments);
  idbf_cut_free(&cut);
}

static double spiral_length(double u) {
  return (u * sqrt(1 + u * u) + asinh(u)) / (4 * M_PI);
}

/* The trapezoidal rule converges geometrically on a periodic function. */
static double kite_length(void) {
  double sum = 0;
  for (int i = 0; i < 1000; i++) {
    const double t = 2 * M_PI * i / 1000;
    sum += hypot(sin(t) + 1.3 * sin(2 * t), 1.5 * cos(t));
  }
  return sum * 2 * M_PI / 1000;
}

int main(void) {
  const double c = cos(M_PI / 12), s = sin(M_PI / 12);
  const facts shapes[] = {
      {"circle", 1, 2 * M_PI, {1, 0}, {1, 0}},
      {"arc", 0, M_PI, {1, 0}, {-1, 0}},
      {"spiral", 0, spiral_length(4 * M_PI) - spiral_length(2 * M_PI), {1, 0}, {2, 0}},
      {"strip", 0, 2, {-1, 0}, {1, 0}},
      {"corner", 0, 2 * M_SQRT2, {-1, 1}, {1, 1}},
      {"cavity", 0, 11 * M_PI / 6, {c, s}, {c, -s}},
      {"kite", 1, kite_length(), {1, 0}, {1, 0}},
      {"annulus", 2, 2.5 * M_PI, {1, 0}, {0.25, 0}}};
  static const int64_t counts[] = {1, 2, 3, 5, 6, 7, 101, 50000};
  idbf_error error = {0};
  for (int i = 0; i < 8; i++) {
    idbf_outline *outline = idbf_shape_outline(idbf_geometry_shape_name(i), 0.25, &error);
    if (!outline) return 1;
    CHECK(outline->closed_contours == shapes[i].closed);
    CHECK_AT_MOST(fabs(outline->length - shapes[i].length), 1e-12);
    for (int64_t k = 0; k < outline->contours; k++)
      CHECK(idbf_outline_contours(outline)[k].outward == (k == 0 ? 1 : -1));
    for (int k = 0; k < 8; k++)
      test_cut(&shapes[i], outline, counts[k]);
    test_sizes(outline);
    test_bounds(outline);
    free(outline);
  }
  CHECK(!idbf_geometry_shape_name(8) && !idbf_geometry_shape_name(-1));
  CHECK(!idbf_shape_outline("square", 0.1, &error) && strstr(error.message, "circle, arc, spiral"));
  return check_finish();
}
