/* A line sweeps across the plane, keeping the sides that it cuts in order from below to above, as
 * in the algorithm of Shamos and Hoey. The first two sides to meet are neighbours in that order
 * before they do, and the side below a contour's first vertex tells how deeply it is nested.
 * Side v joins the vertices v and v + 1. */
#include "geometry/crossings.h"

#include "geometry/order.h"
#include "geometry/treap.h"

#include <inttypes.h>

typedef struct sweep {
  const idbf_sketch *sketch;
  const int64_t *origins;
  const idbf_point *vertices;
  idbf_contour *contours;
  double resolution;
  int32_t *contour_of; /* by vertex */
  int32_t *starts;     /* [contours + 1]: first vertices */
  bool *rightward;     /* by side: the line meets vertex v before v + 1 */
  idbf_stop *stops;    /* all vertices but the repeated one of a closed contour */
  int64_t stop_count;
  idbf_treap cut_sides;
} sweep;

/* The side that ends at a vertex, or -1. */
static int32_t side_before(const sweep *s, int32_t vertex) {
  const int32_t c = s->contour_of[vertex];
  if (vertex > s->starts[c]) return vertex - 1;
  return s->contours[c].closed ? s->starts[c + 1] - 2 : -1;
}

static int32_t side_after(const sweep *s, int32_t vertex) {
  return vertex + 1 < s->starts[s->contour_of[vertex] + 1] ? vertex : -1;
}

static idbf_status refuse(const sweep *s, int32_t a, int32_t b, const char *verb, idbf_point place,
                          idbf_error *error) {
  const int64_t *first = s->origins + idbf_min(a, b), *second = s->origins + idbf_max(a, b);
  const char *noun = s->sketch->noun;
  return idbf_fail(error, s->sketch->refusal,
                   "sides %s at (%.9g, %.9g): the one from %s %" PRId64 " to %s %" PRId64
                   " and the one from %s %" PRId64 " to %s %" PRId64 "%s",
                   verb, place.x, place.y, noun, first[0], noun, first[1], noun, second[0], noun,
                   second[1], *verb == 't' ? "; junctions are not supported" : "");
}

static bool lies_on(const sweep *s, idbf_point p, int32_t side) {
  const idbf_point a = s->vertices[side], b = s->vertices[side + 1];
  const double dx = b.x - a.x, dy = b.y - a.y;
  const double along = ((p.x - a.x) * dx + (p.y - a.y) * dy) / (dx * dx + dy * dy);
  const idbf_point nearest = along >= 1 ? b : idbf_point_between(a, b, along > 0 ? along : 0);
  return idbf_point_distance(p, nearest) <= s->resolution;
}

static idbf_status check_pair(const sweep *s, int32_t a, int32_t b, idbf_error *error) {
  if (a < 0 || b < 0 || a == b) return IDBF_OK;
  const bool a_then_b = side_before(s, b) == a, b_then_a = side_before(s, a) == b;
  const idbf_point ends[4] = {s->vertices[a], s->vertices[a + 1], s->vertices[b],
                              s->vertices[b + 1]};
  const bool shared[4] = {b_then_a, a_then_b, a_then_b, b_then_a};
  for (int e = 0; e < 4; e++)
    if (!shared[e] && lies_on(s, ends[e], e < 2 ? b : a))
      return refuse(s, a, b, a_then_b || b_then_a ? "overlap" : "touch", ends[e], error);
  if (a_then_b || b_then_a) return IDBF_OK;
  const double from = idbf_point_turn(ends[2], ends[3], ends[0]);
  const double to = idbf_point_turn(ends[2], ends[3], ends[1]);
  if (from * to >= 0) return IDBF_OK;
  /* Testing the point, not the signs of two more turns, is safe for sides along one line. */
  const idbf_point place = idbf_point_between(ends[0], ends[1], from / (from - to));
  return lies_on(s, place, b) ? refuse(s, a, b, "cross", place, error) : IDBF_OK;
}

/* Whether a side that the line has just met lies above one that it cuts. */
static bool is_above(const sweep *s, int32_t side, int32_t other) {
  const idbf_point left = s->vertices[other + !s->rightward[other]];
  const idbf_point right = s->vertices[other + s->rightward[other]];
  const idbf_point start = s->vertices[side + !s->rightward[side]];
  const idbf_point end = s->vertices[side + s->rightward[side]];
  return idbf_point_turn(left, right, idbf_point_equal(start, left) ? end : start) > 0;
}

/* How many closed contours surround the region just above a side. Until the sweep is over,
 * `outward` is +1 for counter-clockwise. */
static int64_t depth_above(const sweep *s, int32_t side) {
  if (side < 0) return 0;
  const idbf_contour *contour = &s->contours[s->contour_of[side]];
  return contour->depth + (contour->closed && (contour->outward > 0) == s->rightward[side]);
}

