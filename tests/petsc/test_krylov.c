/* The Gram-Schmidt kernels of each instruction set against plain loops. */
#include "base/random.h"
#include "check.h"
#include "dense/krylov.h"

#include <complex.h>
#include <math.h>

enum { MOST = 11, LONGEST = 20001 };

static idbf_complex storage[MOST + 1][LONGEST + 1], y[LONGEST + 1];

static void check_kernels(const idbf_krylov_kernels *kernels, int64_t n, int count) {
  const idbf_complex *basis[MOST], *x = storage[MOST], *weights = storage[MOST] + 7;
  idbf_complex dots[MOST];
  for (int j = 0; j < count; j++)
    basis[j] = storage[j] + j % 2;
  for (int64_t i = 0; i <= n; i++)
    y[i] = x[i];
  kernels->project(n, x, count, basis, dots);
  kernels->combine(n, y, count, basis, weights);
  double worst = 0;
  for (int j = 0; j < count; j++)
    for (int64_t i = 0; i < n; i++) {
      dots[j] -= x[i] * conj(basis[j][i]);
      y[i] -= weights[j] * basis[j][i];
    }
  for (int j = 0; j < count; j++)
    CHECK_AT_MOST(cabs(dots[j]), 1e-15 * (double)n);
  for (int64_t i = 0; i <= n; i++)
    worst += cabs(y[i] - x[i]);
  CHECK_AT_MOST(worst, 1e-15 * (double)n);
}

int main(void) {
  for (int j = 0; j <= MOST; j++)
    for (int i = 0; i <= LONGEST; i++)
      storage[j][i] =
          idbf_random_uniform(j, 2 * i) - 0.5 + I * (idbf_random_uniform(j, 2 * i + 1) - 0.5);
  const int64_t lengths[] = {0, 1, 2, 3, 4, 7, 64, 8192, LONGEST};
  for (int isa = -1; isa <= (int)idbf_isa_best(); isa++)
    for (size_t n = 0; n < sizeof lengths / sizeof *lengths; n++)
      for (int count = 0; count <= MOST; count++)
        check_kernels(isa < 0 ? &idbf_krylov_wide : IDBF_PICK_TUNED(idbf_krylov, isa), lengths[n],
                      count);
  return check_finish();
}
