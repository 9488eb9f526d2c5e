/* The public transform calls: layouts, points, random values, operators and bad arguments. */
#include "check.h"

#include <complex.h>
#include <idbf_transform.h>
#include <math.h>
#include <string.h>

enum { N = 301, MOST = 3 * N };

static int rank, ranks;
static idbf_transform *transform;

static void expect(idbf_status status, idbf_status wanted, const char *words) {
  const char *message = idbf_transform_message(transform);
  CHECK_THAT(status == wanted && strstr(message, words), "status %d and \"%s\", not %d and \"%s\"",
             status, message, wanted, words);
}

typedef struct layout {
  int64_t total, first, count;
} layout;

static layout layout_of(idbf_transform_side side) {
  layout l = {0};
  expect(idbf_transform_get_layout(transform, side, &l.total, &l.first, &l.count), IDBF_OK, "");
  return l;
}

/* An operator's product against the dense one that `whole`, the same transform on one rank, gives.
 */
static void check_product(idbf_transform *whole) {
  const layout rows = layout_of(IDBF_TRANSFORM_TARGETS), cols = layout_of(IDBF_TRANSFORM_SOURCES);
  idbf_complex x[N], all[N], y[N], row[N];
  int64_t every[N];
  for (int j = 0; j < N; j++)
    every[j] = j;
  CHECK(idbf_transform_get_random_vector(transform, IDBF_TRANSFORM_SOURCES, x) == IDBF_OK);
  CHECK(idbf_transform_get_random_vector(whole, IDBF_TRANSFORM_SOURCES, all) == IDBF_OK);
  CHECK((cimag(all[0]) == 0) == idbf_transform_is_real(transform));
  idbf_operator *op;
  CHECK(idbf_operator_create(MPI_COMM_WORLD, &op) == IDBF_OK);
  expect(idbf_transform_configure_operator(transform, op), IDBF_OK, "");
  CHECK(idbf_operator_set_tolerance(op, 1e-9) == IDBF_OK);
  CHECK_THAT(idbf_operator_build(op) == IDBF_OK, "%s", idbf_operator_message(op));
  CHECK(idbf_operator_apply(op, IDBF_FORWARD, 1, x, N, y, N) == IDBF_OK);
  idbf_operator_destroy(&op);
  double squares[2] = {0, 0};
  for (int64_t i = 0; i < rows.count; i++) {
    CHECK(idbf_transform_get_entries(whole, 1, cols.total, &every[rows.first + i], every, row) ==
          IDBF_OK);
    idbf_complex exact = 0;
    for (int64_t j = 0; j < cols.total; j++)
      exact += row[j] * all[j];
    squares[0] += pow(cabs(y[i] - exact), 2);
    squares[1] += pow(cabs(exact), 2);
  }
  MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  CHECK_AT_MOST(sqrt(squares[0] / squares[1]), 1e-9);
}

static void check_grid(double first_source, double step) {
  const layout l = layout_of(IDBF_TRANSFORM_TARGETS);
  double targets[N], sources[N];
  CHECK(idbf_transform_get_points(transform, IDBF_TRANSFORM_TARGETS, targets) == IDBF_OK);
  CHECK(idbf_transform_get_points(transform, IDBF_TRANSFORM_SOURCES, sources) == IDBF_OK);
  CHECK(l.total == N && l.count >= N / ranks && l.count <= N / ranks + 1);
  for (int64_t i = 0; i < l.count; i++) {
    CHECK(targets[i] == (double)(l.first + i) / N);
    CHECK_AT_MOST(fabs(sources[i] - first_source - step * (double)(l.first + i)), 1e-12);
  }
}

static void test_grids(idbf_transform *whole) {
  expect(idbf_transform_use_fio(transform, N), IDBF_OK, "");
  CHECK(idbf_transform_use_fio(whole, N) == IDBF_OK);
  check_grid(-150, 1);
  check_product(whole);
  expect(idbf_transform_use_schlomilch(transform, N, -3), IDBF_OK, "");
  CHECK(idbf_transform_use_schlomilch(whole, N, -3) == IDBF_OK);
  check_grid(M_PI, M_PI);
  check_product(whole);
}