static idbf_status enter(sweep *s, int32_t side, idbf_error *error) {
  const idbf_treap_link *links = s->cut_sides.links;
  int32_t parent = -1;
  bool above = false;
  for (int32_t at = s->cut_sides.root; at >= 0; at = links[at].child[above]) {
    parent = at;
    above = is_above(s, side, at);
  }
  idbf_treap_insert(&s->cut_sides, side, parent, above);
  idbf_contour *contour = &s->contours[s->contour_of[side]];
  if (contour->depth < 0) contour->depth = depth_above(s, links[side].neighbour[0]);
  IDBF_TRY(check_pair(s, side, links[side].neighbour[0], error));
  return check_pair(s, side, links[side].neighbour[1], error);
}

static idbf_status leave(sweep *s, int32_t side, idbf_error *error) {
  idbf_treap_remove(&s->cut_sides, side);
  const int32_t *neighbour = s->cut_sides.links[side].neighbour;
  return check_pair(s, neighbour[0], neighbour[1], error);
}

/* Sides that end within the resolution of the line may touch and never be cut by it together. */
static idbf_status check_level(const sweep *s, const idbf_stop *stop, idbf_error *error) {
  const idbf_stop *end = s->stops + s->stop_count;
  for (const idbf_stop *other = stop + 1; other < end && other->at.x - stop->at.x <= s->resolution;
       other++) {
    const int32_t a = (int32_t)stop->item, b = (int32_t)other->item;
    const int32_t sides[4] = {side_before(s, a), side_after(s, a), side_before(s, b),
                              side_after(s, b)};
    for (int pair = 0; pair < 4; pair++)
      IDBF_TRY(check_pair(s, sides[pair / 2], sides[2 + pair % 2], error));
  }
  return IDBF_OK;
}

static idbf_status visit(sweep *s, int32_t vertex, idbf_error *error) {
  const int32_t before = side_before(s, vertex), after = side_after(s, vertex);
  if (before >= 0 && s->rightward[before]) IDBF_TRY(leave(s, before, error));
  if (after >= 0 && !s->rightward[after]) IDBF_TRY(leave(s, after, error));
  if (before >= 0 && !s->rightward[before]) IDBF_TRY(enter(s, before, error));
  if (after >= 0 && s->rightward[after]) IDBF_TRY(enter(s, after, error));
  return IDBF_OK;
}

static void prepare_contour(sweep *s, int32_t c) {
  idbf_contour *contour = &s->contours[c];
  const int32_t first = s->starts[c], last = s->starts[c + 1] - 1;
  double area = 0;
  for (int32_t v = first; v <= last; v++) {
    s->contour_of[v] = c;
    if (v < last || !contour->closed) s->stops[s->stop_count++] = (idbf_stop){s->vertices[v], v};
    if (v < last) area += idbf_point_turn(s->vertices[first], s->vertices[v], s->vertices[v + 1]);
  }
  contour->depth = -1;
  contour->outward = contour->closed && area < 0 ? -1 : 1;
}

static idbf_status run_sweep(sweep *s, const idbf_outline *outline, idbf_error *error) {
  s->starts[outline->contours] = (int32_t)outline->vertices;
  for (int32_t c = (int32_t)outline->contours - 1; c >= 0; c--) {
    s->starts[c] = (int32_t)idbf_outline_runs(outline)[s->contours[c].first_run].first_vertex;
    prepare_contour(s, c);
  }
  idbf_stops_sort(s->stops, s->stop_count, outline->bounds);
  for (int64_t i = 0; i < s->stop_count; i++) { /* a side's later end has the last word */
    const int32_t vertex = (int32_t)s->stops[i].item, before = side_before(s, vertex);
    if (before >= 0) s->rightward[before] = true;
    s->rightward[vertex] = false;
  }
  for (int64_t i = 0; i < s->stop_count; i++) {
    IDBF_TRY(visit(s, (int32_t)s->stops[i].item, error));
    IDBF_TRY(check_level(s, s->stops + i, error));
  }
  for (idbf_contour *c = s->contours; c < s->contours + outline->contours; c++)
    if (c->closed && c->depth % 2) c->outward = -c->outward;
  return IDBF_OK;
}

idbf_status idbf_outline_check(idbf_outline *outline, const idbf_sketch *sketch,
                               const int64_t *origins, idbf_error *error) {
  const int64_t count = outline->vertices;
  sweep s = {.sketch = sketch,
             .origins = origins,
             .vertices = idbf_outline_vertices(outline),
             .contours = idbf_outline_contours(outline),
             .resolution = idbf_sketch_resolution(sketch),
             .contour_of = IDBF_NEW(int32_t, count, error),
             .starts = IDBF_NEW(int32_t, outline->contours + 1, error),
             .rightward = IDBF_NEW(bool, count, error),
             .stops = IDBF_NEW(idbf_stop, count, error),
             .cut_sides = {IDBF_NEW(idbf_treap_link, count, error), -1}};
  const bool ready = s.contour_of && s.starts && s.rightward && s.stops && s.cut_sides.links;
  const idbf_status status = ready ? run_sweep(&s, outline, error) : IDBF_ERROR_MEMORY;
  free(s.contour_of);
  free(s.starts);
  free(s.rightward);
  free(s.stops);
  free(s.cut_sides.links);
  return status;
}
