/* The benchmark's yardsticks: its scalar entries are the library's, and its error is the error. */
#include "accuracy.h"
#include "check.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

enum { N = 301 }; /* more than the sampled rows */

static idbf_complex entry(problem *matrix, int64_t row, int64_t col) {
  idbf_complex value = NAN;
  CHECK(problem_entries(1, 1, &row, &col, &value, matrix) == 0);
  return value;
}

/* The largest difference of an entry, once the matrices agree in their far corner. */
static double scalar_difference(problem_kind kind, double *scale_error) {
  problem *vectorised = problem_create(kind, "spiral", N, false);
  problem *scalar = problem_create(kind, "spiral", N, true);
  const idbf_complex scale = entry(scalar, 0, N - 1) / entry(vectorised, 0, N - 1);
  double worst = 0;
  for (int64_t i = 0; i < N; i += 3)
    for (int64_t j = 0; j < N; j += 2)
      worst = fmax(worst, cabs(scale * entry(vectorised, i, j) / entry(scalar, i, j) - 1));
  *scale_error = cabs(scale - 1);
  problem_destroy(vectorised);
  problem_destroy(scalar);
  return worst;
}

static void check_scalar_entries(void) {
  double scale_error;
  for (problem_kind kind = PROBLEM_FIO; kind <= PROBLEM_NUFFT; kind++) {
    CHECK_AT_MOST(scalar_difference(kind, &scale_error), 1e-11);
    CHECK_AT_MOST(scale_error, 1e-11);
  }
  /* The one-point rule differs from the integrals by some percent, on and beside the diagonal. */
  CHECK_AT_MOST(scalar_difference(PROBLEM_EFIE, &scale_error), 0.15);
}

/* Rows and columns are dealt to the ranks in turn, and backwards. */
static void check_error(void) {
  problem *matrix = problem_create(PROBLEM_NUFFT, NULL, N, false);
  int64_t index[N];
  idbf_complex x[N], y[N];
  layout own = {0, index};
  for (int64_t i = N - 1 - world_rank(); i >= 0; i -= world_size(), own.count++) {
    index[own.count] = i;
    x[own.count] = cexp(I * (double)(i * i));
    y[own.count] = 0;
    for (int64_t j = 0; j < N; j++)
      y[own.count] += entry(matrix, i, j) * cexp(I * (double)(j * j));
  }
  CHECK_AT_MOST(sampled_error(matrix, own, x, own, y), 1e-13);
  for (int64_t i = 0; i < own.count; i++)
    y[i] *= 1 + 1e-3 * cexp(I * (double)index[i]);
  CHECK_AT_MOST(fabs(sampled_error(matrix, own, x, own, y) - 1e-3), 1e-12);
  problem_destroy(matrix);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  check_scalar_entries();
  check_error();
  return check_finish();
}
