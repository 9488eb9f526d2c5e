/* A butterfly code under test. idbf-benchmark links ours.c and idbf-benchmark-peer links peer.c;
 * all else, from the entries to the clock and the error, is the same code. Calls are collective. */
#ifndef IDBF_BENCHMARK_CONTENDER_H
#define IDBF_BENCHMARK_CONTENDER_H

#include "problem.h"

typedef struct contender contender;

/* The rows or columns whose values this rank holds, in the order of its vectors. */
typedef struct layout {
  int64_t count;
  const int64_t *index;
} layout;

/* All that comes before the clock starts. `settings` is "name=value,..." or null. */
contender *contender_create(problem *matrix, double tolerance, const char *settings);
void contender_destroy(contender *self);

void contender_build(contender *self);

layout contender_rows(const contender *self);
layout contender_cols(const contender *self);

/* y = A x for `count` vectors, each right after the last. */
void contender_apply(contender *self, int count, const idbf_complex *x, idbf_complex *y);

/* Solves A x = b with the code's own preconditioned GMRES, and returns the iterations. Negative,
 * with nothing done, for a code that has no solver in this program. */
int contender_solve(contender *self, double tolerance, idbf_complex *b, idbf_complex *x);

/* Adds the code's name and its own figures, "factor_bytes" among them. */
void contender_report(contender *self, FILE *report);

#endif
