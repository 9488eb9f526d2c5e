/* Each allocation of each collective call fails in turn on one rank. All ranks get the same error,
 * the same call then works and gives the right result, and nothing leaks.
 *
 * The ranks take turns at failing, and of a call's many failures only some are retried. With
 * "--all", every rank fails at every allocation, and retries. */
#include "check.h"
#include "core/problem.h"
#include "ledger.h"
#include "store/support.h"

#include <stdlib.h>
#include <string.h>

typedef enum step {
  BUILD,
  SAVE,
  LOAD,
  APPLY,
  CHECK_ROWS,
  PROFILE,
  CREATE_SWEEP,
  SETUP,
  SOLVE
} step;

enum { VECTORS = 13 };

typedef struct trial {
  problem *p;
  step step;
  int group_size;
  idbf_operator *op;
  idbf_sweep *sweep;
  double complex *x, *y;
} trial;

static bool every_rank;

static idbf_status take(trial *t, step s) {
  const int64_t stride = t->p->sizes[0] + t->p->sizes[1];
  switch (s) {
  case BUILD:
    return idbf_operator_build(t->op);
  case SAVE:
    return idbf_operator_save(t->op, scratch_path("saved"));
  case LOAD:
    return idbf_operator_load(t->op, scratch_path("saved"));
  case APPLY:
    return idbf_operator_apply(t->op, IDBF_FORWARD, VECTORS, t->x, stride, t->y, stride);
  case CHECK_ROWS:
    return idbf_operator_check(t->op, 8, NULL);
  case PROFILE:
    return idbf_operator_profile(t->op, 1);
  case CREATE_SWEEP:
    return idbf_sweep_create(t->op, &t->sweep);
  case SETUP:
    idbf_sweep_set_group_size(t->sweep, t->group_size);
    idbf_sweep_set_overlap(t->sweep, 10);
    return idbf_sweep_setup(t->sweep);
  default:
    return idbf_sweep_apply(t->sweep, IDBF_FORWARD, VECTORS, t->x, stride, t->y, stride);
  }
}

static bool is_retried(int number) {
  return every_rank || number < 16 || number % 8 == 0;
}

/* Returns whether the allocation was reached. The result is in t->y. */
static bool run(trial *t, int victim, int number) {
  t->op = problem_operator(t->p, MPI_COMM_WORLD);
  idbf_operator_set_check_rows(t->op, 8);
  if (t->step != BUILD && t->step != LOAD) CHECK(take(t, LOAD) == IDBF_OK);
  for (step s = CREATE_SWEEP; s < t->step; s++)
    CHECK(take(t, s) == IDBF_OK);
  ledger_fail(world_rank() == victim ? number : -1);
  idbf_status status = take(t, t->step);
  const bool failed = ledger_has_failed();
  if (failed) {
    CHECK_THAT(all_say(status, t->op, IDBF_ERROR_MEMORY, "out of memory"),
               "step %d, allocation %d of rank %d: status %d, \"%s\"", t->step, number, victim,
               status, idbf_operator_message(t->op));
    if (is_retried(number)) status = take(t, t->step);
  }
  if (!failed || is_retried(number)) {
    EXPECT(status, t->op, IDBF_OK, "");
    if (t->step != SOLVE && t->step != APPLY)
      CHECK(take(t, t->step == SETUP ? SOLVE : APPLY) == IDBF_OK);
  }
  idbf_sweep_destroy(&t->sweep);
  idbf_operator_destroy(&t->op);
  return failed;
}

static void fail_in_turn(problem *p, step s, int group_size) {
  static int turn;
  const int64_t length = VECTORS * (p->sizes[0] + p->sizes[1]);
  trial t = {p, s, group_size, .x = random_vectors(length, 1, 1)};
  double complex *expected = t.y = random_vectors(length, 1, 2);
  CHECK(!run(&t, 0, -1));
  const int held = ledger_held();
  int failures = 0;
  for (int i = 0; i < (every_rank ? world_size() : 1); i++) {
    const int victim = turn++ % world_size();
    bool reached = true;
    for (int number = 0; reached; number++, failures += reached) {
      t.y = random_vectors(length, 1, 2);
      reached = run(&t, victim, number);
      CHECK_THAT((!is_retried(number) || relative_difference(t.y, expected, length) == 0) &&
                     ledger_held() == held,
                 "step %d, allocation %d of rank %d: a wrong result or a leak", s, number, victim);
      free(t.y);
    }
  }
  CHECK_THAT(failures > 0, "step %d allocates nothing", s);
  free(t.x);
  free(expected);
}

static void test_problem(problem p, bool small) {
  problem_init(&p);
  trial t = {.p = &p, .op = problem_operator(&p, MPI_COMM_WORLD)};
  CHECK(take(&t, BUILD) == IDBF_OK && take(&t, SAVE) == IDBF_OK);
  idbf_operator_destroy(&t.op);
  const step last = !small ? APPLY : p.format == IDBF_FORMAT_HIERARCHICAL ? SOLVE : PROFILE;
  for (step s = small ? BUILD : SAVE; s <= last; s++)
    fail_in_turn(&p, s, 3);
  for (step s = SETUP; s <= last; s++)
    fail_in_turn(&p, s, 2);
  CHECK(scratch_count() == 1);
  problem_free(&p);
}

/* A setter is local, so the others learn of its failure at the build. */
static void test_first_calls(void) {
  const double points[2] = {world_rank(), -world_rank() - 1};
  const bool victim = world_rank() == 1;
  const int held = ledger_held();
  idbf_operator *op;
  ledger_fail(victim ? 0 : -1);
  CHECK(idbf_operator_create(MPI_COMM_WORLD, &op) == IDBF_ERROR_MEMORY && !op);
  CHECK(idbf_operator_create(MPI_COMM_WORLD, &op) == IDBF_OK);
  idbf_operator_set_sources(op, 2, 1, points);
  ledger_fail(victim ? 0 : -1);
  CHECK(idbf_operator_set_targets(op, 2, 1, points) == (victim ? IDBF_ERROR_MEMORY : IDBF_OK));
  EXPECT(idbf_operator_load(op, "any"), op, IDBF_ERROR_ARGUMENT, "out of memory");
  idbf_operator_destroy(&op);
  CHECK(ledger_held() == held);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  every_rank = argc == 2 && strcmp(argv[1], "--all") == 0;
  scratch_create();
  test_first_calls();
  /* Large enough to be cut into pieces, as are the largest blocks of the last. */
  test_problem((problem){FOURIER, SHUFFLED, {520, 500}, 1, IDBF_FORMAT_BUTTERFLY, 1e-3, 0, {0}},
               true);
  test_problem((problem){SKEWED, SHUFFLED, {200, 200}, 2, IDBF_FORMAT_HIERARCHICAL, 1e-3, 0, {0}},
               true);
  test_problem((problem){HELMHOLTZ, CURVE, {2400, 2400}, 2, IDBF_FORMAT_HIERARCHICAL, 1e-6, 0, {0}},
               false);
  scratch_remove();
  return check_finish();
}
