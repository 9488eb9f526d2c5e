/* Products of many kinds of matrix: against dense ones on one rank, and against that rank's on
 * many. */
#include "check.h"
#include "problem.h"

#include <stdlib.h>
#include <string.h>

#define BUTTERFLY IDBF_FORMAT_BUTTERFLY
#define HIERARCHICAL IDBF_FORMAT_HIERARCHICAL

static const problem problems[] = {
    {FOURIER, GRID, {1, 1}, 1, BUTTERFLY, 1e-6, 0, {0}},
    {FOURIER, GRID, {3, 2}, 1, BUTTERFLY, 1e-6, 0, {0}},
    {FOURIER, GRID, {0, 5}, 1, BUTTERFLY, 1e-6, 0, {0}},
    {FOURIER, SHUFFLED, {1, 3000}, 1, BUTTERFLY, 1e-6, 0, {0}},
    {FOURIER, SHUFFLED, {9000, 7}, 1, BUTTERFLY, 1e-9, 0, {0}},
    {FOURIER, NO_POINTS, {1024, 1024}, 1, BUTTERFLY, 1e-3, 1e200, {0}},
    {FOURIER, SHUFFLED, {1531, 1777}, 1, BUTTERFLY, 1e-6, 0, {0}},
    {FOURIER, GRID, {700, 901}, 1, BUTTERFLY, 1e-11, 1e-200, {0}},
    {FOURIER, CLUSTERED, {3001, 700}, 1, BUTTERFLY, 1e-6, 0, {0}},
    {FOURIER, REPEATED, {800, 1000}, 1, BUTTERFLY, 1e-6, 0, {0}},
    {FOURIER, SHUFFLED, {1200, 1100}, 2, BUTTERFLY, 1e-4, 0, {0}},
    {FOURIER, CLUSTERED, {900, 1000}, 3, BUTTERFLY, 1e-4, 0, {0}},
    {COSINE, SHUFFLED, {1100, 1303}, 1, BUTTERFLY, 1e-7, 0, {0}},
    {HALF_ZERO, GRID, {1000, 1000}, 1, BUTTERFLY, 1e-6, 0, {0}},
    {ZERO, SHUFFLED, {700, 2100}, 2, BUTTERFLY, 1e-6, 0, {0}},
    {IDENTITY, GRID, {1500, 1500}, 1, BUTTERFLY, 1e-6, 0, {0}},
    {RANDOM, GRID, {500, 400}, 1, BUTTERFLY, 1e-6, 0, {0}},
    {HELMHOLTZ, CURVE, {1200, 1200}, 2, BUTTERFLY, 1e-5, 0, {0}},
    {HELMHOLTZ, CURVE, {1, 1}, 2, HIERARCHICAL, 1e-4, 0, {0}},
    {HELMHOLTZ, CURVE, {4, 4}, 2, HIERARCHICAL, 1e-4, 0, {0}},
    {SKEWED, CURVE, {33, 33}, 2, HIERARCHICAL, 1e-4, 0, {0}},
    {HELMHOLTZ, CURVE, {2311, 2311}, 2, HIERARCHICAL, 1e-6, 0, {0}},
    {SKEWED, CURVE, {1500, 1500}, 2, HIERARCHICAL, 1e-9, 0, {0}},
    {HELMHOLTZ, HAIRPIN, {1600, 1600}, 2, HIERARCHICAL, 1e-5, 0, {0}},
    {HELMHOLTZ, BODIES, {2000, 2000}, 2, HIERARCHICAL, 1e-5, 0, {0}},
    {DAMPED, SHUFFLED, {1300, 1300}, 1, HIERARCHICAL, 1e-6, 0, {0}},
    {SKEWED, SHUFFLED, {1000, 1000}, 2, HIERARCHICAL, 1e-3, 0, {0}},
    {IDENTITY, NO_POINTS, {900, 900}, 1, HIERARCHICAL, 1e-6, 0, {0}},
    {ZERO, GRID, {300, 300}, 1, HIERARCHICAL, 1e-6, 0, {0}}};

enum { VECTORS = 27 }; /* a wide panel, a narrow one, and single vectors */

static double complex *dense_product(const problem *p, const double complex *a, idbf_mode mode,
                                     int count, const double complex *x) {
  const int64_t m = p->sizes[0], n = p->sizes[1];
  double complex *y = calloc((size_t)((mode == IDBF_FORWARD ? m : n) * count + 1), sizeof *y);
  for (int64_t v = 0; y && v < count; v++)
    for (int64_t i = 0; i < m; i++)
      for (int64_t j = 0; j < n; j++)
        if (mode == IDBF_FORWARD)
          y[v * m + i] += a[i * n + j] * x[v * n + j];
        else
          y[v * n + j] += (mode == IDBF_ADJOINT ? conj(a[i * n + j]) : a[i * n + j]) * x[v * m + i];
  return y;
}

