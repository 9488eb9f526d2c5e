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

/* ---- Near pairs ---- */

typedef struct near_queue {
  const idbf_tests *tests;
  int kind, count;
  struct near_pair {
    const idbf_element *test;
    double x, y, ax, ay; /* the source */
    double test_slope, source_slope, factor;
    double *entry;
  } pairs[5 * IDBF_LANES]; /* a vector's worth, and the four pairs of each lane of the next */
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
    pairs[lane].entry[0] += pairs[lane].factor * value.re[lane];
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
IDBF_INLINE vec queue_near(near_queue *queue, const row_lanes *rows, int half,
                           const idbf_element *source, int source_half, vec ratio, vec scale,
                           idbf_complex *entries) {
  const vec t = vec_max(vec_broadcast(0), (ratio - PAIR_NEAR) * (1 / (PAIR_APART - PAIR_NEAR)));
  const vec apart = t * t * (3 - 2 * t), factor = (1 - apart) * scale;
  for (unsigned lanes = vec_lanes_below(ratio, PAIR_APART); lanes; lanes &= lanes - 1) {
    const int lane = __builtin_ctz(lanes);
    if (lane >= rows->count) break;
    const idbf_element *elements = queue->tests->elements, *own = elements + rows->indices[lane];
    queue->pairs[queue->count++] = (struct near_pair){.test = half ? elements + own->previous : own,
                                                      .x = source->x,
                                                      .y = source->y,
                                                      .ax = source->ax,
                                                      .ay = source->ay,
                                                      .test_slope = slope_of_half(half),
                                                      .source_slope = slope_of_half(source_half),
                                                      .factor = factor[lane],
                                                      .entry = (double *)(entries + lane)};
  }
  return vec_select(ratio < PAIR_APART, apart, vec_broadcast(1));
}

/* Adds what one half of the rows and one half of a column give, but for their near part. */
IDBF_INLINE vec_complex add_pair(int kind, near_queue *queue, const row_lanes *rows, int half,
                                 const idbf_element *source, int source_half, vec scale,
                                 idbf_complex *entries, vec_complex sum) {
  const vec_segment segment = {{vec_broadcast(source->x), vec_broadcast(source->y)},
                               {vec_broadcast(source->ax), vec_broadcast(source->ay)}};
  const vec_pair pair =
      make_pair(kind, &rows->halves[half], &segment, vec_broadcast(slope_of_half(half)),
                vec_broadcast(slope_of_half(source_half)));
  vec square = vec_dot(pair.d, pair.d), longer = vec_dot(pair.a, pair.a);
  if (kind & PAIR_SEGMENT) longer = vec_max(longer, vec_dot(pair.b, pair.b));
  /* The margin leaves the decision for each lane to its own ratio. */
  if (__builtin_expect(vec_any_below(square - (PAIR_APART + 0.01) * longer, 0), 0)) {
    scale *= queue_near(queue, rows, half, source, source_half, square / longer, scale, entries);
    square = vec_max(square, longer);
  }
  const vec_complex value = pair_apart(&pair, kind, square);
  return kind & PAIR_S ? vec_add_scaled(scale, value, sum) : vec_scaled(scale, value);
}

IDBF_INLINE void fill_column(int kind, near_queue *queue, const idbf_tests *tests,
                             const row_lanes *rows, int64_t col, idbf_complex *entries) {
  idbf_element point = {0};
  if (!(kind & PAIR_SEGMENT))
    point = (idbf_element){.x = tests->points[2 * col], .y = tests->points[2 * col + 1]};
  const idbf_element *source = kind & PAIR_SEGMENT ? tests->elements + col : &point;
  const vec scale =
      kind & PAIR_SEGMENT && kind != TE_FEED ? rows->scale * source->scale : rows->scale;
  vec_complex sum = {{0}, {0}};
  for (int source_half = 0; source_half < (kind & PAIR_T ? 2 : 1); source_half++) {
    if (source_half) source = tests->elements + source->previous;
    sum = add_pair(kind, queue, rows, 0, source, source_half, scale, entries, sum);
    if (kind & PAIR_S)
      sum = add_pair(kind, queue, rows, 1, source, source_half, scale, entries, sum);
  }
  store_rows(entries, sum, rows->count);
  if (__builtin_expect(queue->count >= IDBF_LANES, 0)) drain(queue, IDBF_LANES);
}

IDBF_INLINE void fill_block(int kind, const idbf_tests *tests, int64_t m, int64_t n,
                            const int64_t *rows, const int64_t *cols, idbf_complex *out) {
  near_queue queue;
  queue.tests = tests;
  queue.kind = kind;
  queue.count = 0;
  for (int64_t i = 0; i < m; i += IDBF_LANES) {
    const idbf_element *at[2][IDBF_LANES];
    locate_rows(tests, rows + i, m - i, kind & PAIR_S, at);
    const row_lanes lanes = {{gather_tests(tests, at[0]), gather_tests(tests, at[1])},
                             gather_scales(at[0]),
                             rows + i,
                             m - i};
    for (int64_t j = 0; j < n; j++)
      fill_column(kind, &queue, tests, &lanes, cols[j], out + i + m * j);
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
