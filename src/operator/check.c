#include "operator/check.h"

#include "base/random.h"
#include "butterfly/apply.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>

enum { TILE_ROWS = 64, TILE_COLUMNS = 32, FEWEST_TO_SPARE_ONE = 8 /* ranks on a machine */ };

void idbf_random_value(const idbf_operator *op, int64_t index, double *value) {
  for (int part = 0; part < 2; part++)
    value[part] = 2 * idbf_random_uniform(~op->settings.seed, (uint64_t)(2 * index + part)) - 1;
}

void idbf_apply_to_random(idbf_operator *op, int from_side, double *x, double *y) {
  for (int64_t i = 0; i < idbf_operator_owned(op, from_side); i++)
    idbf_random_value(op, op->starts[from_side][op->team.rank] + i, x + 2 * i);
  idbf_factors_apply(&op->factors, from_side, 1, &(idbf_vectors){x, 0, 1, 2, false},
                     &(idbf_vectors){y, 0, 1, 2, false});
}

/* Some rows of the matrix, times this rank's share of some vectors. */
typedef struct exact_product {
  int64_t row_count;
  const int64_t *rows;
  idbf_range columns;
  const double *x; /* null for the random vector */
  int64_t count, stride;
  double *y, *norms; /* added to; `norms` may be null */
} exact_product;

/* Local. Leaves a failure in the operator's error. */
static void add_exact_product(idbf_operator *op, const exact_product *p) {
  const int parts = idbf_kernel_parts(&op->entries.kernel);
  double *tile = IDBF_NEW(double, 2 * TILE_ROWS * TILE_COLUMNS + IDBF_VECTOR_SLACK, &op->error);
  for (int64_t j = 0; tile && j < p->columns.count && op->error.status == IDBF_OK;
       j += TILE_COLUMNS) {
    const int width = (int)idbf_min(TILE_COLUMNS, p->columns.count - j);
    int64_t columns[TILE_COLUMNS];
    double random[2 * TILE_COLUMNS], unused[TILE_ROWS] = {0};
    for (int64_t k = 0; k < width; k++) {
      columns[k] = p->columns.first + j + k;
      idbf_random_value(op, columns[k], random + 2 * k);
    }
    for (int64_t i = 0; i < p->row_count; i += TILE_ROWS) {
      const int height = (int)idbf_min(TILE_ROWS, p->row_count - i);
      if (idbf_entries_call(&op->entries, height, width, p->rows + i, columns, tile, &op->error) !=
          IDBF_OK)
        break;
      const idbf_weighted block = {tile, width, height, parts, .scale = op->entries.scale};
      for (int64_t v = 0; v < p->count; v++)
        op->entries.dense->add_columns(&block, p->x ? p->x + 2 * (v * p->stride + j) : random,
                                       p->y + 2 * (v * p->row_count + i),
                                       p->norms ? p->norms + i : unused);
    }
  }
  free(tile);
}

/* One row from each of `of` equal stretches, so that rows are distinct and no part is left out. */
static int64_t checked_row(const idbf_operator *op, int64_t of, int64_t number) {
  __extension__ typedef unsigned __int128 wide;
  const wide size = (wide)op->starts[0][op->team.size];
  const int64_t first = (int64_t)(size * (wide)number / (wide)of),
                end = (int64_t)(size * (wide)(number + 1) / (wide)of);
  return first + idbf_random_below(op->settings.seed + 1, (uint64_t)number, end - first);
}

/* The columns that this rank evaluates. While the first rank of a machine passes on points
 * (see idbf_shared_start_gather), if the others are many, they take its share. */
static void share_columns(const idbf_team *team, int64_t size, bool gathering,
                          idbf_range columns[2]) {
  const idbf_range all = {0, size};
  columns[0] = idbf_range_part(all, team->rank, team->size);
  columns[1] = (idbf_range){0, 0};
  if (!gathering || team->machine_size < FEWEST_TO_SPARE_ONE || team->machine_size == team->size)
    return;
  if (team->machine_rank == 0)
    columns[0].count = 0;
  else
    columns[1] = idbf_range_part(idbf_range_part(all, team->leader, team->size),
                                 team->machine_rank - 1, team->machine_size - 1);
}

