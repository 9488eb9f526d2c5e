#include "accuracy.h"

#include "base/memory.h"
#include "base/random.h"

#include <complex.h>
#include <math.h>

enum { SAMPLES = 256, CHUNK = 16, ROW_SEED = 0xbe01 };

/* One random row from each of `count` equal stretches, so in ascending order. */
static void choose_rows(int64_t n, int count, int64_t *sampled) {
  for (int s = 0; s < count; s++) {
    const int64_t first = idbf_share(n, s, count), length = idbf_share(n, s + 1, count) - first;
    sampled[s] = first + idbf_random_below(ROW_SEED, (uint64_t)s, length);
  }
}

static int compare_rows(const void *first, const void *second) {
  const int64_t a = *(const int64_t *)first, b = *(const int64_t *)second;
  return (a > b) - (a < b);
}

/* Adds this rank's columns' part of the exact product. Returns 0, or the kernel's error. */
static int add_exact(problem *matrix, int count, const int64_t *sampled, layout cols,
                     const idbf_complex *x, idbf_complex *sums) {
  idbf_complex *block = allocate(SAMPLES * CHUNK, sizeof *block);
  int status = 0;
  for (int64_t first = 0; first < cols.count && status == 0; first += CHUNK) {
    const int64_t width = idbf_min(CHUNK, cols.count - first);
    status = problem_entries(count, width, sampled, cols.index + first, block, matrix);
    for (int64_t j = 0; j < width; j++)
      for (int s = 0; s < count; s++)
        sums[s] += block[s + count * j] * x[first + j];
  }
  free(block);
  return status;
}

double sampled_error(problem *matrix, layout cols, const idbf_complex *x, layout rows,
                     const idbf_complex *y) {
  const int count = (int)idbf_min(SAMPLES, matrix->n);
  int64_t sampled[SAMPLES] = {0};
  idbf_complex sums[2 * SAMPLES] = {0}, *exact = sums, *given = sums + SAMPLES;
  choose_rows(matrix->n, count, sampled);
  if (over_ranks(MPI_MAX, add_exact(matrix, count, sampled, cols, x, exact) != 0) > 0)
    fail(FAILED, "the exact entries could not be computed");
  for (int64_t i = 0; i < rows.count; i++) {
    const int64_t *found =
        bsearch(&rows.index[i], sampled, (size_t)count, sizeof *sampled, compare_rows);
    if (found) given[found - sampled] = y[i];
  }
  MPI_Allreduce(MPI_IN_PLACE, sums, 4 * SAMPLES, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  double difference = 0, norm = 0;
  for (int s = 0; s < count; s++) {
    difference = hypot(difference, cabs(given[s] - exact[s]));
    norm = hypot(norm, cabs(exact[s]));
  }
  return difference / norm;
}
