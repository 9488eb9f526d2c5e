/* Joining, crossings, nesting and the order of the input, against brute force. */
#include "support.h"

static int64_t draw(uint64_t *state, int64_t bound) {
  return idbf_random_below(7, (*state)++, bound);
}

/* Exact for small integers. */
static bool on_side(idbf_point p, const idbf_point *side) {
  return idbf_point_turn(side[0], side[1], p) == 0 &&
         (p.x - side[0].x) * (p.x - side[1].x) + (p.y - side[0].y) * (p.y - side[1].y) <= 0;
}

static bool sides_meet(const idbf_point *a, const idbf_point *b) {
  return on_side(a[0], b) || on_side(a[1], b) || on_side(b[0], a) || on_side(b[1], a) ||
         (idbf_point_turn(a[0], a[1], b[0]) * idbf_point_turn(a[0], a[1], b[1]) < 0 &&
          idbf_point_turn(b[0], b[1], a[0]) * idbf_point_turn(b[0], b[1], a[1]) < 0);
}

enum { MOST_SIDES = 40 };

/* Sides that may share an end with one other side each, and nothing more. */
typedef struct drawing {
  int64_t sides;
  idbf_point ends[MOST_SIDES][2];
} drawing;

static bool last_side_fits(const drawing *d) {
  const idbf_point *a = d->ends[d->sides - 1];
  int uses[2] = {0, 0};
  for (int64_t k = 0; k < d->sides - 1; k++) {
    const idbf_point *b = d->ends[k];
    bool joined = false;
    for (int e = 0; e < 4; e++) {
      if (!idbf_point_equal(a[e / 2], b[e % 2])) continue;
      if (uses[e / 2]++ || on_side(a[1 - e / 2], b) || on_side(b[1 - e % 2], a)) return false;
      joined = true;
    }
    if (!joined && sides_meet(a, b)) return false;
  }
  return true;
}

/* Turns, scales and moves the drawing, so that what touched exactly now touches to rounding. */
static idbf_outline *outline_of(const drawing *d, double angle, idbf_error *error) {
  int64_t sizes[MOST_SIDES];
  double points[4 * MOST_SIDES];
  for (int64_t i = 0; i < 2 * d->sides; i++) {
    const idbf_point p = d->ends[i / 2][i % 2];
    sizes[i / 2] = 2;
    points[2 * i] = 0.1 * (cos(angle) * p.x - sin(angle) * p.y) + 30 * angle;
    points[2 * i + 1] = 0.1 * (sin(angle) * p.x + cos(angle) * p.y);
  }
  return idbf_outline_from_points(d->sides, sizes, points, false, error);
}

/* Adds random sides on a coarse grid, where sides often touch or line up. */
static void test_crossings(uint64_t *state, double angle) {
  drawing d = {0};
  const int64_t grid = 4 + draw(state, 12);
  for (int tries = 0; tries < 60 && d.sides < MOST_SIDES; tries++) {
    idbf_point *side = d.ends[d.sides];
    for (int e = 0; e < 2; e++)
      side[e] = (idbf_point){(double)draw(state, grid), (double)draw(state, grid)};
    if (d.sides > 0 && draw(state, 2)) side[0] = d.ends[draw(state, d.sides)][draw(state, 2)];
    if (idbf_point_equal(side[0], side[1])) continue;
    d.sides++;
    idbf_error error = {0};
    idbf_outline *outline = outline_of(&d, angle, &error);
    const bool fits = last_side_fits(&d);
    CHECK_THAT(fits == (outline != NULL), "at draw %llu, fits is %d: %s",
               (unsigned long long)*state, fits, error.message);
    d.sides -= !fits;
    free(outline);
  }
}