idbf_status idbf_reference_make(idbf_operator *op, int64_t of, int64_t first, bool gathering,
                                idbf_reference *r) {
  idbf_team *team = &op->team;
  *r = (idbf_reference){.of = of, .count = (int)idbf_min(IDBF_CHECK_BATCH, of - first)};
  for (int i = 0; i < r->count; i++)
    r->rows[i] = checked_row(op, of, first + i);
  idbf_range columns[2];
  share_columns(team, op->starts[1][team->size], gathering, columns);
  for (int i = 0; i < 2; i++)
    add_exact_product(op, &(exact_product){r->count, r->rows, columns[i], NULL, 1, 0, r->values,
                                           r->values + 2 * (int64_t)r->count});
  IDBF_TRY(idbf_team_agree(team, &op->error));
  idbf_reduce_all(team, r->values, 3 * (int64_t)r->count, MPI_DOUBLE, MPI_SUM);
  return IDBF_OK;
}

double idbf_reference_norm(const idbf_reference *r, int64_t matrix_rows, double scale) {
  const double *norms = r->values + 2 * (int64_t)r->count;
  /* A few heavy rows would hide the errors of the rest, or be sampled by luck: cap them. */
  double cap = 0, sum = 0;
  for (int i = 0; i < r->count; i++) {
    int as_heavy = 0;
    for (int j = 0; j < r->count; j++)
      as_heavy += norms[j] >= norms[i];
    if (as_heavy > r->count / 16) cap = fmax(cap, norms[i]);
  }
  for (int i = 0; i < r->count; i++)
    sum += fmin(norms[i], cap) * scale * scale;
  /* The sums round differently on different ranks, which must not change any ID. */
  return sum > 0 ? exp2(floor(16 * log2(sum * (double)matrix_rows / r->count) + 0.318) / 16) : 0;
}

/* Adds the squared errors and squared exact values of the rows that this rank owns. */
static void compare(const idbf_operator *op, const idbf_reference *r, const double *y,
                    double sums[2]) {
  for (int64_t i = 0; i < 2 * (int64_t)r->count; i++) {
    const int64_t own = r->rows[i / 2] - op->starts[0][op->team.rank];
    if (own < 0 || own >= idbf_operator_owned(op, 0)) continue;
    const double exact = r->values[i] * op->entries.scale,
                 error = y[2 * own + i % 2] * op->entries.scale - exact;
    sums[0] += error * error;
    sums[1] += exact * exact;
  }
}

/* Up to 12 bits. The others depend on the ranks, which reports and saved files should not. */
static double rounded_up(double error) {
  int exponent;
  const double fraction = frexp(error, &exponent);
  return ldexp(ceil(fraction * 4096), exponent - 12);
}

static idbf_status compare_all(idbf_operator *op, int64_t rows, const idbf_reference *known,
                               const double *y) {
  double sums[2] = {0, 0};
  idbf_reference batch;
  for (int64_t first = 0; first < rows; first += IDBF_CHECK_BATCH) {
    const bool reuse = first == 0 && known && known->of == rows;
    if (!reuse) IDBF_TRY(idbf_reference_make(op, rows, first, false, &batch));
    compare(op, reuse ? known : &batch, y, sums);
    if (first > 0)
      idbf_monitor_report(&op->monitor, IDBF_PHASE_CHECK, (double)first / (double)rows);
  }
  idbf_reduce_all(&op->team, sums, 2, MPI_DOUBLE, MPI_SUM);
  const double error = sums[0] == 0 ? 0 : rounded_up(sqrt(sums[0] / sums[1]));
  op->statistics[IDBF_STAT_ERROR] = isfinite(error) ? error : DBL_MAX;
  op->statistics[IDBF_STAT_CHECKED_ROWS] = (double)rows;
  return IDBF_OK;
}

idbf_status idbf_measure_error(idbf_operator *op, int64_t rows, const idbf_reference *known) {
  const int64_t m = idbf_operator_owned(op, 0), n = idbf_operator_owned(op, 1);
  idbf_monitor_report(&op->monitor, IDBF_PHASE_CHECK, 0);
  double *x = IDBF_NEW(double, 2 * (m + n), &op->error);
  if (idbf_team_agree(&op->team, &op->error) == IDBF_OK && x) {
    idbf_apply_to_random(op, 1, x, x + 2 * n);
    (void)compare_all(op, idbf_min(rows, op->factors.shape.sizes[0]), known, x + 2 * n);
  }
  free(x);
  idbf_monitor_report(&op->monitor, IDBF_PHASE_CHECK, 1);
  return op->error.status;
}

