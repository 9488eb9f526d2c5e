/* Every instruction set's entries against the paper's formulas in long double. */
#include "check.h"

#include "base/random.h"
#include "transform/entries.h"

#include <complex.h>
#include <math.h>

enum { POINTS = 1000, SIDE = 300, GUARD = 16, SCHLOMILCH = 4 };

static const long double pi = 3.141592653589793238462643383279502884L;
static double targets[3 * POINTS], sources[3 * POINTS];

typedef struct problem {
  int kind; /* 0: FIO; 1 to 3: NUFFT of that dimension; SCHLOMILCH */
  int order;
  int64_t n;
  double bound;
} problem;

static idbf_complex reference(const problem *p, int64_t i, int64_t j) {
  const int64_t half = p->n / 2;
  const long double x = (long double)i / p->n, xi = (long double)(j - half);
  if (p->kind == SCHLOMILCH) return (double)jnl(p->order, x * (j + 1) * pi);
  long double turns = p->kind ? 0 : x * xi + (2 + 0.2L * sinl(2 * pi * x)) / 16 * fabsl(xi);
  for (int d = 0; d < p->kind; d++)
    turns -= (long double)targets[i * p->kind + d] * sources[j * p->kind + d];
  return cexpl(2 * pi * I * remainderl(turns, 1));
}

/* Fills `out`, and checks that nothing is written past it. */
static void evaluate(const idbf_transform_kernels *kernels, const problem *p, int m, int n,
                     const int64_t *rows, const int64_t *cols, idbf_complex *out) {
  static double raw[2 * SIDE * SIDE + GUARD];
  static idbf_transform_data data = {.points = {targets, sources}};
  data.n = p->n;
  idbf_bessel_init(&data.bessel, p->order);
  const int64_t count = (int64_t)m * n, used = p->kind == SCHLOMILCH ? count : 2 * count;
  for (int64_t k = 0; k < used + GUARD; k++)
    raw[k] = NAN;
  if (p->kind == SCHLOMILCH)
    CHECK(kernels->schlomilch(m, n, rows, cols, raw, &data) == 0);
  else
    CHECK((p->kind ? kernels->nufft[p->kind - 1] : kernels->fio)(m, n, rows, cols,
                                                                 (idbf_complex *)raw, &data) == 0);
  for (int k = 0; k < GUARD; k++)
    CHECK(isnan(raw[used + k]));
  for (int64_t k = 0; k < count; k++)
    out[k] = p->kind == SCHLOMILCH ? raw[k] : raw[2 * k] + I * raw[2 * k + 1];
}

/* An entry has the same bits in blocks of every shape. */
static void check_shapes(const idbf_transform_kernels *kernels, const problem *p,
                         const int64_t *rows, const int64_t *cols, const idbf_complex *whole) {
  static idbf_complex block[SIDE * SIDE];
  const int sizes[] = {0, 1, 2, 3, 4, 5, 7, 8, 9, 13, 20, 65, 128, 129, 259};
  enum { SIZES = sizeof sizes / sizeof *sizes };
  for (int s = 0; s < SIZES * SIZES; s++) {
    const int m = sizes[s % SIZES], n = sizes[s / SIZES];
    const int i0 = s % (SIDE - m), j0 = s % (SIDE - n);
    evaluate(kernels, p, m, n, rows + i0, cols + j0, block);
    int differing = 0;
    for (int k = 0; k < m * n; k++)
      differing += block[k] != whole[i0 + k % m + SIDE * (j0 + k / m)];
    if (!CHECK_THAT(differing == 0, "kind %d: %d entries of a %d x %d block differ", p->kind,
                    differing, m, n))
      return;
  }
}

static void check_problem(const idbf_transform_kernels *kernels, const problem *p) {
  static idbf_complex whole[SIDE * SIDE];
  int64_t rows[SIDE], cols[SIDE];
  for (int k = 0; k < SIDE; k++) {
    rows[k] = k % 50 ? idbf_random_below(1, k, p->n) : k % 100 ? 0 : p->n - 1;
    cols[k] = k % 60 ? idbf_random_below(2, k, p->n) : k % 120 ? 0 : p->n - 1;
  }
  evaluate(kernels, p, SIDE, SIDE, rows, cols, whole);
  for (int k = 0; k < SIDE * SIDE; k += 23) {
    const double error = cabs(whole[k] - reference(p, rows[k % SIDE], cols[k / SIDE]));
    if (!CHECK_THAT(error <= p->bound, "kind %d, n = %lld, order %d: entry %d is off by %.3g",
                    p->kind, (long long)p->n, p->order, k, error))
      break;
  }
  check_shapes(kernels, p, rows, cols, whole);
}

static void check_kernels(const idbf_transform_kernels *kernels) {
  /* On a grid that is no power of two, and in c(x), the points themselves are rounded. */
  const problem problems[] = {{0, 0, 1, 1e-15},
                              {0, 0, 1001, 1e-12},
                              {0, 0, 65536, 1e-11},
                              {0, 0, INT64_C(1) << 33, 1e-6},
                              {1, 0, POINTS, 1e-13},
                              {2, 0, POINTS, 1e-13},
                              {3, 0, POINTS, 1e-13},
                              {SCHLOMILCH, 0, 65536, 1e-14},
                              {SCHLOMILCH, -3, 1001, 1e-14},
                              {SCHLOMILCH, 400, 1024, 1e-13},
                              {SCHLOMILCH, 1, INT64_C(1) << 33, 1e-13}};
  for (size_t k = 0; k < sizeof problems / sizeof *problems; k++)
    check_problem(kernels, &problems[k]);
}

int main(void) {
  for (int k = 0; k < 3 * POINTS; k++) {
    targets[k] = (idbf_random_uniform(3, k) - 0.5) * 65536;
    sources[k] = idbf_random_uniform(4, k);
  }
  check_kernels(&idbf_transform_entries_wide);
  for (idbf_isa isa = IDBF_ISA_PORTABLE; isa <= idbf_isa_best(); isa++)
    check_kernels(IDBF_PICK_TUNED(idbf_transform_entries, isa));
  return check_finish();
}
