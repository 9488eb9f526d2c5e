/* The entries of every instruction set against brute-force quadrature with the C library's Bessel
 * functions, on a thin wedge with a sliver of a side, a strip close by, and two strips far off. */
#include "scatter/entries.h"
#include "base/random.h"
#include "check.h"

#include <complex.h>
#include <string.h>

enum { MOST = 18, NODES = 29, POINTS = 6 };
enum { VALUE, TEST_NORMAL, SOURCE_NORMAL, KERNELS };

/* [kernel][p][q]: the means of s^p t^q times H0, or its gradient along either unit normal. */
typedef struct moments {
  idbf_complex of[KERNELS][2][2];
} moments;

/* In radians. Only the first contour is closed. */
static const double vertices[][2] = {
    {0, 0},       {0.25, -0.006}, {0.5, -0.012}, {0.75, -0.019}, {1, -0.025}, {1, -0.0244},
    {0.85, 0},    {0.69, 0.025},  {0.46, 0.017}, {0.23, 0.008},  {0, 0},      {0.13, 0.075},
    {0.35, 0.08}, {0.57, 0.082},  {0.63, 0.31},  {12.6, 6.3},    {12.8, 6.4}, {13, 6.5},
    {13.2, 6.6},  {-56.5, 44},    {-56.7, 44.1}, {-57, 44.1}};
static const int64_t starts[] = {0, 10, 13, 16, 18};

static idbf_tests make_tests(bool te, idbf_element *elements) {
  for (int c = 0; c < 4; c++)
    for (int64_t i = starts[c]; i < starts[c + 1]; i++) {
      const double *from = vertices[i + c], *to = vertices[i + c + 1];
      const int64_t previous = i > starts[c] ? i - 1 : c ? i : starts[1] - 1;
      const double length = hypot(to[0] - from[0], to[1] - from[1]);
      const double scale = te ? 0.7 * (previous != i) : c ? 0.7 : sqrt(length);
      elements[i] = (idbf_element){(from[0] + to[0]) / 2,
                                   (from[1] + to[1]) / 2,
                                   to[0] - from[0],
                                   to[1] - from[1],
                                   scale,
                                   previous,
                                   i,
                                   c,
                                   c == 0};
    }
  return (idbf_tests){.elements = elements, .contour_starts = starts, .longest = 0.3};
}

/* ---- Quadrature ---- */

/* The tanh-sinh rule, which takes singularities at the ends of an interval in its stride. */
static double node(int index, double from, double to, double *weight) {
  const double step = 0.2, u = step * (index - (NODES - 1) / 2.0), v = M_PI_2 * sinh(u);
  *weight = (to - from) / 2 * step * M_PI_2 * cosh(u) / (cosh(v) * cosh(v));
  return from + (to - from) * (1 + tanh(v)) / 2;
}

/* Where on a segment, from -1/2 to 1/2, a point is nearest. */
static double foot(const idbf_element *e, double x, double y) {
  const double t = ((x - e->x) * e->ax + (y - e->y) * e->ay) / (e->ax * e->ax + e->ay * e->ay);
  return isnan(t) ? 0 : fmax(-0.5, fmin(0.5, t));
}

static void add_inner(const idbf_element *a, const idbf_element *b, double s, double outer_weight,
                      moments *sum) {
  const double x = a->x + s * a->ax, y = a->y + s * a->ay, cuts[] = {-0.5, foot(b, x, y), 0.5};
  for (int index = 0; index < 2 * NODES; index++) {
    double weight;
    const double t = node(index % NODES, cuts[index / NODES], cuts[index / NODES + 1], &weight);
    const double dx = x - b->x - t * b->ax, dy = y - b->y - t * b->ay, r = hypot(dx, dy);
    if (r < 1e-13 || weight == 0) continue;
    const idbf_complex slope = a == b ? 0 : -(j1(r) - I * y1(r)) / r;
    const idbf_complex kernels[] = {(j0(r) - I * y0(r)),
                                    slope * (dx * a->ay - dy * a->ax) / idbf_element_length(a),
                                    slope * (dx * b->ay - dy * b->ax) / idbf_element_length(b)};
    for (int k = 0; k < 4 * KERNELS; k++)
      sum->of[k / 4][k / 2 % 2][k % 2] +=
          outer_weight * weight * kernels[k / 4] * (k / 2 % 2 ? s : 1) * (k % 2 ? t : 1);
  }
}

static moments integrate(const idbf_element *a, const idbf_element *b) {
  const double one = foot(a, b->x - b->ax / 2, b->y - b->ay / 2);
  const double other = foot(a, b->x + b->ax / 2, b->y + b->ay / 2);
  const double cuts[] = {-0.5, fmin(one, other), fmax(one, other), 0.5};
  moments sum = {0};
  for (int index = 0; index < 3 * NODES; index++) {
    double weight;
    const double s = node(index % NODES, cuts[index / NODES], cuts[index / NODES + 1], &weight);
    if (weight > 0) add_inner(a, b, s, weight, &sum);
  }
  for (int k = TEST_NORMAL; a == b && k < KERNELS; k++) { /* the jump to the inside */
    sum.of[k][0][0] = 2 * I * a->side / idbf_element_length(a);
    sum.of[k][1][1] = sum.of[k][0][0] / 12;
  }
  return sum;
}