/* Squares that nest or lie apart, their sides shuffled and turned round at random. */
static void test_nesting(uint64_t *state) {
  drawing d = {0};
  double squares[MOST_SIDES / 4][3], area = 0;
  for (int tries = 0; tries < 200 && d.sides < MOST_SIDES; tries++) {
    const int64_t size = 1 + draw(state, 1 + 60 / (1 + tries / 10)), before = d.sides;
    const double x = (double)draw(state, 64 - size), y = (double)draw(state, 64 - size),
                 w = (double)size;
    const idbf_point corners[4] = {{x, y}, {x + w, y}, {x + w, y + w}, {x, y + w}};
    bool fits = true;
    for (int64_t s = 0; s < 4 && fits; s++) {
      const int64_t turned = draw(state, 2);
      d.ends[d.sides][turned] = corners[s];
      d.ends[d.sides++][1 - turned] = corners[(s + 1) % 4];
      fits = last_side_fits(&d);
    }
    memcpy(squares[before / 4], (double[]){x, y, w}, sizeof *squares);
    if (!fits) d.sides = before;
  }
  for (int64_t i = 0; i < d.sides / 4; i++) {
    const double *a = squares[i];
    int depth = 0;
    for (int64_t k = 0; k < d.sides / 4; k++)
      depth += squares[k][0] < a[0] && a[0] < squares[k][0] + squares[k][2] &&
               squares[k][1] < a[1] && a[1] < squares[k][1] + squares[k][2];
    area += (depth % 2 ? -0.01 : 0.01) * a[2] * a[2];
  }
  for (int64_t i = d.sides - 1; i > 0; i--) {
    idbf_point kept[2];
    idbf_point *other = d.ends[draw(state, i)];
    memcpy(kept, other, sizeof kept);
    memcpy(other, d.ends[i], sizeof kept);
    memcpy(d.ends[i], kept, sizeof kept);
  }
  idbf_error error = {0};
  idbf_outline *outline = outline_of(&d, (double)draw(state, 7), &error);
  CHECK_THAT(outline && outline->closed_contours == d.sides / 4 &&
                 fabs(body_area(outline) - area) < 1e-9,
             "at draw %llu: %s", (unsigned long long)*state, error.message);
  if (outline) check_outline(outline, 100);
  free(outline);
}

/* A parabola in three pieces of several runs each, out of order and one of them backwards, then
 * closed. Rows in the order of the input follow the pieces as given, and end on the closing side.
 */
static void test_input_order(void) {
  enum { SIDES = 600, POINTS = SIDES + 1 };
  static double points[3 * POINTS][2];
  static const int firsts[3] = {SIDES, 3 * SIDES, 0}, steps[3] = {1, -1, 1};
  for (int i = 0; i < 3 * POINTS; i++) {
    const int along = firsts[i / POINTS] + steps[i / POINTS] * (i % POINTS);
    points[i][0] = along;
    points[i][1] = 1e-4 * along * along;
  }
  idbf_error error = {0};
  idbf_cut cut = {0};
  idbf_outline *outline =
      idbf_outline_from_points(3, (int64_t[]){POINTS, POINTS, POINTS}, *points, true, &error);
  if (outline && CHECK(idbf_cut_by_length(outline, 0.6, &cut, &error) == IDBF_OK)) {
    check_cut(&cut);
    int misplaced = 0;
    for (int row = 0; row < 6 * SIDES; row++) { /* two segments on each side */
      const int side = row / 2 + row / (2 * SIDES);
      idbf_segment s;
      idbf_cut_segments(&cut, idbf_cut_segment_at(&cut, row), 1, &s);
      const double x =
          points[side][0] + (0.25 + 0.5 * (row % 2)) * (points[side + 1][0] - points[side][0]);
      misplaced += fabs((s.start.x + s.end.x) / 2 - x) > 1e-9;
    }
    CHECK(misplaced == 0 && !cut.in_input_order);
    CHECK(idbf_cut_by_count(outline, 10, &(idbf_cut){0}, &error) == IDBF_ERROR_ARGUMENT);
  }
  CHECK(outline && outline->closed_contours == 1);
  idbf_cut_free(&cut);
  free(outline);
}

/* Long sides whose bounding boxes all overlap: testing pairs would take 10^10 steps. */
static void test_zigzag(void) {
  enum { POINTS = 150000 };
  static double points[POINTS][2];
  for (int i = 0; i < POINTS; i++) {
    points[i][0] = i % 2 + 1e-6 * i;
    points[i][1] = i % 2 - 1e-6 * i;
  }
  idbf_error error = {0};
  idbf_outline *outline = idbf_outline_from_points(1, (int64_t[]){POINTS}, *points, false, &error);
  CHECK_THAT(outline, "%s", error.message);
  free(outline);
  points[70001][0] += 1e-5;
  outline = idbf_outline_from_points(1, (int64_t[]){POINTS}, *points, false, &error);
  CHECK_THAT(!outline && strstr(error.message, "cross") && strstr(error.message, "point 70001"),
             "%s", error.message);
  free(outline);
}

int main(void) {
  uint64_t state = 0;
  for (int round = 0; round < 1500; round++) /* the second angle lines sides up with the sweep */
    test_crossings(&state, round % 3 == 2 ? round : 0.4321 * (round % 3));
  for (int round = 0; round < 300; round++)
    test_nesting(&state);
  test_input_order();
  test_zigzag();
  return check_finish();
}