/* The last rank owns all targets, which it gives; the first owns all sources, which are random. */
static void test_nufft(idbf_transform *whole, int dim) {
  enum { TARGETS = 190 };
  double targets[MOST], sources[MOST];
  CHECK(idbf_transform_use_nufft(whole, dim, TARGETS, NULL, N, NULL) == IDBF_OK);
  CHECK(idbf_transform_get_points(whole, IDBF_TRANSFORM_TARGETS, targets) == IDBF_OK);
  CHECK(idbf_transform_get_points(whole, IDBF_TRANSFORM_SOURCES, sources) == IDBF_OK);
  double widest = 0;
  for (int k = 0; k < TARGETS * dim; k++) {
    widest = fmax(widest, fabs(targets[k]) / (pow(N, 1.0 / dim) / 2));
    CHECK(sources[k] >= 0 && sources[k] < 1);
  }
  CHECK(widest > 0.9 && widest <= 1);
  const bool last = rank == ranks - 1;
  expect(idbf_transform_use_nufft(transform, dim, last ? TARGETS : 0, last ? targets : NULL,
                                  rank == 0 ? N : 0, NULL),
         IDBF_OK, "");
  CHECK(idbf_transform_dim(transform) == dim && !idbf_transform_is_real(transform));
  check_product(whole);
}

static void test_bad_calls(void) {
  const bool last = rank == ranks - 1;
  const double good[3] = {1, 2, 3}, bad[3] = {1, last ? NAN : 2}, huge[1] = {last ? 1e15 : 1};
  expect(idbf_transform_use_fio(transform, 7), IDBF_OK, "");
  expect(idbf_transform_use_fio(transform, 0), IDBF_ERROR_ARGUMENT, "needs a target");
  expect(idbf_transform_use_fio(transform, INT64_MAX), IDBF_ERROR_LIMIT, "limit");
  expect(idbf_transform_use_fio(transform, IDBF_MAX_SIZE), IDBF_ERROR_LIMIT, "GB");
  expect(idbf_transform_use_schlomilch(transform, 5, INT32_MIN), IDBF_ERROR_LIMIT, "order");
  expect(idbf_transform_use_nufft(transform, 4, 1, good, 1, good), IDBF_ERROR_ARGUMENT, "1 to 3");
  expect(idbf_transform_use_nufft(transform, 1, last ? -1 : 1, good, 1, good), IDBF_ERROR_ARGUMENT,
         "-1 targets");
  expect(idbf_transform_use_nufft(transform, 1, 1, good, 0, good), IDBF_ERROR_ARGUMENT, "x 0");
  expect(idbf_transform_use_nufft(transform, 1, 1, good, 2, bad), IDBF_ERROR_NOT_FINITE, "NaN");
  expect(idbf_transform_use_nufft(transform, 1, 1, huge, 1, good), IDBF_ERROR_LIMIT, "turns");
  expect(idbf_transform_configure_operator(transform, NULL), IDBF_ERROR_ARGUMENT, "null");
  if (ranks > 1) {
    expect(idbf_transform_use_fio(transform, 5 + last), IDBF_ERROR_ARGUMENT, "differs");
    expect(idbf_transform_use_nufft(transform, 1 + last, 1, good, 1, good), IDBF_ERROR_ARGUMENT,
           "differs");
    expect(idbf_transform_use_nufft(transform, 1, 1, last ? NULL : good, 1, good),
           IDBF_ERROR_ARGUMENT, "null on rank");
  }
  CHECK(layout_of(IDBF_TRANSFORM_SOURCES).total == 7);
  const int64_t inside = 6, outside = 7;
  idbf_complex entry;
  expect(idbf_transform_get_entries(transform, 1, 1, &inside, &outside, &entry),
         IDBF_ERROR_ARGUMENT, "column 7");
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  idbf_transform *whole;
  CHECK(idbf_transform_create(MPI_COMM_WORLD, &transform) == IDBF_OK);
  CHECK(idbf_transform_create(MPI_COMM_SELF, &whole) == IDBF_OK);
  expect(idbf_transform_get_points(transform, IDBF_TRANSFORM_TARGETS, NULL), IDBF_ERROR_STATE,
         "no transform");
  test_grids(whole);
  for (int dim = 1; dim <= 3; dim++)
    test_nufft(whole, dim);
  test_bad_calls();
  idbf_transform_destroy(&whole);
  idbf_transform_destroy(&transform);
  CHECK(transform == NULL);
  return check_finish();
}