/* The mean of a kernel times 1/2 + p s and 1/2 + q t. */
static idbf_complex ramps(const moments *m, int kernel, double p, double q) {
  const idbf_complex(*of)[2] = m->of[kernel];
  return of[0][0] / 4 + p * of[1][0] / 2 + q * of[0][1] / 2 + p * q * of[1][1];
}

/* ---- The entries, unscaled, as scatter/entries.h defines them ---- */

static moments table[MOST][MOST + POINTS];
static const double sources[2 * POINTS] = {0.3, 0.05, 1.02, -0.03, -0.001, 0, 0.2, 1, 9, 9, 80, -3};

static idbf_complex expected_test(const idbf_tests *tests, bool te, int64_t i, int64_t column) {
  const idbf_element *own = tests->elements + i;
  const double e = tests->weights[own->contour], m = (1 - e) * own->side;
  if (!te)
    return e * table[i][column].of[VALUE][0][0] - I * m * table[i][column].of[TEST_NORMAL][0][0];
  idbf_complex sum = 0;
  for (int p = -1; p <= 1; p += 2, i = own->previous) {
    const moments *pair = &table[i][column];
    sum += 2 * idbf_element_length(tests->elements + i) *
           (m * ramps(pair, VALUE, p, 0) - I * e * ramps(pair, TEST_NORMAL, p, 0));
  }
  return sum;
}

static idbf_complex expected_te(const idbf_tests *tests, int64_t i, int64_t j) {
  const idbf_element *all = tests->elements;
  const double e = tests->weights[all[i].contour], m = (1 - e) * all[i].side;
  idbf_complex sum = 0;
  for (int half = 0; half < 4; half++) {
    const int p = half % 2 ? 1 : -1, q = half / 2 ? 1 : -1;
    const int64_t row = p > 0 ? all[i].previous : i, col = q > 0 ? all[j].previous : j;
    const idbf_element *a = all + row, *b = all + col;
    const moments *pair = &table[row][col];
    sum +=
        e * ((a->ax * b->ax + a->ay * b->ay) * ramps(pair, VALUE, p, q) -
             p * q * pair->of[VALUE][0][0]) -
        I * m * idbf_element_length(a) * idbf_element_length(b) * ramps(pair, SOURCE_NORMAL, p, q);
  }
  return sum;
}

/* ---- Checks ---- */

static int64_t counting[MOST];

/* Random blocks, with repeats, must have the bits of the whole. */
static void check_same_bits(idbf_block_fn *fill, const idbf_tests *tests, int64_t size,
                            int64_t columns, const idbf_complex *whole) {
  enum { SIDE = 45 };
  int64_t rows[SIDE], cols[SIDE], differing = 0;
  static idbf_complex block[SIDE * SIDE + 1];
  for (uint64_t round = 0; round < 40; round++) {
    const int64_t m = idbf_random_below(round, 1000, SIDE + 1);
    const int64_t n = idbf_random_below(round, 1001, SIDE + 1);
    for (uint64_t i = 0; i < SIDE; i++) {
      rows[i] = size - 1 - idbf_random_below(round, i, round % 3 ? size : 3);
      cols[i] = idbf_random_below(round, SIDE + i, columns);
    }
    block[m * n] = 7;
    fill(tests, m, n, rows, cols, block);
    for (int64_t k = 0; k < m * n; k++)
      differing += block[k] != whole[rows[k % m] + size * cols[k / m]];
    differing += block[m * n] != 7;
  }
  CHECK_THAT(differing == 0, "%d entries depend on their block", (int)differing);
}

static void check_matrix(idbf_block_fn *fill, const idbf_tests *tests, bool te, int64_t n) {
  static idbf_complex a[MOST * MOST];
  const idbf_element *all = tests->elements;
  fill(tests, n, n, counting, counting, a);
  check_same_bits(fill, tests, n, n, a);
  for (int64_t i = 0; i < n; i++) {
    idbf_complex balance = 0;
    for (int64_t j = 0; j < n; j++) {
      const double scale = all[i].scale * all[j].scale;
      const idbf_complex expected = scale == 0 ? i == j
                                    : te       ? scale * expected_te(tests, i, j)
                                               : scale * expected_test(tests, false, i, j);
      const idbf_complex error = a[i + n * j] - expected;
      /* The second difference in the TM MFIE leaves a constant current as it was. */
      if (!te && tests->weights[0] < 1 && all[i].side &&
          (i == j || all[i].previous == j || all[j].previous == i)) {
        balance += error * idbf_element_length(all + j) / all[j].scale;
        continue;
      }
      const bool far = hypot(all[i].x - all[j].x, all[i].y - all[j].y) > 5;
      CHECK_THAT(cabs(error) <= (far ? 2e-6 : 2e-4), "TE %d, weight %g: (%d, %d) is off by %.2g",
                 te, tests->weights[0], (int)i, (int)j, cabs(error));
      if (tests->weights[0] == 1) CHECK_AT_MOST(cabs(a[i + n * j] - a[j + n * i]), 1e-10);
    }
    CHECK_AT_MOST(cabs(balance), 1e-4);
  }
}

