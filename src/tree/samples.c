#include "tree/samples.h"

#include "base/random.h"

#include <math.h>

/* A cell is far once its squared diameter is at most this many squared distances. */
static const double far_ratio = 4;

enum { SMALLEST_CUT = 48 };

/* A squared sine. */
static const double nearly_orthogonal = 0.8;

static idbf_status add_box(idbf_list *list, idbf_box cell, idbf_error *error) {
  idbf_box *added = IDBF_APPEND(list, idbf_box, 1, error);
  if (added) *added = cell;
  return added ? IDBF_OK : IDBF_ERROR_MEMORY;
}

static idbf_status add_cell(idbf_samples *s, idbf_range cell, idbf_error *error) {
  idbf_range *added = IDBF_APPEND(&s->cells, idbf_range, 1, error);
  if (added) *added = cell;
  return added ? IDBF_OK : IDBF_ERROR_MEMORY;
}

/* Starts a new piece at each step within `box` that is longer than `least`, up to `most` pieces. */
static idbf_status cut_at_jumps(idbf_samples *s, idbf_box box, double least, int most,
                                idbf_error *error) {
  const idbf_tree *tree = s->spreader.tree;
  if (s->cells.count > most || idbf_box_range(tree->size, box).count < 2 ||
      idbf_tree_bounds(tree, box).jump <= least)
    return IDBF_OK;
  IDBF_TRY(cut_at_jumps(s, idbf_box_below(box, 1, 0), least, most, error));
  const int64_t middle = idbf_box_range(tree->size, idbf_box_below(box, 1, 1)).first;
  if (idbf_tree_step(tree, middle) > least) {
    idbf_range *last = IDBF_ITEMS(&s->cells, idbf_range) + s->cells.count - 1;
    const idbf_range rest = {middle, last->first + last->count - middle};
    last->count -= rest.count;
    IDBF_TRY(add_cell(s, rest, error));
  }
  return cut_at_jumps(s, idbf_box_below(box, 1, 1), least, most, error);
}

/* A small body between two large ones would fall between the spread points. Where there are more
 * bodies than `most`, the spread points are a fair sample of them. */
static idbf_status find_pieces(idbf_samples *s, int most, idbf_error *error) {
  if (!s->spreader.tree->curve || s->range.count < SMALLEST_CUT) return IDBF_OK;
  const idbf_bounds bounds = idbf_tree_bounds(s->spreader.tree, s->box);
  const double least =
      idbf_bounds_diameter(&bounds) * fmax(1e-4, 100 / pow((double)s->range.count, 2));
  if (bounds.jump <= least) return IDBF_OK;
  IDBF_TRY(add_cell(s, s->range, error));
  IDBF_TRY(cut_at_jumps(s, s->box, least, most, error));
  s->pieces = s->cells.count = s->cells.count > most ? 0 : s->cells.count;
  return IDBF_OK;
}

/* The bounds of a bent or broken curve are mostly empty, so a box that is the larger of the two
 * answers through its children. */
static bool is_far_from(const idbf_bounds *cell, double diameter, const idbf_tree *tree,
                        idbf_box box) {
  const idbf_bounds bounds = idbf_tree_bounds(tree, box);
  if (diameter <= far_ratio * idbf_bounds_distance(cell, &bounds)) return true;
  return idbf_bounds_diameter(&bounds) > diameter &&
         is_far_from(cell, diameter, tree, idbf_box_below(box, 1, 0)) &&
         is_far_from(cell, diameter, tree, idbf_box_below(box, 1, 1));
}

static bool is_far(const idbf_tree *tree, idbf_box cell, const idbf_near *near) {
  if (idbf_box_range(tree->size, cell).count <= 2) return true;
  const idbf_bounds bounds = idbf_tree_bounds(tree, cell);
  return is_far_from(&bounds, idbf_bounds_diameter(&bounds), near->tree, near->box);
}

/* Cuts the box into cells that are each far from `near`, a level at a time. */
static idbf_status find_cells(idbf_samples *s, const idbf_near *near, int most_cells,
                              idbf_error *error) {
  const idbf_tree *tree = s->spreader.tree;
  if (is_far(tree, s->box, near)) return IDBF_OK;
  s->frontier.count = 0;
  IDBF_TRY(add_box(&s->frontier, s->box, error));
  for (int64_t done = 0; done < s->frontier.count;) {
    const int64_t end = s->frontier.count;
    const bool last = 2 * (end - done) > most_cells;
    for (; done < end; done++) {
      for (int half = 0; half < 2; half++) {
        const idbf_box cell = idbf_box_below(IDBF_ITEMS(&s->frontier, idbf_box)[done], 1, half);
        IDBF_TRY(last || is_far(tree, cell, near)
                     ? add_cell(s, idbf_box_range(tree->size, cell), error)
                     : add_box(&s->frontier, cell, error));
      }
    }
  }
  return IDBF_OK;
}

