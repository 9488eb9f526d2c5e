/* The sweep against substitution with the dense triangles, of the whole matrix and of its parts. */
#include "check.h"
#include "problem.h"

#include "hierarchy/blocks.h"

#include <stdlib.h>

static const problem problems[] = {
    {HELMHOLTZ, CURVE, {1, 1}, 2, IDBF_FORMAT_HIERARCHICAL, 1e-8, 0, {0}},
    {SKEWED, CURVE, {70, 70}, 2, IDBF_FORMAT_HIERARCHICAL, 1e-8, 0, {0}},
    {HELMHOLTZ, CURVE, {1900, 1900}, 2, IDBF_FORMAT_HIERARCHICAL, 1e-8, 0, {0}},
    {SKEWED, HAIRPIN, {1300, 1300}, 2, IDBF_FORMAT_HIERARCHICAL, 1e-8, 0, {0}},
    {DAMPED, GRID, {700, 700}, 1, IDBF_FORMAT_HIERARCHICAL, 1e-8, 0, {0}}};

enum { VECTORS = 9, OVERLAP = 20 };
static const double complex shift = 0.5 - 0.25 * I;

static double complex entry(const double complex *a, int64_t n, idbf_mode mode, int64_t i,
                            int64_t j) {
  const double complex value =
      a[mode == IDBF_FORWARD ? i * n + j : j * n + i] + (i == j ? shift : 0);
  return mode == IDBF_ADJOINT ? conj(value) : value;
}

/* Adds the sweep of the unknowns from ends[0] to ends[3], of which the part owns ends[1] to
 * ends[2]. */
static void add_sweep(const double complex *a, int64_t n, idbf_mode mode, const int64_t ends[4],
                      const double complex *b, double complex *x) {
  double complex *z = random_vectors(n, 1, 0);
  for (int64_t i = ends[0]; i < ends[3]; i++) {
    z[i] = mode == IDBF_FORWARD || (i >= ends[1] && i < ends[2]) ? b[i] : 0;
    for (int64_t j = ends[0]; j < i; j++)
      z[i] -= entry(a, n, mode, i, j) * z[j];
    z[i] /= entry(a, n, mode, i, i);
  }
  for (int64_t i = ends[3] - 1; i >= ends[0]; i--) {
    double complex sum = 0;
    for (int64_t j = i + 1; j < ends[3]; j++)
      sum += entry(a, n, mode, i, j) * z[j];
    z[i] -= sum / entry(a, n, mode, i, i);
    if (mode != IDBF_FORWARD || (i >= ends[1] && i < ends[2])) x[i] += z[i];
  }
  free(z);
}

static double error_of(const problem *p, const double complex *a, idbf_mode mode, int group,
                       int ranks, const double complex *b, const double complex *x) {
  const int64_t n = p->sizes[0];
  const int depth = idbf_hierarchy_leaf_depth(n, 0);
  double complex *exact = calloc((size_t)n, sizeof *exact);
  for (int first = 0; exact && first < ranks; first += group) {
    int64_t ends[4];
    for (int k = 0; k < 2; k++) {
      const int64_t leaf =
          idbf_share(INT64_C(1) << depth, idbf_min(first + k * group, ranks), ranks);
      ends[1 + k] = idbf_box_range(n, (idbf_box){leaf, depth}).first;
    }
    ends[0] = idbf_max(0, ends[1] - OVERLAP), ends[3] = idbf_min(n, ends[2] + OVERLAP);
    add_sweep(a, n, mode, ends, b, exact);
  }
  const double error = relative_difference(x, exact, n);
  free(exact);
  return error;
}

static void check_sweep(const problem *p, int number, idbf_operator *op, const double complex *a,
                        int group, int ranks) {
  idbf_sweep *sweep;
  CHECK(idbf_sweep_create(op, &sweep) == IDBF_OK);
  idbf_sweep_set_group_size(sweep, group);
  idbf_sweep_set_overlap(sweep, OVERLAP);
  idbf_sweep_set_shift(sweep, creal(shift), cimag(shift));
  CHECK(idbf_sweep_setup(sweep) == IDBF_OK);
  double complex *b = random_vectors(p->sizes[0], VECTORS, 3);
  for (idbf_mode mode = IDBF_FORWARD; mode <= IDBF_ADJOINT; mode++) {
    double complex *x = problem_apply(p, MPI_COMM_WORLD, op, sweep, mode, VECTORS, b);
    /* The first vector is in a panel, and the last is by itself. */
    for (int64_t at = 0; a && at < VECTORS * p->sizes[0]; at += (VECTORS - 1) * p->sizes[0]) {
      const double error = error_of(p, a, mode, group, ranks, b + at, x + at);
      CHECK_THAT(error <= (group < ranks ? 2e-2 : 1e-7),
                 "problem %d, groups of %d, mode %d: error %g", number, group, mode, error);
    }
    free(x);
  }
  free(b);
  idbf_sweep_destroy(&sweep);
}

int main(int argc, char **argv) {
  int rank, ranks;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  for (int number = 0; number < (int)(sizeof problems / sizeof *problems); number++) {
    problem p = problems[number];
    problem_init(&p);
    double complex *a = rank == 0 ? problem_dense(&p) : NULL;
    idbf_operator *op = problem_operator(&p, MPI_COMM_WORLD);
    CHECK(idbf_operator_build(op) == IDBF_OK);
    for (int group = 1; group <= ranks; group += group == 2 && ranks > 2 ? ranks - 2 : 1)
      check_sweep(&p, number, op, a, group, ranks);
    idbf_operator_destroy(&op);
    free(a);
    problem_free(&p);
  }
  return check_finish();
}
