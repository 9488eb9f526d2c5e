/* The Selig layout runs from the trailing edge round the nose and back. The Lednicer layout gives
 * two counts, then each surface from the nose. Neither need end on its first point. */
#include "geometry/airfoil.h"

#include <inttypes.h>
#include <string.h>

static idbf_box bounds_of(const idbf_node *nodes, int64_t count) {
  idbf_box bounds = IDBF_EMPTY_BOX;
  for (int64_t i = 0; i < count; i++)
    idbf_box_include(&bounds, nodes[i].point);
  return bounds;
}

/* The name .dat is given to any list of points, so the shape decides: an airfoil's ends are close
 * together, seen from its nose. The thicker the body, the less of a gap is taken for a blunt edge,
 * since a round one may be a cavity. */
static bool is_selig(const idbf_node *nodes, int64_t count, bool titled) {
  if (count < 4) return false;
  const idbf_point edge = idbf_point_between(nodes[0].point, nodes[count - 1].point, 0.5);
  idbf_point nose = edge;
  for (int64_t i = 0; i < count; i++)
    if (idbf_point_distance(edge, nodes[i].point) > idbf_point_distance(edge, nose))
      nose = nodes[i].point;
  const double chord = idbf_point_distance(edge, nose);
  double above = 0, below = 0;
  for (int64_t i = 0; i < count && chord > 0; i++) {
    above = fmax(above, idbf_point_turn(edge, nose, nodes[i].point) / chord);
    below = fmin(below, idbf_point_turn(edge, nose, nodes[i].point) / chord);
  }
  const double gap = idbf_point_distance(nodes[0].point, nodes[count - 1].point),
               thickness = above - below;
  if (thickness > 0.7 * chord) return titled && gap <= 0.05 * chord;
  const double base =
      2 * fabs(idbf_point_turn(edge, nose, nodes[0].point)); /* across the chord, times it */
  return gap <= 0.02 * chord || (gap <= 0.25 * chord && base <= 0.8 * thickness * chord);
}

/* Whether all stretches between these breaks are airfoils; if so, they become contours. */
static bool part_elements(idbf_sketch *sketch, unsigned breaks, bool titled) {
  idbf_node *nodes = idbf_sketch_nodes(sketch);
  for (int64_t first = 0, last = 0; first < sketch->count; first = last) {
    last = idbf_sketch_find_break(sketch, first, breaks);
    if (!is_selig(nodes + first, last - first, titled)) return false;
  }
  for (int64_t i = 0; i < sketch->count; i++)
    if (nodes[i].breaks & breaks) nodes[i].breaks |= IDBF_BREAK_CONTOUR;
  return true;
}

/* MSES parts the elements of a wing by the row "999.0 999.0". */
static void drop_separators(idbf_sketch *sketch) {
  idbf_node *nodes = idbf_sketch_nodes(sketch);
  int64_t kept = 0;
  for (int64_t i = 0; i < sketch->count; i++) {
    const bool far =
        kept > 0 && fabs(nodes[kept - 1].point.x) < 100 && fabs(nodes[kept - 1].point.y) < 100;
    if (!far || !idbf_point_equal(nodes[i].point, (idbf_point){999, 999}))
      nodes[kept++] = nodes[i];
    else if (i + 1 < sketch->count)
      nodes[i + 1].breaks |= IDBF_BREAK_CONTOUR;
  }
  sketch->count = kept;
}

/* Whether two surfaces start together on the left and end together on the right. */
static bool is_lednicer(const idbf_node *nodes, int64_t upper, int64_t lower) {
  const idbf_box box = bounds_of(nodes, upper + lower);
  const double margin = 0.05 * (box.upper.x - box.lower.x);
  return upper >= 3 && lower >= 3 && margin > 0 &&
         idbf_point_distance(nodes[0].point, nodes[upper].point) <= margin &&
         fmax(nodes[0].point.x, nodes[upper].point.x) <= box.lower.x + margin &&
         fmin(nodes[upper - 1].point.x, nodes[upper + lower - 1].point.x) >= box.upper.x - margin;
}

/* Replaces the counts by a second copy of the nose, where the two surfaces then meet. */
static void arrange_lednicer(idbf_sketch *sketch, int64_t upper) {
  idbf_node *nodes = idbf_sketch_nodes(sketch);
  memmove(nodes, nodes + 1, (size_t)upper * sizeof *nodes);
  nodes[upper] = nodes[0];
  for (int64_t i = 0; i < sketch->count; i++)
    nodes[i].breaks = i == upper ? IDBF_BREAK_CONTOUR : 0;
}

/* Deals with a first row that may be two counts. */
static idbf_status take_counts(idbf_sketch *sketch, const idbf_listing *listing, bool *lednicer,
                               idbf_error *error) {
  idbf_node *nodes = idbf_sketch_nodes(sketch);
  const double a = nodes[0].point.x, b = nodes[0].point.y;
  const int64_t rest = sketch->count - 1;
  if (a != floor(a) || b != floor(b) || a < 3 || b < 1 || rest < 3) return IDBF_OK;
  const idbf_box box = bounds_of(nodes + 1, rest);
  const bool outlier = a > box.upper.x + 2 * idbf_box_size(box);
  *lednicer = a + b == (double)rest && is_lednicer(nodes + 1, (int64_t)a, (int64_t)b);
  if (*lednicer) {
    arrange_lednicer(sketch, (int64_t)a);
  } else if (outlier && a == (double)rest && b <= 3) {
    idbf_note_add(sketch->note, "line %" PRId64 " is taken as the number of points",
                  nodes[0].origin);
    memmove(nodes, nodes + 1, (size_t)rest * sizeof *nodes);
    sketch->count = rest;
  } else if (outlier && b > box.upper.y + 2 * idbf_box_size(box) &&
             (listing->dat || a + b == (double)rest)) {
    return idbf_fail(error, IDBF_ERROR_CONTENT,
                     "line %" PRId64
                     " gives %g and %g points for the surfaces of an airfoil, but the %" PRId64
                     " points that follow are not two such surfaces, each from the nose",
                     nodes[0].origin, a, b, rest);
  }
  return IDBF_OK;
}

idbf_status idbf_airfoil_recognise(idbf_sketch *sketch, const idbf_listing *listing, bool *airfoil,
                                   idbf_error *error) {
  *airfoil = false;
  if (listing->labelled) return IDBF_OK;
  IDBF_TRY(take_counts(sketch, listing, airfoil, error));
  if (listing->dat && !*airfoil) {
    drop_separators(sketch);
    *airfoil = part_elements(sketch, IDBF_BREAK_CONTOUR | IDBF_BREAK_BLANK, listing->titled) ||
               part_elements(sketch, IDBF_BREAK_CONTOUR, listing->titled);
  }
  sketch->bounds = bounds_of(idbf_sketch_nodes(sketch), sketch->count);
  return IDBF_OK;
}