static void compare_with_dense(const problem *p, int number, idbf_operator *op) {
  double complex *a = problem_dense(p), *x[3], *y[3];
  const int count = p->sizes[0] * p->sizes[1] < 100000 ? VECTORS : 2;
  for (idbf_mode mode = IDBF_FORWARD; mode <= IDBF_ADJOINT; mode++) {
    const int in = mode == IDBF_FORWARD;
    x[mode] = random_vectors(p->sizes[in], count, mode);
    y[mode] = problem_apply(p, MPI_COMM_SELF, op, NULL, mode, count, x[mode]);
    double complex *exact = dense_product(p, a, mode, count, x[mode]);
    const double error = relative_difference(y[mode], exact, p->sizes[1 - in] * count);
    CHECK_THAT(error <= p->tolerance, "problem %d, mode %d: error %g", number, mode, error);
    free(exact);
  }
  double complex left = 0, right = 0;
  double size = 0;
  for (int64_t i = 0; i < p->sizes[0]; i++)
    left += conj(x[IDBF_ADJOINT][i]) * y[IDBF_FORWARD][i],
        size += cabs(x[IDBF_ADJOINT][i] * y[IDBF_FORWARD][i]);
  for (int64_t j = 0; j < p->sizes[1]; j++)
    right += conj(y[IDBF_ADJOINT][j]) * x[IDBF_FORWARD][j];
  CHECK_THAT(cabs(left - right) <= 1e-13 * size, "problem %d: the adjoint identity is off by %g",
             number, cabs(left - right) / size);
  for (int mode = 0; mode < 3; mode++)
    free(x[mode]), free(y[mode]);
  free(a);
}

/* Many vectors on all ranks, against each by itself on rank 0. */
static void compare_with_one_rank(const problem *p, int number, idbf_operator *op,
                                  idbf_operator *alone) {
  for (idbf_mode mode = IDBF_FORWARD; mode <= IDBF_ADJOINT; mode++) {
    const int64_t in = p->sizes[mode == IDBF_FORWARD], out = p->sizes[mode != IDBF_FORWARD];
    double complex *x = random_vectors(in, VECTORS, 7);
    double complex *y = problem_apply(p, MPI_COMM_WORLD, op, NULL, mode, VECTORS, x);
    double complex *again = problem_apply(p, MPI_COMM_WORLD, op, NULL, mode, VECTORS, x);
    CHECK_THAT(relative_difference(y, again, out * VECTORS) == 0, "problem %d: two products differ",
               number);
    for (int64_t v = 0; alone && v < VECTORS; v += 2) {
      double complex *single = problem_apply(p, MPI_COMM_SELF, alone, NULL, mode, 1, x + v * in);
      const double difference = relative_difference(y + v * out, single, out);
      CHECK_THAT(difference <= 1e-12, "problem %d, mode %d, vector %d: differs by %g", number, mode,
                 (int)v, difference);
      free(single);
    }
    free(x), free(y), free(again);
  }
}

static void check_diagonal(const problem *p, int number, idbf_operator *op, int rank, int ranks) {
  const int64_t first = problem_start(p, 0, rank, ranks),
                count = problem_start(p, 0, rank + 1, ranks) - first;
  double complex *diagonal = random_vectors(count, 1, 0);
  CHECK((idbf_operator_get_diagonal(op, diagonal) == IDBF_OK) == (p->sizes[0] == p->sizes[1]));
  bool same = true;
  for (int64_t i = 0; p->sizes[0] == p->sizes[1] && i < count; i++)
    same &= diagonal[i] == problem_entry(p, first + i, first + i);
  CHECK_THAT(same, "problem %d: the diagonal is wrong", number);
  free(diagonal);
}

int main(int argc, char **argv) {
  int rank, ranks;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  for (int number = 0; number < (int)(sizeof problems / sizeof *problems); number++) {
    problem p = problems[number];
    problem_init(&p);
    idbf_operator *op = problem_operator(&p, MPI_COMM_WORLD);
    idbf_operator *alone = rank == 0 ? problem_operator(&p, MPI_COMM_SELF) : NULL;
    const idbf_status status = idbf_operator_build(op);
    if (CHECK_THAT(status == IDBF_OK, "problem %d: %s", number, idbf_operator_message(op))) {
      if (alone) CHECK(idbf_operator_build(alone) == IDBF_OK);
      if (ranks == 1) compare_with_dense(&p, number, alone);
      compare_with_one_rank(&p, number, op, alone);
      check_diagonal(&p, number, op, rank, ranks);
    }
    idbf_operator_destroy(&alone);
    idbf_operator_destroy(&op);
    problem_free(&p);
  }
  return check_finish();
}
