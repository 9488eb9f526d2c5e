/* Both passes are bound by reading the basis, so they read GROUP vectors at once, and take the one
 * other vector in blocks that stay in the cache. Real and imaginary parts stay interleaved. */
#include "dense/krylov.h"

#include "base/memory.h"
#include "dense/lanes.h"

#include <complex.h>

enum { GROUP = 4, BLOCK = 8192, STEP = IDBF_LANES / 2 };

IDBF_INLINE vec load(const idbf_complex *from) {
  return vec_load((const double *)from);
}

/* `count` is a constant, and end - first a multiple of STEP. */
IDBF_INLINE void project_group(int64_t first, int64_t end, const idbf_complex *x, int count,
                               const idbf_complex *const *basis, idbf_complex *dots) {
  vec re[GROUP] = {0}, im[GROUP] = {0};
  for (int64_t i = first; i < end; i += STEP) {
    const vec z = load(x + i), turned = -vec_times_i(z);
    for (int j = 0; j < count; j++) {
      const vec v = load(basis[j] + i);
      re[j] += z * v;
      im[j] += turned * v;
    }
  }
  for (int j = 0; j < count; j++)
    dots[j] += vec_sum(re[j]) + I * vec_sum(im[j]);
}

IDBF_INLINE void combine_group(int64_t first, int64_t end, idbf_complex *y, int count,
                               const idbf_complex *const *basis, const idbf_complex *weights) {
  const idbf_complex *vectors[GROUP]; /* copies, which stores to y cannot touch */
  double re[GROUP], im[GROUP];
  for (int j = 0; j < count; j++) {
    vectors[j] = basis[j];
    re[j] = creal(weights[j]);
    im[j] = cimag(weights[j]);
  }
  for (int64_t i = first; i < end; i += STEP) {
    vec straight = load(y + i), across = {0};
    for (int j = 0; j < count; j++) {
      const vec v = load(vectors[j] + i);
      straight += re[j] * v;
      across += im[j] * v;
    }
    vec_store((double *)(y + i), straight + vec_times_i(across));
  }
}

static void project(int64_t n, const idbf_complex *x, int count, const idbf_complex *const *basis,
                    idbf_complex *dots) {
  const int64_t whole = n - n % STEP;
  for (int j = 0; j < count; j++) {
    dots[j] = 0;
    for (int64_t i = whole; i < n; i++)
      dots[j] += x[i] * conj(basis[j][i]);
  }
  for (int64_t first = 0; first < whole; first += BLOCK) {
    const int64_t end = idbf_min(first + BLOCK, whole);
    int j = 0;
    for (; j + GROUP <= count; j += GROUP)
      project_group(first, end, x, GROUP, basis + j, dots + j);
    for (; j < count; j++)
      project_group(first, end, x, 1, basis + j, dots + j);
  }
}

/* Backwards, to begin with what `project` left in the cache. */
static void combine(int64_t n, idbf_complex *y, int count, const idbf_complex *const *basis,
                    const idbf_complex *weights) {
  const int64_t whole = n - n % STEP;
  for (int j = 0; j < count; j++)
    for (int64_t i = whole; i < n; i++)
      y[i] += weights[j] * basis[j][i];
  for (int64_t end = whole; end > 0; end -= BLOCK) {
    const int64_t first = idbf_max(end - BLOCK, 0);
    int j = 0;
    for (; j + GROUP <= count; j += GROUP)
      combine_group(first, end, y, GROUP, basis + j, weights + j);
    for (; j < count; j++)
      combine_group(first, end, y, 1, basis + j, weights + j);
  }
}

const idbf_krylov_kernels IDBF_TUNED(idbf_krylov) = {project, combine};