/* Columns from `offset` on in the table. */
static void check_tests(idbf_block_fn *fill, const idbf_tests *tests, bool te, int64_t n,
                        int64_t columns, int64_t offset) {
  static idbf_complex a[MOST * MOST];
  fill(tests, n, columns, counting, counting, a);
  check_same_bits(fill, tests, n, columns, a);
  for (int64_t k = 0; k < n * columns; k++) {
    const idbf_complex expected =
        tests->elements[k % n].scale * expected_test(tests, te, k % n, offset + k / n);
    CHECK_THAT(cabs(a[k] - expected) <= 5e-4, "TE %d: test %d of column %d is off by %.2g", te,
               (int)(k % n), (int)(offset + k / n), cabs(a[k] - expected));
  }
}

/* The formula of Pang, Ho and Yang, over the product of the two lengths. */
static void check_one_point(idbf_block_fn *fill, const idbf_tests *tests, int64_t n) {
  static idbf_complex a[MOST * MOST];
  fill(tests, n, n, counting, counting, a);
  check_same_bits(fill, tests, n, n, a);
  for (int64_t k = 0; k < n * n; k++) {
    const idbf_element *row = tests->elements + k % n, *col = tests->elements + k / n;
    const double r = hypot(row->x - col->x, row->y - col->y);
    const idbf_complex expected =
        row == col ? (1 - I * M_2_PI * log(1.781072418 * idbf_element_length(row) / (4 * M_E)))
                   : (j0(r) - I * y0(r));
    CHECK_AT_MOST(cabs(a[k] / (row->scale * col->scale) - expected), 1e-10);
  }
}

/* Sliding one segment away from another through the blend and into the wave zone, the entry stays
 * smooth: a jump would show in its third differences. */
static void check_smooth(const idbf_entry_kernels *kernels) {
  idbf_element pair[2] = {{.ax = 0.314, .scale = 1}, {.ax = 0.314, .scale = 1, .previous = 1}};
  const idbf_tests tests = {.elements = pair, .longest = 0.314};
  idbf_complex last[4] = {0};
  double worst = 0;
  for (int step = 0; step < 40000; step++) {
    pair[1].x = 0.6 + 1e-3 * step;
    memmove(last + 1, last, 3 * sizeof *last);
    kernels->efie[0](&tests, 1, 1, counting, counting + 1, last);
    if (step >= 3) worst = fmax(worst, cabs(last[0] - 3 * last[1] + 3 * last[2] - last[3]));
  }
  CHECK_AT_MOST(worst, 3e-8);
}

int main(void) {
  const idbf_entry_kernels *kernels[] = {&idbf_entry_table_wide, &idbf_entry_table_portable,
                                         IDBF_PICK_TUNED(idbf_entry_table, IDBF_ISA_AVX2),
                                         IDBF_PICK_TUNED(idbf_entry_table, IDBF_ISA_AVX512)};
  for (int i = 0; i < MOST; i++)
    counting[i] = i;
  for (int te = 0; te < 2; te++) {
    idbf_element elements[MOST];
    idbf_tests tests = make_tests(te, elements);
    const int64_t n = MOST;
    tests.points = sources;
    for (int64_t i = 0; !te && i < n; i++) {
      for (int64_t j = 0; j < n; j++)
        table[i][j] = integrate(tests.elements + i, tests.elements + j);
      for (int j = 0; j < POINTS; j++)
        table[i][MOST + j] = integrate(
            tests.elements + i, &(idbf_element){.x = sources[2 * j], .y = sources[2 * j + 1]});
    }
    for (int isa = 0; isa < 2 + (int)idbf_isa_best(); isa++) {
      tests.weights = (double[]){1, 1, 1, 1};
      check_matrix(kernels[isa]->efie[te], &tests, te, n);
      tests.weights = (double[]){0.4, 1, 1, 1};
      check_matrix(kernels[isa]->cfie[te], &tests, te, n);
      check_tests(kernels[isa]->line_sources[te], &tests, te, n, POINTS, MOST);
      if (te) check_tests(kernels[isa]->feed, &tests, te, n, n, 0);
      if (!te) check_one_point(kernels[isa]->one_point, &tests, n);
      if (!te) check_smooth(kernels[isa]);
    }
  }
  return check_finish();
}
