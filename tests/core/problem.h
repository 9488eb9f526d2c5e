/* Small matrices for the tests of the core, with their dense truth. Every rank has all the points.
 */
#ifndef IDBF_TESTS_PROBLEM_H
#define IDBF_TESTS_PROBLEM_H

#include <complex.h>
#include <idbf.h>

typedef enum problem_kind {
  FOURIER,   /* exp(2 pi i x.y) */
  COSINE,    /* its real part, as a real kernel */
  HELMHOLTZ, /* a symmetric wave kernel between one set of points, with a heavy diagonal */
  SKEWED,    /* the same times a smooth factor that spoils the symmetry */
  DAMPED,    /* real and symmetric */
  ZERO,
  IDENTITY,
  HALF_ZERO, /* FOURIER with a quarter of zeros */
  RANDOM
} problem_kind;

typedef enum point_layout {
  GRID,
  SHUFFLED,
  CLUSTERED,
  REPEATED,
  CURVE,
  HAIRPIN,
  BODIES, /* three circles, with a speck after the first and the second */
  NO_POINTS
} point_layout;

typedef struct problem {
  problem_kind kind;
  point_layout layout;
  int64_t sizes[2];
  int dim;
  idbf_format format;
  double tolerance;
  double factor;     /* of every entry; 0 means 1 */
  double *points[2]; /* from problem_init */
} problem;

void problem_init(problem *p);
void problem_free(problem *p);
double complex problem_entry(const problem *p, int64_t i, int64_t j);

/* An uneven layout with empty ranks, different for the two sides. */
int64_t problem_start(const problem *p, int side, int rank, int ranks);

/* An operator with the problem's points, kernel, format and tolerance, not yet built. */
idbf_operator *problem_operator(problem *p, MPI_Comm comm);

/* The whole matrix, row after row. */
double complex *problem_dense(const problem *p);

/* `count` seeded vectors of this length. */
double complex *random_vectors(int64_t length, int64_t count, uint64_t seed);

/* Applies the operator, or the sweep if that is not null, to whole vectors, and returns whole ones.
 */
double complex *problem_apply(const problem *p, MPI_Comm comm, idbf_operator *op, idbf_sweep *sweep,
                              idbf_mode mode, int64_t count, const double complex *x);

/* |a - b| / |b|, and 0 if they are equal. */
double relative_difference(const double complex *a, const double complex *b, int64_t length);

#endif
