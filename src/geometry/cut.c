#include "geometry/cut.h"

#include "base/memory.h"

#include <idbf.h>
#include <inttypes.h>

/* A contour that is short beside the wave still needs segments for its shape and its current. A
 * polygon of 32 sides is within 0.5% of its circle; the kite's wings need twice as many. */
enum { FEWEST_ON_CONTOUR = 32, FEWEST_ON_KITE = 64 };

static double parts_within(const idbf_outline *outline, int64_t run, int64_t side, double limit) {
  const idbf_contour *contour =
      idbf_outline_contours(outline) + idbf_outline_runs(outline)[run].contour;
  const double fewest =
      outline->curves->kind == IDBF_CURVE_KITE ? FEWEST_ON_KITE : FEWEST_ON_CONTOUR;
  const double parts =
      idbf_outline_side_length(outline, run, side) / fmin(limit, contour->length / fewest);
  /* The slack keeps a side of exactly n limits, after rounding, from getting n + 1 segments. */
  return fmax(1, ceil(parts * (1 - 1e-12)));
}

static double parts_of_run(const idbf_outline *outline, int64_t run, double limit) {
  double parts = 0;
  for (int64_t s = 0; s < idbf_outline_runs(outline)[run].sides; s++)
    parts += parts_within(outline, run, s, limit);
  return parts;
}

static int64_t run_size(const idbf_cut *cut, int64_t run) {
  return cut->first_segment[run + 1] - cut->first_segment[run];
}

static int64_t parts_of_side(const idbf_cut *cut, int64_t run, int64_t side) {
  if (cut->outline->built_in) return run_size(cut, run);
  return (int64_t)parts_within(cut->outline, run, side, cut->limit);
}

void idbf_cut_free(idbf_cut *cut) {
  free(cut->first_segment);
  free(cut->rulers[0]);
  free(cut->rulers[1]);
  *cut = (idbf_cut){0};
}

static idbf_status allocate(const idbf_outline *outline, idbf_cut *cut, idbf_error *error) {
  cut->outline = outline;
  cut->first_segment = IDBF_NEW_ZEROED(int64_t, 3 * (outline->runs + 1), error);
  bool complete = cut->first_segment != NULL;
  for (int64_t r = 0; outline->built_in && r < outline->runs; r++) {
    if (outline->curves[r].kind == IDBF_CURVE_STRAIGHT) continue;
    cut->rulers[r] = idbf_ruler_create(&outline->curves[r], error);
    complete = complete && cut->rulers[r];
  }
  if (!complete) {
    idbf_cut_free(cut);
    return IDBF_ERROR_MEMORY;
  }
  cut->first_position = cut->first_segment + outline->runs + 1;
  cut->run_at_place = cut->first_position + outline->runs + 1;
  return IDBF_OK;
}

/* Fills in all that follows from first_segment. */
static void finish(idbf_cut *cut) {
  const idbf_outline *outline = cut->outline;
  const idbf_run *runs = idbf_outline_runs(outline);
  cut->segments = cut->first_segment[outline->runs];
  cut->in_input_order = true;
  for (int64_t r = 0; r < outline->runs; r++) {
    cut->run_at_place[runs[r].place] = r;
    if (runs[r].place != r || runs[r].reversed) cut->in_input_order = false;
    for (int64_t s = 0; s < runs[r].sides && run_size(cut, r) > 0; s++)
      cut->longest = fmax(cut->longest, idbf_outline_side_length(outline, r, s) /
                                            (double)parts_of_side(cut, r, s));
  }
  if (cut->segments == 1) cut->longest = outline->length;
  for (int64_t p = 0; p < outline->runs; p++)
    cut->first_position[p + 1] = cut->first_position[p] + run_size(cut, cut->run_at_place[p]);
}

static idbf_status check_size(double segments, idbf_error *error) {
  if (segments <= (double)IDBF_MAX_SIZE) return IDBF_OK;
  return idbf_fail(error, IDBF_ERROR_LIMIT,
                   "the geometry would have %.3g segments, and the limit is %.3g", segments,
                   (double)IDBF_MAX_SIZE);
}

idbf_status idbf_cut_by_length(const idbf_outline *outline, double limit, idbf_cut *cut,
                               idbf_error *error) {
  *cut = (idbf_cut){.limit = limit};
  if (!(limit > 0))
    return idbf_fail(error, IDBF_ERROR_ARGUMENT, "the length of a segment must be positive, not %g",
                     limit);
  double total = 0;
  for (int64_t r = 0; r < outline->runs; r++)
    total += parts_of_run(outline, r, limit);
  IDBF_TRY(check_size(total, error));
  IDBF_TRY(allocate(outline, cut, error));
  for (int64_t r = 0; r < outline->runs; r++)
    cut->first_segment[r + 1] = cut->first_segment[r] + (int64_t)parts_of_run(outline, r, limit);
  finish(cut);
  return IDBF_OK;
}

