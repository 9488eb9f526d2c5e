/* Blocks of entries as sums over pairs of segments. Lanes run along the rows. The few near pairs of
 * a block are queued, so that their costlier integrals fill whole vectors too. */
#include "scatter/pair.h"

/* A kind of block: the terms of its pairs. Rows are rooftops if the weights vary with s, and
 * columns if they vary with t. */
enum {
  TM_EFIE = PAIR_SEGMENT,
  TM_CFIE = TM_EFIE | PAIR_GRADIENT,
  TM_POINTS = PAIR_GRADIENT,
  TE_EFIE = PAIR_SEGMENT | PAIR_S | PAIR_T,
  TE_CFIE = TE_EFIE | PAIR_GRADIENT,
  TE_POINTS = PAIR_S | PAIR_GRADIENT,
  TE_FEED = TE_POINTS | PAIR_SEGMENT
};

/* Vectors of pairs in a strip: a few columns of one vector of rows. */
enum { SLOTS = 32 };

/* The pair of a test segment and a source, on which their rooftops have these slopes. */
IDBF_INLINE vec_pair make_pair(int kind, const vec_test *test, const vec_segment *source,
                               vec test_slope, vec source_slope) {
  const vec_segment *own = &test->segment;
  vec_pair pair = {.d = {own->middle.x - source->middle.x, own->middle.y - source->middle.y},
                   .a = own->along,
                   .b = source->along,
                   .nu = vec_normal(kind & PAIR_T ? source->along : own->along),
                   .side = test->side};
  const vec e = kind & PAIR_GRADIENT ? test->e : vec_broadcast(1), m = test->m * test->length;
  if (kind & PAIR_T) {
    /* By parts, the second normal derivative becomes a term of currents and one of charges. */
    const vec currents = e * vec_dot(pair.a, pair.b), slopes = test_slope * source_slope;
    pair.p = (vec_bilinear){0.25 * currents - e * slopes, currents * (0.5 * test_slope),
                            currents * (0.5 * source_slope), currents * slopes};
    pair.q = (vec_bilinear){0.25 * m, m * (0.5 * test_slope), m * (0.5 * source_slope), m * slopes};
  } else if (kind & PAIR_S) {
    pair.p = (vec_bilinear){.one = 0.5 * m, .s = m * test_slope};
    pair.q = (vec_bilinear){.one = 0.5 * e, .s = e * test_slope};
  } else {
    pair.p.one = e;
    pair.q.one = test->m / test->length;
  }
  return pair;
}

/* How strongly the TM MFIE ties two segments at their common end: not at all around a corner. */
static double coupling(const idbf_element *a, const idbf_element *b) {
  const double a_square = a->ax * a->ax + a->ay * a->ay, b_square = b->ax * b->ax + b->ay * b->ay;
  const double along = fmax(0, a->ax * b->ax + a->ay * b->ay);
  return sqrt(fmin(a_square, b_square)) * along * along / (12 * a_square * b_square);
}

/* Pulses damp a wave of s radians a segment by s^2 / 12 in the integral of the MFIE, and not in its
 * identity term. A second difference damps that term alike, which gains the TM MFIE an order. */
static double identity_correction(const idbf_tests *tests, const idbf_element *test,
                                  const idbf_element *source) {
  if (test->side == 0) return 0;
  const idbf_element *before = tests->elements + test->previous, *after = test + 1;
  const int64_t *starts = tests->contour_starts + test->contour;
  if (after == tests->elements + starts[1]) after = tests->elements + starts[0];
  if (source != test && source != before && source != after) return 0;
  const double tie =
      source == test ? -(coupling(test, before) + coupling(test, after)) : coupling(test, source);
  return 2 * (1 - tests->weights[test->contour]) * tie /
         (idbf_element_length(test) * idbf_element_length(source));
}

/* ---- Near pairs ---- */

typedef struct near_queue {
  const idbf_tests *tests;
  int kind, count;
  double far_square; /* from this squared distance on, a pair is apart and in the wave zone */
  struct near_pair {
    const idbf_element *test;
    double x, y, ax, ay; /* the source */
    double test_slope, source_slope, factor, addend;
    double *entry;
  } pairs[(SLOTS + 1) * IDBF_LANES]; /* what a drain leaves, and all lanes of a strip */
} near_queue;