idbf_status idbf_samples_start(idbf_samples *s, idbf_box box, const idbf_near *near, int most_cells,
                               uint64_t seed, idbf_error *error) {
  s->box = box;
  s->range = idbf_box_range(s->spreader.tree->size, box);
  s->seed = seed;
  s->round = s->spread = s->fitted = s->count = 0;
  s->exhaustive = s->grade_end[0] = s->grade_end[1] = false;
  s->cells.count = s->pieces = 0;
  IDBF_TRY(find_pieces(s, most_cells, error));
  return near ? find_cells(s, near, most_cells, error) : IDBF_OK;
}

static idbf_status reserve(idbf_samples *s, int64_t count, idbf_error *error) {
  const bool fits = IDBF_RESERVE(&s->positions, int64_t, count, error) &&
                    IDBF_RESERVE(&s->weights, double, count, error) &&
                    IDBF_RESERVE(&s->caps, double, count, error);
  return fits ? IDBF_OK : IDBF_ERROR_MEMORY;
}

static void add(idbf_samples *s, int64_t position, double cap) {
  ((int64_t *)s->positions.data)[s->count] = position;
  ((double *)s->caps.data)[s->count++] = cap;
}

static double uniform(const idbf_samples *s) {
  return idbf_random_uniform(s->seed, (uint64_t)s->count);
}

static void add_random(idbf_samples *s, idbf_range range, double cap) {
  add(s, range.first + (int64_t)(uniform(s) * (double)range.count), cap);
}

static void add_from_end(idbf_samples *s, int end, int64_t distance, double cap) {
  add(s, s->range.first + (end ? s->range.count - 1 - distance : distance), cap);
}

/* How many positions lie between spread points near this one. */
static double spacing(const idbf_samples *s, int spread, int64_t position) {
  const double size = (double)s->range.count,
               t = ((double)(position - s->range.first) + 0.5) / size;
  if (!idbf_tree_is_thin(s->spreader.tree)) return size / spread;
  return size / spread * (3 * sqrt(t * (1 - t)) + 2.0 / spread);
}

static idbf_status take_all(idbf_samples *s, idbf_error *error) {
  IDBF_TRY(reserve(s, s->range.count, error));
  for (s->count = 0; s->count < s->range.count;) {
    ((double *)s->weights.data)[s->count] = 1;
    add(s, s->range.first + s->count, 1);
  }
  s->fitted = s->count;
  s->exhaustive = true;
  s->end_tests[0] = s->end_tests[1] = -1;
  return IDBF_OK;
}

/* Tops up the cells that the spread points pass over: to two points at first, one more a round. */
static void add_near_points(idbf_samples *s, int spread) {
  const int wanted = 2 + s->round;
  for (int64_t i = 0; i < s->cells.count; i++) {
    const idbf_range cell = IDBF_ITEMS(&s->cells, idbf_range)[i];
    const double size = (double)cell.count;
    /* A fit does not reach beyond its last sample on a piece. */
    if (s->round == 0 && i > 0 && i < s->pieces)
      add(s, cell.first - 1, size), add(s, cell.first, size);
    const double present = size / spacing(s, spread, cell.first + cell.count / 2);
    if (present >= wanted || (s->round > 0 && cell.count <= 2)) continue;
    const double cap = fmax(1, size / wanted);
    if (s->round > 0)
      add_random(s, cell, cap);
    else if (present >= 1 || cell.count == 1)
      add(s, cell.first + cell.count / 2, cap);
    else
      for (int64_t k = 1; k < 4; k += 2)
        add(s, cell.first + k * cell.count / 4, cap);
  }
}

/* Tests where spread points cannot see: at random, in the pieces and near cells, and just inside
 * the ends, where kernels tend to have their kinks and singularities. */
static void add_blind_tests(idbf_samples *s, int randoms, double end_gap) {
  for (int i = 0; i < randoms; i++)
    add_random(s, s->range, INFINITY);
  const int64_t near = s->cells.count - s->pieces;
  for (int64_t i = 0; i < s->pieces + (near ? randoms + near / 8 : 0); i++) {
    const int64_t number =
        i < s->pieces ? i : s->pieces + idbf_random_below(~s->seed, (uint64_t)s->count, near);
    const idbf_range cell = IDBF_ITEMS(&s->cells, idbf_range)[number];
    add_random(s, cell, (double)cell.count / 2);
  }
  for (int end = 0; end < 2; end++) {
    s->end_tests[end] = end_gap > 2 ? s->count : -1;
    if (end_gap > 2)
      add_from_end(s, end, s->round ? (int64_t)pow(end_gap, uniform(s)) : 1, INFINITY);
  }
}

/* Positions between an end and the spread point next to it. */
static double end_gap_of(const idbf_samples *s) {
  if (!idbf_tree_is_thin(s->spreader.tree)) return 0;
  return fmin(2 * spacing(s, s->spread, s->range.first), (double)s->range.count / 2);
}

