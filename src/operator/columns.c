/* The check from the other side. A few wrong rows slip past a sample of rows, but they spoil every
 * entry of a transposed product. */
#include "base/random.h"
#include "butterfly/apply.h"
#include "operator/check.h"

#include <float.h>
#include <math.h>

enum { COLUMNS = 32, TILE_ROWS = 128 };

/* The mean of |x|^2 for the random vector. */
static const double value_power = 2.0 / 3;

/* Adds this rank's share of the exact transposed product, scaled, and its squared entries last. */
static idbf_status add_exact_columns(idbf_operator *op, int count, const int64_t *columns,
                                     double *tile, double *sums) {
  const int64_t size = op->factors.shape.sizes[0], parts = op->factors.shape.parts;
  const int64_t end = idbf_share(size, op->team.rank + 1, op->team.size);
  for (int64_t first = idbf_share(size, op->team.rank, op->team.size); first < end;
       first += TILE_ROWS) {
    const int64_t height = idbf_min(TILE_ROWS, end - first);
    int64_t rows[TILE_ROWS];
    double x[2 * TILE_ROWS];
    for (int64_t i = 0; i < height; i++)
      idbf_random_value(op, rows[i] = first + i, x + 2 * i);
    IDBF_TRY(idbf_entries_call(&op->entries, height, count, rows, columns, tile, &op->error));
    for (int64_t j = 0; j < count; j++) {
      double re = 0, im = 0, norm = 0;
      for (int64_t i = 0; i < height; i++) {
        const double *entry = tile + parts * (i + height * j);
        const double a = entry[0] * op->entries.scale,
                     b = parts == 2 ? entry[1] * op->entries.scale : 0;
        re += a * x[2 * i] - b * x[2 * i + 1];
        im += a * x[2 * i + 1] + b * x[2 * i];
        norm += a * a + b * b;
      }
      sums[2 * j] += re, sums[2 * j + 1] += im, sums[2 * (int64_t)COLUMNS] += norm;
    }
  }
  return IDBF_OK;
}

idbf_status idbf_measure_columns(idbf_operator *op, double norm, double *error) {
  const int64_t m = idbf_operator_owned(op, 0), n = idbf_operator_owned(op, 1),
                size = op->factors.shape.sizes[1];
  const int count = (int)idbf_min(COLUMNS, size);
  int64_t columns[COLUMNS] = {0};
  double sums[2 * COLUMNS + 1] = {0};
  for (int j = 0; j < count; j++) {
    const int64_t first = idbf_share(size, j, count);
    columns[j] = first + idbf_random_below(op->settings.seed + 2, (uint64_t)j,
                                           idbf_share(size, j + 1, count) - first);
  }
  double *x =
      IDBF_NEW(double, 2 * (m + n + (int64_t)TILE_ROWS * COLUMNS) + IDBF_VECTOR_SLACK, &op->error);
  if (x) (void)add_exact_columns(op, count, columns, x + 2 * (m + n), sums);
  if (idbf_team_agree(&op->team, &op->error) == IDBF_OK && x) {
    idbf_apply_to_random(op, 0, x, x + 2 * m);
    for (int64_t k = 0; k < 2 * (int64_t)count; k++) {
      const int64_t own = columns[k / 2] - op->starts[1][op->team.rank];
      if (own >= 0 && own < n) sums[k] -= x[2 * (m + own) + k % 2] * op->entries.scale;
    }
    idbf_reduce_all(&op->team, sums, 2 * COLUMNS + 1, MPI_DOUBLE, MPI_SUM);
    double squared = 0;
    for (int k = 0; k < 2 * count; k++)
      squared += sums[k] * sums[k];
    const double expected =
        value_power * fmax(sums[2 * (int64_t)COLUMNS], norm * count / (double)size);
    *error = squared == 0 ? 0 : fmin(sqrt(squared / expected), DBL_MAX);
  }
  free(x);
  return op->error.status;
}