/* Adds up to IDBF_LANES pairs to their entries. */
static void add_near_pairs(const near_queue *queue, const struct near_pair *pairs, int count) {
  const struct near_pair *at[IDBF_LANES];
  const idbf_element *segments[IDBF_LANES];
  for (int lane = 0; lane < IDBF_LANES; lane++) {
    at[lane] = pairs + (lane < count ? lane : 0);
    segments[lane] = at[lane]->test;
  }
#define TEST_SLOPE(i) at[i]->test_slope
#define SOURCE_SLOPE(i) at[i]->source_slope
  const vec_test test = gather_tests(queue->tests, segments);
  const vec_segment source = {{{IDBF_EACH_LANE(IDBF_MIDDLE_X)}, {IDBF_EACH_LANE(IDBF_MIDDLE_Y)}},
                              {{IDBF_EACH_LANE(IDBF_ALONG_X)}, {IDBF_EACH_LANE(IDBF_ALONG_Y)}}};
  const vec_pair pair = make_pair(queue->kind, &test, &source, (vec){IDBF_EACH_LANE(TEST_SLOPE)},
                                  (vec){IDBF_EACH_LANE(SOURCE_SLOPE)});
  const vec_complex value = IDBF_TUNED(idbf_pair_near)(&pair, queue->kind);
  for (int lane = 0; lane < count; lane++) {
    pairs[lane].entry[0] += pairs[lane].factor * (value.re[lane] + pairs[lane].addend);
    pairs[lane].entry[1] += pairs[lane].factor * value.im[lane];
  }
}

/* Works off the queue in order, until fewer than `least` pairs are left. */
static __attribute__((noinline)) void drain(near_queue *queue, int least) {
  int done = 0;
  while (queue->count >= least) {
    const int count = queue->count < IDBF_LANES ? queue->count : IDBF_LANES;
    add_near_pairs(queue, queue->pairs + done, count);
    done += count;
    queue->count -= count;
  }
  memmove(queue->pairs, queue->pairs + done, (size_t)queue->count * sizeof queue->pairs[0]);
}

/* ---- Blocks ---- */

/* Up to IDBF_LANES rows, with each half of their rooftops. */
typedef struct row_lanes {
  vec_test halves[2];
  vec scale;
  const int64_t *indices;
  int64_t count;
} row_lanes;

/* Queues the rows that are near a source, and returns the share that is left to the expansion.
 * `ratio` is the squared distance in units of the longer segment. */
IDBF_INLINE vec queue_near(int kind, near_queue *queue, const row_lanes *rows, int half,
                           const idbf_element *source, int source_half, vec ratio, vec scale,
                           idbf_complex *entries) {
  const vec t = vec_max(vec_broadcast(0), (ratio - PAIR_NEAR) * (1 / (PAIR_APART - PAIR_NEAR)));
  const vec apart = t * t * (3 - 2 * t), factor = (1 - apart) * scale;
  for (unsigned lanes = vec_lanes_below(ratio, PAIR_APART); lanes; lanes &= lanes - 1) {
    const int lane = __builtin_ctz(lanes);
    if (lane >= rows->count) break;
    const idbf_element *elements = queue->tests->elements, *own = elements + rows->indices[lane];
    queue->pairs[queue->count++] = (struct near_pair){
        .test = half ? elements + own->previous : own,
        .x = source->x,
        .y = source->y,
        .ax = source->ax,
        .ay = source->ay,
        .test_slope = slope_of_half(half),
        .source_slope = slope_of_half(source_half),
        .factor = factor[lane],
        .addend = kind == TM_CFIE ? identity_correction(queue->tests, own, source) : 0,
        .entry = (double *)(entries + lane)};
  }
  return vec_select(ratio < PAIR_APART, apart, vec_broadcast(1));
}

/* A strip goes through three passes, whose chains of dependent operations are short enough for the
 * processor to overlap. Each column has a slot for each half of it and of the rows. */