idbf_status idbf_cut_by_count(const idbf_outline *outline, int64_t count, idbf_cut *cut,
                              idbf_error *error) {
  *cut = (idbf_cut){0};
  if (!outline->built_in)
    return idbf_fail(error, IDBF_ERROR_ARGUMENT,
                     "only a built-in shape takes a number of segments; the sides of other "
                     "geometry are cut by the wavelength");
  const int64_t fewest = idbf_max(1, 3 * outline->closed_contours);
  if (count < fewest)
    return idbf_fail(error, IDBF_ERROR_ARGUMENT,
                     "this shape needs at least %" PRId64 " segment%s, not %" PRId64, fewest,
                     fewest == 1 ? "" : "s, three for each closed contour", count);
  IDBF_TRY(check_size((double)count, error));
  IDBF_TRY(allocate(outline, cut, error));
  const int64_t in_proportion =
      llround((double)count * outline->curves[0].length / outline->length);
  const int64_t spared = outline->closed_contours == 2 ? 3 : 0;
  cut->first_segment[1] = idbf_max(1, idbf_min(in_proportion, count - spared));
  cut->first_segment[outline->runs] = count;
  finish(cut);
  return IDBF_OK;
}

int64_t idbf_cut_contour_start(const idbf_cut *cut, int64_t contour) {
  if (contour == cut->outline->contours) return cut->segments;
  return cut->first_segment[idbf_outline_contours(cut->outline)[contour].first_run];
}

/* The last of `count` ascending starts that is at most `value`. */
static int64_t find_start(const int64_t *starts, int64_t count, int64_t value) {
  int64_t low = 0;
  while (count - low > 1) {
    const int64_t middle = low + (count - low) / 2;
    *(starts[middle] <= value ? &low : &count) = middle;
  }
  return low;
}

/* The point where segment `part` of a side's `parts` starts. */
static idbf_point point_on_side(const idbf_point *ends, const idbf_ruler *ruler, int64_t part,
                                int64_t parts) {
  if (part == 0 || part == parts) return ends[part != 0];
  const double fraction = (double)part / (double)parts;
  return ruler ? idbf_ruler_point(ruler, fraction) : idbf_point_between(ends[0], ends[1], fraction);
}

/* Segments `first` to `last - 1` of a run, counted from its start. */
static void fill_run(const idbf_cut *cut, int64_t r, int64_t first, int64_t last,
                     idbf_segment *segment) {
  const idbf_run *run = idbf_outline_runs(cut->outline) + r;
  const idbf_point *ends = idbf_outline_vertices(cut->outline) + run->first_vertex;
  const idbf_ruler *ruler = cut->outline->built_in ? cut->rulers[r] : NULL;
  const int64_t *positions = cut->first_position + run->place;
  for (int64_t side = 0, passed = 0, i = first; i < last; side++) {
    const int64_t parts = parts_of_side(cut, r, side), stop = idbf_min(last, passed + parts);
    idbf_point start = {0, 0};
    if (i < stop) start = point_on_side(ends + side, ruler, i - passed, parts);
    for (; i < stop; i++) {
      const idbf_point end = point_on_side(ends + side, ruler, i + 1 - passed, parts);
      *segment++ = (idbf_segment){start, end, run->contour,
                                  run->reversed ? positions[1] - 1 - i : positions[0] + i};
      start = end;
    }
    passed += parts;
  }
}

void idbf_cut_segments(const idbf_cut *cut, int64_t first, int64_t count, idbf_segment *segments) {
  const idbf_outline *outline = cut->outline;
  const int64_t *starts = cut->first_segment, last = first + count;
  for (int64_t i = first, r = find_start(starts, outline->runs, first); i < last; r++) {
    const int64_t stop = idbf_min(last, starts[r + 1]);
    fill_run(cut, r, i - starts[r], stop - starts[r], segments + (i - first));
    i = stop;
  }
  if (cut->segments == 1 && count == 1) /* it may have to span both sides of the corner */
    segments->end = idbf_outline_vertices(outline)[outline->vertices - 1];
}

int64_t idbf_cut_segment_at(const idbf_cut *cut, int64_t position) {
  const int64_t place = find_start(cut->first_position, cut->outline->runs, position);
  const int64_t r = cut->run_at_place[place], offset = position - cut->first_position[place];
  return idbf_outline_runs(cut->outline)[r].reversed ? cut->first_segment[r + 1] - 1 - offset
                                                     : cut->first_segment[r] + offset;
}
