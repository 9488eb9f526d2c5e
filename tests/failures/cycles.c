/* 200 cycles of create, use and destroy leave memory, communicators and descriptors flat. */
#include "check.h"
#include "core/problem.h"
#include "ledger.h"
#include "store/support.h"

#include <malloc.h>
#include <stdlib.h>

enum { WARM_UP = 20, CYCLES = 200 };

/* Of the whole process, MPI included. */
static double heap_bytes(void) {
#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
  const struct mallinfo2 heap = mallinfo2();
  return (double)(heap.uordblks + heap.hblkhd);
#else
  return 0;
#endif
}

static void cycle(problem *p, int number, const double complex *x) {
  idbf_operator *op = problem_operator(p, MPI_COMM_WORLD);
  if (number % 4 == 3)
    CHECK(idbf_operator_load(op, scratch_path("saved")) == IDBF_OK);
  else
    CHECK(idbf_operator_build(op) == IDBF_OK);
  if (number % 4 == 2) CHECK(idbf_operator_save(op, scratch_path("saved")) == IDBF_OK);
  idbf_sweep *sweep = NULL;
  if (number % 4 == 1)
    CHECK(idbf_sweep_create(op, &sweep) == IDBF_OK &&
          idbf_sweep_set_group_size(sweep, 2) == IDBF_OK && idbf_sweep_setup(sweep) == IDBF_OK);
  free(problem_apply(p, MPI_COMM_WORLD, op, sweep, IDBF_FORWARD, 1, x));
  idbf_sweep_destroy(&sweep);
  idbf_operator_destroy(&op);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  scratch_create();
  problem p = {SKEWED, SHUFFLED, {100, 100}, 2, IDBF_FORMAT_HIERARCHICAL, 1e-3, 0, {0}};
  problem_init(&p);
  double complex *x = random_vectors(p.sizes[1], 1, 0);
  for (int number = 0; number < WARM_UP; number++)
    cycle(&p, number, x);
  const int held = ledger_held();
  const double heap = heap_bytes();
  for (int number = 0; number < CYCLES; number++)
    cycle(&p, number, x);
  CHECK(ledger_held() == held);
  /* The ledger is exact. This bound is for MPI's objects, and leaves room for its pools. */
  CHECK_AT_MOST(heap_bytes() - heap, 1000.0 * CYCLES);
  free(x);
  problem_free(&p);
  scratch_remove();
  return check_finish();
}