typedef struct strip {
  const idbf_element *sources[SLOTS];
  vec r[SLOTS], inverse[SLOTS], scale[SLOTS];
  vec_radial radial[SLOTS];
  idbf_element points[SLOTS];
} strip;

IDBF_INLINE int slots_of_column(int kind) {
  return kind & PAIR_T ? 4 : kind & PAIR_S ? 2 : 1;
}

IDBF_INLINE vec_pair pair_in_slot(int kind, const row_lanes *rows, const idbf_element *source,
                                  int slot) {
  const vec_segment segment = {{vec_broadcast(source->x), vec_broadcast(source->y)},
                               {vec_broadcast(source->ax), vec_broadcast(source->ay)}};
  return make_pair(kind, &rows->halves[slot % 2], &segment, vec_broadcast(slope_of_half(slot % 2)),
                   vec_broadcast(slope_of_half(slot / 2)));
}

/* The first pass for a column whose slots start at `first`. Returns the slots, as bits, that have
 * lanes short of the wave zone. */
IDBF_INLINE uint32_t measure_column(int kind, near_queue *queue, const row_lanes *rows, int64_t col,
                                    strip *work, int first, idbf_complex *entries) {
  const idbf_tests *tests = queue->tests;
  if (!(kind & PAIR_SEGMENT))
    work->points[first] =
        (idbf_element){.x = tests->points[2 * col], .y = tests->points[2 * col + 1]};
  const idbf_element *own = kind & PAIR_SEGMENT ? tests->elements + col : work->points + first;
  const bool scaled = kind & PAIR_SEGMENT && kind != TE_FEED;
  uint32_t short_slots = 0;
#pragma GCC unroll 4
  for (int slot = 0; slot < slots_of_column(kind); slot++) {
    const idbf_element *source = slot / 2 ? tests->elements + own->previous : own;
    const vec_pair pair = pair_in_slot(kind, rows, source, slot);
    vec square = vec_dot(pair.d, pair.d), scale = scaled ? rows->scale * own->scale : rows->scale;
    if (__builtin_expect(vec_any_below(square, queue->far_square), 0)) {
      const vec longer = vec_max(vec_dot(pair.a, pair.a), vec_dot(pair.b, pair.b));
      if (vec_any_below(square - 1.01 * PAIR_APART * longer, 0))
        scale *= queue_near(kind, queue, rows, slot % 2, source, slot / 2, square / longer, scale,
                            entries);
      square = vec_max(square, longer);
      short_slots |= UINT32_C(1) << (first + slot);
    }
    const vec inverse = vec_inverse_sqrt(square);
    work->sources[first + slot] = source;
    work->r[first + slot] = square * inverse;
    work->inverse[first + slot] = inverse;
    work->scale[first + slot] = scale;
  }
  return short_slots;
}

/* The last pass. */
IDBF_INLINE vec_complex sum_column(int kind, const row_lanes *rows, const strip *work, int first) {
  vec_complex sum;
#pragma GCC unroll 4
  for (int slot = 0; slot < slots_of_column(kind); slot++) {
    const int at = first + slot;
    const vec_pair pair = pair_in_slot(kind, rows, work->sources[at], slot);
    const vec_complex value = pair_apart(&pair, kind, work->inverse[at], &work->radial[at]);
    sum = slot ? vec_add_scaled(work->scale[at], value, sum) : vec_scaled(work->scale[at], value);
  }
  return sum;
}

IDBF_INLINE void fill_strip(int kind, near_queue *queue, const row_lanes *rows, int count,
                            const int64_t *cols, idbf_complex *out, int64_t ld) {
  const int slots = slots_of_column(kind);
  strip work;
  uint32_t short_slots = 0;
  for (int j = 0; j < count; j++)
    short_slots |= measure_column(kind, queue, rows, cols[j], &work, j * slots, out + ld * j);
  for (int slot = 0; slot < count * slots; slot++)
    work.radial[slot] = radial_far(kind, work.r[slot], work.inverse[slot]);
  for (; short_slots; short_slots &= short_slots - 1) {
    const int slot = __builtin_ctz(short_slots);
    radial_near(work.r[slot], work.inverse[slot], &work.radial[slot]);
  }
  for (int j = 0; j < count; j++)
    store_rows(out + ld * j, sum_column(kind, rows, &work, j * slots), rows->count);
  if (queue->count >= IDBF_LANES) drain(queue, IDBF_LANES);
}

