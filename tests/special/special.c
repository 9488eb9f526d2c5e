/* Every instruction set's special functions against the C library's, in long double. */
#include "arrays.h"
#include "check.h"

#include "base/random.h"

#include <complex.h>
#include <float.h>
#include <math.h>

enum { MAX_SETS = 4 };

static const special_arrays *sets[MAX_SETS];
static const char *names[MAX_SETS];
static int set_count;
static const long double two_pi = 6.283185307179586476925286766559005768L;

static void add_set(const special_arrays *set, const char *name) {
  sets[set_count] = set;
  names[set_count++] = name;
}

/* Ascending, so that whole vectors fall in each range of a function, and evenly in the logarithm.
 */
static void spread(double low, double high, double *x) {
  for (int i = 0; i < COUNT; i++)
    x[i] = exp(log(low) + (log(high) - log(low)) * (i + idbf_random_uniform(1, i)) / COUNT);
}

/* A permutation that puts distant arguments in one vector. */
static int mixed(int i) {
  return i * 773 % COUNT;
}

static long double complex cis_turns(long double t) {
  return cexpl(I * two_pi * remainderl(t, 1));
}

static long double complex reference(function which, double x, double factor) {
  if (which == TURNS) return cis_turns(x);
  if (which == RADIANS) return cosl(x) + I * sinl(x);
  if (which == PRODUCT) {
    const double rounded = x * factor;
    return cis_turns(2 * (remainderl(rounded, 1) + fma(x, factor, -rounded)));
  }
  return which == HANKEL0 || which == BOTH0 ? j0l(x) - I * y0l(x) : j1l(x) - I * y1l(x);
}

static void check_function(function which, const double *x, double bound) {
  static idbf_complex exact[COUNT], out[COUNT], again[COUNT];
  static double shuffled[COUNT];
  const double factor = 0.7312345678912345;
  for (int i = 0; i < COUNT; i++) {
    exact[i] = reference(which, x[i], factor);
    shuffled[i] = x[mixed(i)];
  }
  for (int s = 0; s < set_count; s++) {
    sets[s]->evaluate(which, COUNT, x, factor, out);
    sets[s]->evaluate(which, COUNT, shuffled, factor, again);
    for (int i = 0; i < COUNT; i++) {
      const double error = cabs(out[i] - exact[i]) / cabs(exact[i]);
      if (!CHECK_THAT(error <= bound, "%s: function %d at %.17g is off by %.3g", names[s], which,
                      x[i], error) ||
          !CHECK_THAT(again[i] == out[mixed(i)], "%s: function %d at %.17g depends on other lanes",
                      names[s], which, shuffled[i]))
        break;
    }
  }
}

static void test_trigonometric(void) {
  static double x[COUNT];
  spread(1e-6, 1e7, x);
  for (int i = 0; i < COUNT; i++)
    x[i] = (i < 64 ? i / 8.0 : x[i]) * (i % 3 ? 1 : -1);
  for (function which = TURNS; which <= PRODUCT; which++)
    check_function(which, x, 2e-15);
  spread(1e7, 1e15, x);
  check_function(TURNS, x, 2e-15);
}

static void test_hankel(void) {
  static double x[COUNT];
  const double ranges[][2] = {{1e-300, 1}, {0.5, 50}, {30, 1e8}};
  for (int r = 0; r < 3; r++) {
    spread(ranges[r][0], ranges[r][1], x);
    x[0] = 8, x[1] = nextafter(8, 0), x[2] = 32, x[3] = nextafter(32, 0);
    for (function which = HANKEL0; which <= BOTH1; which++)
      check_function(which, x, 2e-14);
  }
}

static void test_bad_lanes_and_tails(void) {
  const double x[16] = {0, 3, NAN, 20, 100, 0, 1, 50, 1, 2, 3, 4, 5, 6, 7, 8};
  for (int s = 0; s < set_count; s++)
    for (int count = 0; count < 16; count++) {
      idbf_complex out[16] = {0};
      sets[s]->evaluate(HANKEL0, count, x, 0, out);
      for (int i = 0; i < 16; i++)
        if (i >= count)
          CHECK(out[i] == 0);
        else if (x[i] > 0)
          CHECK_AT_MOST(cabsl(out[i] - reference(HANKEL0, x[i], 0)), 1e-14);
        else
          CHECK(!isfinite(cimag(out[i])));
    }
}

static void check_bessel(int order, const double *t, int stride) {
  static double out[MAX_SETS][COUNT], again[MAX_SETS][COUNT], shuffled[COUNT];
  idbf_bessel bessel;
  idbf_bessel_init(&bessel, order);
  for (int i = 0; i < COUNT; i++)
    shuffled[i] = t[mixed(i)];
  for (int s = 0; s < set_count; s++) {
    sets[s]->bessel(&bessel, t, out[s]);
    sets[s]->bessel(&bessel, shuffled, again[s]);
  }
  const double n = fabs((double)order);
  for (int i = 0; i < COUNT; i += stride) {
    const long double x = two_pi * t[i];
    const double exact = (double)jnl(order, x);
    const double envelope =
        sqrt(M_2_PI / fmax(sqrt(fabs((double)(x * x) - n * n)), 1 + cbrt(n * n)));
    const double size = x > n ? envelope : fabs(exact) * (1 + fabs(log(fabs(exact) + 1e-300)));
    const double bound = (1e-14 + 2e-15 * n + 4 * (double)(x * LDBL_EPSILON)) * size + 1e-300;
    for (int s = 0; s < set_count; s++)
      if (!CHECK_THAT(fabs(out[s][i] - exact) <= bound, "%s: J_%d(%.17Lg) is %.17g, not %.17g",
                      names[s], order, x, out[s][i], exact) ||
          !CHECK(again[s][i] == out[s][mixed(i)]))
        return;
  }
}

static void test_bessel(void) {
  static double t[COUNT];
  const int orders[] = {0, 1, -1, 2, -3, 4, 5, -6, 7, 19, 64, -101, 170, 200, 230, 1000, -20001};
  for (size_t k = 0; k < sizeof orders / sizeof *orders; k++) {
    const double n = fabs((double)orders[k]), width = fmin(3, 60 / cbrt(n * n + 1));
    const int stride = 1 + (int)n / 300;
    spread(1e-4, 1e6, t);
    t[0] = 0;
    check_bessel(orders[k], t, stride);
    spread((n + 5) / (2 * M_PI) / (1 + width), (n + 5) / (2 * M_PI) * (1 + width), t);
    check_bessel(orders[k], t, stride);
  }
}

int main(void) {
  add_set(&arrays_portable, "portable");
  add_set(&arrays_wide, "wide");
  const idbf_isa best = idbf_isa_best();
  if (best >= IDBF_ISA_AVX2) add_set(IDBF_PICK_TUNED(arrays, IDBF_ISA_AVX2), "avx2");
  if (best >= IDBF_ISA_AVX512) add_set(IDBF_PICK_TUNED(arrays, IDBF_ISA_AVX512), "avx512");
  test_trigonometric();
  test_hankel();
  test_bad_lanes_and_tails();
  test_bessel();
  return check_finish();
}
