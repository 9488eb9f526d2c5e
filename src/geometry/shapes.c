#include "geometry/shapes.h"

#include <stdio.h>
#include <string.h>

typedef struct shape {
  const char *name;
  idbf_curve_kind kind;
  bool closed, has_hole;
  double from, to; /* of a curve */
  int sides;       /* of a polyline */
  idbf_point corners[3];
} shape;

static const shape shapes[] = {
    {"circle", IDBF_CURVE_CIRCLE, .closed = true, .to = 2 * M_PI},
    {"arc", IDBF_CURVE_CIRCLE, .to = M_PI},
    {"spiral", IDBF_CURVE_SPIRAL, .to = 2 * M_PI},
    {"strip", IDBF_CURVE_STRAIGHT, .sides = 1, .corners = {{-1, 0}, {1, 0}}},
    {"corner", IDBF_CURVE_STRAIGHT, .sides = 2, .corners = {{-1, 1}, {0, 0}, {1, 1}}},
    {"cavity", IDBF_CURVE_CIRCLE, .from = M_PI / 12, .to = 23 * M_PI / 12},
    {"kite", IDBF_CURVE_KITE, .closed = true, .to = 2 * M_PI},
    {"annulus", IDBF_CURVE_CIRCLE, .closed = true, .has_hole = true, .to = 2 * M_PI}};

enum { SHAPES = sizeof shapes / sizeof *shapes };

const char *idbf_geometry_shape_name(int index) {
  return index >= 0 && index < SHAPES ? shapes[index].name : NULL;
}

static idbf_outline *polyline_outline(const shape *form, idbf_error *error) {
  idbf_outline *outline = idbf_outline_allocate(1, form->sides, form->sides + 1, error);
  if (!outline) return NULL;
  *idbf_outline_contours(outline) = (idbf_contour){.runs = form->sides, .outward = 1};
  memcpy(idbf_outline_vertices(outline), form->corners,
         (size_t)outline->vertices * sizeof(idbf_point));
  for (int s = 0; s < form->sides; s++) {
    idbf_outline_runs(outline)[s] = (idbf_run){.first_vertex = s, .sides = 1, .place = s};
    outline->curves[s].length = idbf_point_distance(form->corners[s], form->corners[s + 1]);
  }
  return outline;
}

static idbf_outline *curved_outline(const shape *form, double inner_radius, idbf_error *error) {
  const int64_t contours = form->has_hole ? 2 : 1;
  idbf_outline *outline = idbf_outline_allocate(contours, contours, 2 * contours, error);
  for (int64_t c = 0; outline && c < contours; c++) {
    const idbf_curve curve =
        idbf_curve_make(form->kind, c == 0 ? 1 : inner_radius, form->from, form->to);
    idbf_point *ends = idbf_outline_vertices(outline) + 2 * c;
    ends[0] = idbf_curve_point(&curve, curve.from);
    ends[1] = form->closed ? ends[0] : idbf_curve_point(&curve, curve.to);
    outline->curves[c] = curve;
    idbf_outline_runs(outline)[c] =
        (idbf_run){.contour = c, .first_vertex = 2 * c, .sides = 1, .place = c};
    idbf_outline_contours(outline)[c] = (idbf_contour){
        .first_run = c, .runs = 1, .depth = c, .closed = form->closed, .outward = c == 0 ? 1 : -1};
  }
  return outline;
}

static void refuse_name(const char *name, idbf_error *error) {
  char known[128] = "";
  for (int i = 0; i < SHAPES; i++) {
    const size_t used = strlen(known);
    (void)snprintf(known + used, sizeof known - used, "%s%s", i ? ", " : "", shapes[i].name);
  }
  idbf_error_record(error, IDBF_ERROR_ARGUMENT, "unknown shape '%.60s'; the shapes are %s", name,
                    known);
}

idbf_outline *idbf_shape_outline(const char *name, double inner_radius, idbf_error *error) {
  for (const shape *form = shapes; form < shapes + SHAPES; form++) {
    if (strcmp(name, form->name) != 0) continue;
    idbf_outline *outline = form->kind == IDBF_CURVE_STRAIGHT
                                ? polyline_outline(form, error)
                                : curved_outline(form, inner_radius, error);
    if (!outline) return NULL;
    outline->built_in = true;
    idbf_outline_measure(outline);
    return outline;
  }
  refuse_name(name, error);
  return NULL;
}
