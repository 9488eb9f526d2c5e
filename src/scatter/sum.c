#include "scatter/sum.h"

#include <string.h>

enum { ROWS_AT_ONCE = 128, COLUMNS_AT_ONCE = 16, SUMS_AT_ONCE = 1024 };

int idbf_block_kernel(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                      idbf_complex *out, void *context) {
  const idbf_block_source *source = context;
  source->fill(&source->tests, m, n, rows, cols, out);
  return 0;
}

void idbf_own_column(const idbf_scatter *scatter, const idbf_block_source *source, int64_t column,
                     idbf_complex *out) {
  int64_t rows[ROWS_AT_ONCE];
  for (int64_t i = 0; i < scatter->count; i += ROWS_AT_ONCE) {
    const int64_t m = idbf_enumerate(scatter->first + i, scatter->count - i, ROWS_AT_ONCE, rows);
    source->fill(&source->tests, m, 1, rows, &column, out + i);
  }
}

void idbf_own_sums(const idbf_scatter *scatter, const idbf_block_source *source,
                   const idbf_complex *x, int64_t first, int64_t count, idbf_complex *sums) {
  int64_t rows[ROWS_AT_ONCE], cols[COLUMNS_AT_ONCE];
  _Alignas(64) idbf_complex block[ROWS_AT_ONCE * COLUMNS_AT_ONCE];
  memset(sums, 0, (size_t)count * sizeof *sums);
  for (int64_t i = 0; i < scatter->count; i += ROWS_AT_ONCE) {
    const int64_t m = idbf_enumerate(scatter->first + i, scatter->count - i, ROWS_AT_ONCE, rows);
    for (int64_t j = 0; j < count; j += COLUMNS_AT_ONCE) {
      const int64_t n = idbf_enumerate(first + j, count - j, COLUMNS_AT_ONCE, cols);
      source->fill(&source->tests, m, n, rows, cols, block);
      scatter->waves->add_products(m, n, block, x + i, sums + j);
    }
  }
}

/* Each rank sums its own unknowns for all columns, and keeps the totals of its own columns. */
static void sum_directly(const idbf_scatter *scatter, const idbf_block_source *source,
                         const idbf_complex *x, const int64_t *starts, idbf_complex *values) {
  const idbf_team *team = &scatter->team;
  const int64_t own = starts[team->rank], total = starts[team->size];
  idbf_complex sums[SUMS_AT_ONCE];
  for (int64_t first = 0; first < total; first += SUMS_AT_ONCE) {
    const int64_t count = idbf_min(SUMS_AT_ONCE, total - first);
    idbf_own_sums(scatter, source, x, first, count, sums);
    MPI_Allreduce(MPI_IN_PLACE, sums, 2 * (int)count, MPI_DOUBLE, MPI_SUM, team->comm);
    for (int64_t j = idbf_max(first, own); j < idbf_min(first + count, starts[team->rank + 1]); j++)
      values[j - own] = sums[j - first];
  }
}

idbf_status idbf_scatter_apply_once(idbf_scatter *scatter, idbf_operator **op, idbf_mode mode,
                                    const idbf_complex *x, idbf_complex *y, int64_t count) {
  idbf_status status = idbf_operator_build(*op);
  if (status == IDBF_OK) status = idbf_operator_apply(*op, mode, 1, x, scatter->count, y, count);
  if (status == IDBF_ERROR_LIMIT) status = IDBF_MISSED_TOLERANCE;
  if (status != IDBF_MISSED_TOLERANCE) (void)idbf_scatter_adopt(scatter, *op, status);
  idbf_operator_destroy(op);
  return status;
}

static idbf_status sum_by_butterfly(idbf_scatter *scatter, idbf_block_source *source,
                                    const idbf_complex *x, int64_t count, const double *points,
                                    idbf_complex *values) {
  idbf_operator *op;
  IDBF_TRY(idbf_scatter_create_operator(scatter, false, idbf_block_kernel, source, &op));
  (void)idbf_operator_set_sources(op, count, 2, points); /* a failure fails the build */
  return idbf_scatter_apply_once(scatter, &op, IDBF_TRANSPOSE, x, values, count);
}

idbf_status idbf_sum(idbf_scatter *scatter, idbf_block_fn *fill, idbf_sum_method method,
                     const idbf_complex *x, int64_t count, const double *points,
                     idbf_complex *values) {
  idbf_team *team = &scatter->team;
  idbf_shared shared = {0};
  int64_t *starts = IDBF_NEW_ZEROED(int64_t, team->size + 1, &scatter->error);
  idbf_status status = idbf_team_agree(team, &scatter->error);
  if (status == IDBF_OK && starts) {
    MPI_Allgather(&count, 1, MPI_INT64_T, starts + 1, 1, MPI_INT64_T, team->comm);
    for (int r = 0; r < team->size; r++)
      starts[r + 1] += starts[r];
    status = idbf_shared_gather(team, starts, 2 * sizeof(double), points, &shared, &scatter->error);
  }
  if (status == IDBF_OK && starts) {
    idbf_block_source source = idbf_radiation(scatter, fill, shared.data);
    if (method == IDBF_SUM_BUTTERFLY)
      status = sum_by_butterfly(scatter, &source, x, count, points, values);
    if (method == IDBF_SUM_DIRECT || status == IDBF_MISSED_TOLERANCE) {
      sum_directly(scatter, &source, x, starts, values);
      status = IDBF_OK;
    }
  }
  idbf_shared_free(&shared);
  free(starts);
  return status;
}
