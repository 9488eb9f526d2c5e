/* A build with one slow rank: the others take over its small blocks, and the operator is the same.
 */
#include "check.h"
#include "problem.h"

#include <stdlib.h>
#include <time.h>

typedef struct watch {
  problem p;
  int rank, ranks, slow_rank;
  bool fail_on_foreign;
  idbf_phase phase;
  int outer_begun;
  int64_t foreign; /* blocks of entries within the slow rank's home, evaluated here */
} watch;

/* The outer phase comes for the first small blocks, for the units, and then for these. */
enum { FOR_LAST_BLOCKS = 3 };

static void monitor(idbf_phase phase, double fraction, void *context) {
  watch *w = context;
  w->phase = phase;
  w->outer_begun += phase == IDBF_PHASE_OUTER && fraction == 0;
}

static int kernel(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols, idbf_complex *out,
                  void *context) {
  watch *w = context;
  const int64_t size = w->p.sizes[0];
  if (w->phase == IDBF_PHASE_OUTER && w->outer_begun == FOR_LAST_BLOCKS &&
      w->rank != w->slow_rank && rows[0] * w->ranks / size == w->slow_rank &&
      cols[0] * w->ranks / size == w->slow_rank) {
    w->foreign++;
    if (w->fail_on_foreign) return 7;
  }
  if (w->phase == IDBF_PHASE_OUTER && w->outer_begun < FOR_LAST_BLOCKS && w->rank == w->slow_rank)
    nanosleep(&(struct timespec){.tv_nsec = 2000000}, NULL);
  for (int64_t k = 0; k < m * n; k++)
    out[k] = problem_entry(&w->p, rows[k % m], cols[k / m]);
  return 0;
}

static idbf_operator *build(watch *w, MPI_Comm comm, idbf_status expected) {
  idbf_operator *op = problem_operator(&w->p, comm);
  w->outer_begun = 0;
  w->foreign = 0;
  idbf_operator_set_kernel(op, kernel, w);
  idbf_operator_set_monitor(op, monitor, w);
  CHECK_THAT(idbf_operator_build(op) == expected, "%s", idbf_operator_message(op));
  MPI_Allreduce(MPI_IN_PLACE, &w->foreign, 1, MPI_INT64_T, MPI_SUM, comm);
  return op;
}

static double statistic(const idbf_operator *op, idbf_statistic which) {
  double value = -1;
  CHECK(idbf_operator_get_statistic(op, which, &value) == IDBF_OK);
  return value;
}

static void compare(watch *w, idbf_operator *op, idbf_operator *other, MPI_Comm comm, double most) {
  static const idbf_statistic same[] = {IDBF_STAT_STORED_SCALARS, IDBF_STAT_MAX_RANK,
                                        IDBF_STAT_ENTRIES_EVALUATED, IDBF_STAT_ERROR};
  for (size_t i = 0; i < sizeof same / sizeof *same; i++)
    CHECK_THAT(statistic(op, same[i]) == statistic(other, same[i]), "statistic %d", same[i]);
  double complex *x = random_vectors(w->p.sizes[1], 1, 3);
  double complex *y = problem_apply(&w->p, MPI_COMM_WORLD, op, NULL, IDBF_FORWARD, 1, x);
  double complex *z = problem_apply(&w->p, comm, other, NULL, IDBF_FORWARD, 1, x);
  CHECK_AT_MOST(relative_difference(y, z, w->p.sizes[0]), most);
  free(x), free(y), free(z);
}

int main(int argc, char **argv) {
  /* On nine ranks, a machine large enough to spare its first rank the exact rows, and a small one.
   */
  setenv("IDBF_RANKS_PER_MACHINE", "8", 1);
  MPI_Init(&argc, &argv);
  watch w = {.p = {HELMHOLTZ, CURVE, {6007, 6007}, 2, IDBF_FORMAT_HIERARCHICAL, 1e-4, 0, {0}},
             .slow_rank = -1};
  MPI_Comm_rank(MPI_COMM_WORLD, &w.rank);
  MPI_Comm_size(MPI_COMM_WORLD, &w.ranks);
  problem_init(&w.p);
  idbf_operator *alone = build(&w, MPI_COMM_SELF, IDBF_OK),
                *even = build(&w, MPI_COMM_WORLD, IDBF_OK);
  compare(&w, even, alone, MPI_COMM_SELF, 1e-13);

  w.slow_rank = 1;
  idbf_operator *uneven = build(&w, MPI_COMM_WORLD, IDBF_OK);
  CHECK_THAT(w.foreign > 0, "no rank built a block for the slow one");
  compare(&w, uneven, even, MPI_COMM_WORLD, 0);
  CHECK(statistic(uneven, IDBF_STAT_FACTOR_BYTES_MAX_RANK) ==
        statistic(even, IDBF_STAT_FACTOR_BYTES_MAX_RANK));

  w.fail_on_foreign = true;
  idbf_operator *failed = build(&w, MPI_COMM_WORLD, IDBF_ERROR_KERNEL);

  idbf_operator_destroy(&failed);
  idbf_operator_destroy(&uneven);
  idbf_operator_destroy(&even);
  idbf_operator_destroy(&alone);
  problem_free(&w.p);
  return check_finish();
}
