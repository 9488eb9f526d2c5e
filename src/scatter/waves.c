/* Tests of plane waves, which are both right-hand sides and far fields. */
#include "dense/special_trig.h"
#include "scatter/lanes.h"

/* Over s from -1/2 to 1/2, exp(j x s) has the mean even(x^2), and s exp(j x s) has j x odd(x^2). */
static const double even[] = {1, -1.0 / 24, 1.0 / 1920, -1.0 / 322560};
static const double odd[] = {1.0 / 12, -1.0 / 480, 1.0 / 53760};

/* The test on one segment of exp(j u . r): by a pulse if `slope` is 0, else by half a rooftop. */
IDBF_INLINE vec_complex test_wave(const vec_test *test, vec_point u, double slope) {
  const vec x = vec_dot(test->segment.along, u), mean = IDBF_POLYNOMIAL(x * x, even);
  const vec across = vec_dot(vec_normal(test->segment.along), u);
  const vec_complex phase = vec_cis(vec_dot(test->segment.middle, u));
  if (slope == 0)
    return vec_scaled(vec_muladd(test->m / test->length, across, test->e) * mean, phase);
  const vec_complex ramp = {0.5 * mean, slope * x * IDBF_POLYNOMIAL(x * x, odd)};
  return vec_scaled(vec_muladd(test->e, across, test->m * test->length), vec_times(ramp, phase));
}

IDBF_INLINE void fill_waves(bool rooftops, const idbf_tests *tests, int64_t m, int64_t n,
                            const int64_t *rows, const int64_t *cols, idbf_complex *out) {
  for (int64_t i = 0; i < m; i += IDBF_LANES) {
    const idbf_element *at[2][IDBF_LANES];
    locate_rows(tests, rows + i, m - i, rooftops, at);
    const vec scale = gather_scales(at[0]);
    const vec_test own = gather_tests(tests, at[0]), before = gather_tests(tests, at[1]);
    for (int64_t j = 0; j < n; j++) {
      const double *direction = tests->points + 2 * cols[j];
      const vec_point u = {vec_broadcast(direction[0]), vec_broadcast(direction[1])};
      vec_complex sum = vec_scaled(scale, test_wave(&own, u, rooftops ? slope_of_half(0) : 0));
      if (rooftops) sum = vec_add_scaled(scale, test_wave(&before, u, slope_of_half(1)), sum);
      store_rows(out + i + m * j, sum, m - i);
    }
  }
}

static void tm_waves(const idbf_tests *tests, int64_t m, int64_t n, const int64_t *rows,
                     const int64_t *cols, idbf_complex *out) {
  fill_waves(false, tests, m, n, rows, cols, out);
}

static void te_waves(const idbf_tests *tests, int64_t m, int64_t n, const int64_t *rows,
                     const int64_t *cols, idbf_complex *out) {
  fill_waves(true, tests, m, n, rows, cols, out);
}

static void add_products(int64_t m, int64_t n, const idbf_complex *block, const idbf_complex *x,
                         idbf_complex *sums) {
#define SWAP_PARTS(i) ((i) ^ 1)
#define PART_SIGN(i) ((i) % 2 ? -1.0 : 1.0)
  const int64_t whole = m - m % (IDBF_LANES / 2);
  for (int64_t j = 0; j < n; j++, block += m) {
    vec like = {0}, unlike = {0}; /* products of like parts, and of real with imaginary ones */
    for (int64_t i = 0; i < whole; i += IDBF_LANES / 2) {
      const vec a = vec_load((const double *)(block + i)), b = vec_load((const double *)(x + i));
      like += a * b;
      unlike += a * IDBF_SHUFFLE(b, b, SWAP_PARTS);
    }
    ((double *)(sums + j))[0] += vec_sum(like * (vec){IDBF_EACH_LANE(PART_SIGN)});
    ((double *)(sums + j))[1] += vec_sum(unlike);
    for (int64_t i = whole; i < m; i++)
      sums[j] += block[i] * x[i];
  }
}

const idbf_wave_kernels IDBF_TUNED(idbf_wave_table) = {{tm_waves, te_waves}, add_products};