idbf_status idbf_judge_error(idbf_operator *op) {
  const double error = op->statistics[IDBF_STAT_ERROR],
               noise = op->statistics[IDBF_STAT_NOISE_FLOOR];
  const double tolerance = op->settings.tolerance;
  if (error <= tolerance) return IDBF_OK;
  if (op->settings.sampling == IDBF_SAMPLING_ADAPTIVE && error < 100 * noise)
    return idbf_fail(&op->error, IDBF_MISSED_TOLERANCE,
                     "the error is %.2g, above the tolerance %.2g, because the entries carry "
                     "rounding noise of about %.1g",
                     error, tolerance, noise);
  const bool doubt = op->factors.shape.symmetric && error > 100 * tolerance &&
                     op->settings.sampling == IDBF_SAMPLING_ADAPTIVE;
  return idbf_fail(&op->error, IDBF_MISSED_TOLERANCE,
                   "the error is %.2g, above the tolerance %.2g%s", error, tolerance,
                   doubt ? "; is the matrix really symmetric?" : "");
}

static void require_kernel(idbf_operator *op) {
  if (!idbf_operator_has_kernel(op))
    idbf_error_record(&op->error, IDBF_ERROR_STATE, "exact entries need a kernel: set one first");
}

idbf_status idbf_operator_check(idbf_operator *op, int64_t rows, double *error) {
  if (!op) return IDBF_ERROR_ARGUMENT;
  idbf_error *e = idbf_operator_begin(op);
  if (!op->built) idbf_error_record(e, IDBF_ERROR_STATE, "the operator is not built");
  if (rows < 1) idbf_error_record(e, IDBF_ERROR_ARGUMENT, "the check needs at least one row");
  require_kernel(op);
  IDBF_TRY(idbf_team_agree(&op->team, e));
  if (idbf_first_difference(op->team.comm, 1, (uint64_t[]){(uint64_t)rows}) >= 0)
    return idbf_fail(e, IDBF_ERROR_ARGUMENT, "the number of rows to check differs between ranks");
  IDBF_TRY(idbf_measure_error(op, rows, NULL));
  if (error) *error = op->statistics[IDBF_STAT_ERROR];
  return idbf_judge_error(op);
}

idbf_status idbf_operator_exact_rows(idbf_operator *op, int64_t row_count, const int64_t *rows,
                                     int64_t count, const idbf_complex *x, int64_t ldx,
                                     idbf_complex *y) {
  if (!op) return IDBF_ERROR_ARGUMENT;
  idbf_error *e = idbf_operator_begin(op);
  require_kernel(op);
  if (!op->built) IDBF_TRY(idbf_operator_lay_out(op));
  const int64_t own = idbf_operator_owned(op, 1);
  int64_t values = 0;
  uint64_t hash = 0;
  if (row_count < 0 || count < 0 || __builtin_mul_overflow(row_count, count, &values) ||
      values > IDBF_MAX_SIZE || (row_count > 0 && !rows) ||
      (values > 0 && (!y || (own > 0 && !x))) || (count > 1 && ldx < own))
    idbf_error_record(e, IDBF_ERROR_ARGUMENT,
                      "exact rows need counts that are not negative, arrays that are not null, and "
                      "vectors that do not overlap");
  for (int64_t i = 0; e->status == IDBF_OK && rows && i < row_count; i++) {
    hash = idbf_random_bits(hash, (uint64_t)rows[i]);
    if (rows[i] < 0 || rows[i] >= op->starts[0][op->team.size])
      idbf_error_record(e, IDBF_ERROR_ARGUMENT, "the matrix has no row %" PRId64, rows[i]);
  }
  IDBF_TRY(idbf_team_agree(&op->team, e));
  if (idbf_first_difference(op->team.comm, 2, (uint64_t[]){hash, (uint64_t)count}) >= 0)
    return idbf_fail(e, IDBF_ERROR_ARGUMENT,
                     "the rows or the number of vectors differ between ranks");
  if (values == 0 || !y) return IDBF_OK;
  memset(y, 0, (size_t)values * sizeof *y);
  const exact_product product = {row_count,         rows,  {op->starts[1][op->team.rank], own},
                                 (const double *)x, count, ldx,
                                 (double *)y,       NULL};
  add_exact_product(op, &product);
  IDBF_TRY(idbf_team_agree(&op->team, e));
  idbf_reduce_all(&op->team, y, 2 * values, MPI_DOUBLE, MPI_SUM);
  return IDBF_OK;
}
