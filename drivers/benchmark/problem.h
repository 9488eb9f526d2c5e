/* The matrices of the benchmark: square, with the same points and entries for every contender. */
#ifndef IDBF_BENCHMARK_PROBLEM_H
#define IDBF_BENCHMARK_PROBLEM_H

#include "support.h"

#include <idbf_scatter.h>
#include <idbf_transform.h>

typedef enum problem_kind { PROBLEM_FIO, PROBLEM_NUFFT, PROBLEM_EFIE } problem_kind;

typedef struct problem problem;

/* One entry from the C library's functions: what a user with a kernel of their own writes. */
typedef idbf_complex scalar_entry_fn(const problem *matrix, int64_t row, int64_t col);

struct problem {
  problem_kind kind;
  int64_t n, first, count; /* in all; this rank's share */
  int dim;
  double *targets, *sources; /* of all ranks, [n][dim]; null before problem_gather_points */
  scalar_entry_fn *scalar;   /* null for the library's vectorised entries */
  double *speed;             /* c(x) at each target, for the scalar FIO */
  double wavenumber;         /* for the scalar EFIE */
  idbf_transform *transform; /* one of these two is null */
  idbf_scatter *scatter;
};

/* Collective. `name` is that of a shape for the EFIE, and unused otherwise. */
problem *problem_create(problem_kind kind, const char *name, int64_t n, bool scalar);
void problem_destroy(problem *matrix);

/* Collective. */
void problem_gather_points(problem *matrix);

/* Collective. Gives `op` the points, the format and the entries. */
void problem_configure(problem *matrix, idbf_operator *op);

/* An idbf_kernel_fn, whose context is the problem. */
int problem_entries(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                    idbf_complex *out, void *context);

/* Collective. The EFIE's whole right-hand side for a plane wave from +x, to free(). */
idbf_complex *problem_incident_wave(problem *matrix);

#endif