IDBF_INLINE void fill_block(int kind, const idbf_tests *tests, int64_t m, int64_t n,
                            const int64_t *rows, const int64_t *cols, idbf_complex *out) {
  near_queue queue;
  queue.tests = tests;
  queue.kind = kind;
  queue.count = 0;
  /* The margin leaves the decision for each lane to its own distance. */
  queue.far_square =
      1.01 * fmax(IDBF_HANKEL_FAR * IDBF_HANKEL_FAR, PAIR_APART * tests->longest * tests->longest);
  const int width = SLOTS / slots_of_column(kind);
  for (int64_t i = 0; i < m; i += IDBF_LANES) {
    const idbf_element *at[2][IDBF_LANES];
    locate_rows(tests, rows + i, m - i, kind & PAIR_S, at);
    const row_lanes lanes = {{gather_tests(tests, at[0]), gather_tests(tests, at[1])},
                             gather_scales(at[0]),
                             rows + i,
                             m - i};
    for (int64_t j = 0; j < n; j += width)
      fill_strip(kind, &queue, &lanes, n - j < width ? (int)(n - j) : width, cols + j,
                 out + i + m * j, m);
  }
  if (queue.count) drain(&queue, 1);
  for (int64_t i = 0; kind & PAIR_T && i < m; i++)
    for (int64_t j = 0; tests->elements[rows[i]].scale == 0 && j < n; j++)
      out[i + m * j] = rows[i] == cols[j];
}

#define DEFINE_BLOCK(name, kind)                                                                   \
  static void name(const idbf_tests *tests, int64_t m, int64_t n, const int64_t *rows,             \
                   const int64_t *cols, idbf_complex *out) {                                       \
    fill_block(kind, tests, m, n, rows, cols, out);                                                \
  }

DEFINE_BLOCK(tm_efie, TM_EFIE)
DEFINE_BLOCK(tm_cfie, TM_CFIE)
DEFINE_BLOCK(tm_points, TM_POINTS)
DEFINE_BLOCK(te_efie, TE_EFIE)
DEFINE_BLOCK(te_cfie, TE_CFIE)
DEFINE_BLOCK(te_points, TE_POINTS)
DEFINE_BLOCK(te_feed, TE_FEED)

/* H0 between the midpoints, and on the diagonal its mean over the segment as seen from there. */
static void one_point(const idbf_tests *tests, int64_t m, int64_t n, const int64_t *rows,
                      const int64_t *cols, idbf_complex *out) {
  for (int64_t i = 0; i < m; i += IDBF_LANES) {
    const idbf_element *at[2][IDBF_LANES];
    locate_rows(tests, rows + i, m - i, false, at);
    const vec_point middle = gather_segments(at[0]).middle;
    const vec scale = gather_scales(at[0]);
    for (int64_t j = 0; j < n; j++) {
      const idbf_element *source = tests->elements + cols[j];
      const vec_point d = {middle.x - source->x, middle.y - source->y};
      const vec square = vec_dot(d, d), least = vec_broadcast(1e-300);
      const vec clamped = vec_max(least, square);
      vec_complex h = vec_hankel0(clamped * vec_inverse_sqrt(clamped));
      if (vec_any_below(square, least[0])) {
        const double self = log(IDBF_EXP_EULER * hypot(source->ax, source->ay) / (4 * M_E));
        h.re = vec_select(square < least, vec_broadcast(1), h.re);
        h.im = vec_select(square < least, vec_broadcast(-M_2_PI * self), h.im);
      }
      store_rows(out + i + m * j, vec_scaled(scale * source->scale, h), m - i);
    }
  }
}

const idbf_entry_kernels IDBF_TUNED(idbf_entry_table) = {.efie = {tm_efie, te_efie},
                                                         .cfie = {tm_cfie, te_cfie},
                                                         .one_point = one_point,
                                                         .line_sources = {tm_points, te_points},
                                                         .feed = te_feed};