static void weigh(idbf_samples *s, int first) {
  for (int i = first; i < s->count; i++) {
    const double weight = spacing(s, s->spread, ((int64_t *)s->positions.data)[i]),
                 cap = ((double *)s->caps.data)[i];
    ((double *)s->weights.data)[i] = weight < 1 || cap < 1 ? 1 : weight < cap ? weight : cap;
  }
}

static idbf_status add_spread_points(idbf_samples *s, int spread, idbf_error *error) {
  const int64_t *sequence = idbf_spread(&s->spreader, s->box, spread, error);
  if (!sequence) return IDBF_ERROR_MEMORY;
  for (; s->spread < spread; s->spread++)
    add(s, s->range.first + sequence[s->spread], INFINITY);
  return IDBF_OK;
}

idbf_status idbf_samples_draw(idbf_samples *s, int spread, idbf_error *error) {
  spread = (int)idbf_max(spread, s->spread);
  const int64_t drawn = s->count + spread - s->spread + s->cells.count;
  /* With its tests, the round would take about all of the box anyway. */
  if (drawn + (s->round ? drawn : drawn / 2) + 5 >= s->range.count) return take_all(s, error);
  IDBF_TRY(reserve(s, drawn + 3 * s->cells.count + 128, error));
  IDBF_TRY(add_spread_points(s, spread, error));
  add_near_points(s, spread);
  for (int end = 0; end < 2; end++) {
    for (int64_t distance = 2 + s->round % 2; s->grade_end[end] && (double)distance < end_gap_of(s);
         distance *= 2)
      add_from_end(s, end, distance, (double)distance);
    s->grade_end[end] = false;
  }
  s->fitted = s->count;
  weigh(s, 0);
  return IDBF_OK;
}

/* Tests halfway between the neighbouring samples that are the least alike, and between all that
 * have next to nothing in common. */
static void add_gap_tests(idbf_samples *s, const int *order, double *unlike, int tests) {
  const int64_t *positions = s->positions.data;
  for (int i = 0; i + 1 < s->fitted; i++)
    if (positions[order[i + 1]] - positions[order[i]] < 2) unlike[i] = -1;
  for (int done = 0; done < tests + s->fitted / 3; done++) {
    int widest = 0;
    for (int i = 1; i + 1 < s->fitted; i++)
      widest = unlike[i] > unlike[widest] ? i : widest;
    if (!(unlike[widest] >= (done < tests ? 0 : nearly_orthogonal))) return;
    const int64_t gap = positions[order[widest + 1]] - positions[order[widest]];
    /* Not exactly halfway, or a test could alias with a fast wave just as the samples do. */
    add(s, positions[order[widest]] + 1 + (int64_t)((double)(gap - 1) * (0.25 + uniform(s) / 2)),
        (double)gap / 2);
    unlike[widest] = -1;
  }
}

idbf_status idbf_samples_test(idbf_samples *s, const int *order, double *unlike, int caution,
                              idbf_error *error) {
  const int tests = (order ? 1 + s->spread / 32 : 2 + s->spread / 16) << caution;
  IDBF_TRY(reserve(s, 2 * (int64_t)s->count + 5 * (int64_t)tests + s->cells.count + 2, error));
  if (order) add_gap_tests(s, order, unlike, 2 * tests);
  IDBF_TRY(add_spread_points(s, (int)idbf_min(s->range.count, s->spread + (order ? 1 : 3) * tests),
                             error));
  add_blind_tests(s, tests, end_gap_of(s));
  weigh(s, s->fitted);
  s->round++;
  return IDBF_OK;
}

idbf_status idbf_samples_fix(idbf_samples *s, int count, bool random, idbf_error *error) {
  if (count >= s->range.count) return take_all(s, error);
  IDBF_TRY(reserve(s, count, error));
  int64_t *positions = s->positions.data;
  const int64_t size = s->range.count;
  for (s->count = 0; s->count < count; s->count++) {
    int64_t offset = (int64_t)(uniform(s) * (double)size);
    if (random) {
      for (int i = 0; i < s->count; i++)
        if (positions[i] == s->range.first + offset) offset = (offset + 1) % size, i = -1;
    } else {
      /* The points nearest to Chebyshev's, moved inwards where two would be the same. */
      const double t = count > 1 ? (1 - cos(M_PI * s->count / (count - 1))) / 2 : 0.5;
      offset = idbf_min(llround(t * (double)(size - 1)), size - count + s->count);
      if (s->count > 0) offset = idbf_max(offset, positions[s->count - 1] - s->range.first + 1);
    }
    positions[s->count] = s->range.first + offset;
    ((double *)s->weights.data)[s->count] = 1;
  }
  s->fitted = count;
  return IDBF_OK;
}

void idbf_samples_free(idbf_samples *s) {
  idbf_spreader_free(&s->spreader);
  idbf_buffer_free(&s->positions);
  idbf_buffer_free(&s->weights);
  idbf_buffer_free(&s->caps);
  idbf_list_free(&s->cells);
  idbf_list_free(&s->frontier);
}
