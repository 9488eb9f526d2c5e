/* An operator saved on 3 ranks is the file that 1 rank saves, and on 1, 2 and 5 ranks gives the
 * same products, diagonal, figures and sweeps, and the same file again. */
#include "check.h"
#include "core/problem.h"
#include "support.h"

#include <stdlib.h>
#include <string.h>

#define BUTTERFLY IDBF_FORMAT_BUTTERFLY
#define HIERARCHICAL IDBF_FORMAT_HIERARCHICAL

typedef struct trip {
  problem problem;
  int leaf_size;
  idbf_sampling sampling;
} trip;

static const trip trips[] = {
    {.problem = {FOURIER, GRID, {1, 1}, 1, BUTTERFLY, 1e-6, 0, {0}}},
    {.problem = {FOURIER, GRID, {0, 5}, 1, BUTTERFLY, 1e-6, 0, {0}}},
    {.problem = {FOURIER, SHUFFLED, {9000, 7}, 1, BUTTERFLY, 1e-9, 0, {0}}},
    {.problem = {FOURIER, NO_POINTS, {1024, 1024}, 1, BUTTERFLY, 1e-3, 1e200, {0}}},
    {.problem = {FOURIER, SHUFFLED, {3531, 3777}, 1, BUTTERFLY, 1e-6, 0, {0}}},
    {.problem = {FOURIER, GRID, {700, 901}, 1, BUTTERFLY, 1e-11, 1e-200, {0}}},
    {.problem = {COSINE, CLUSTERED, {900, 900}, 3, BUTTERFLY, 1e-4, 0, {0}}},
    {.problem = {ZERO, SHUFFLED, {700, 2100}, 2, BUTTERFLY, 1e-6, 0, {0}}},
    {.problem = {RANDOM, GRID, {500, 400}, 1, BUTTERFLY, 1e-6, 0, {0}}},
    {.problem = {HELMHOLTZ, CURVE, {1200, 1200}, 2, BUTTERFLY, 1e-5, 0, {0}}},
    {{FOURIER, GRID, {513, 300}, 1, BUTTERFLY, 1e-3, 0, {0}}, 2, IDBF_SAMPLING_CHEBYSHEV},
    {.problem = {HELMHOLTZ, CURVE, {0, 0}, 2, HIERARCHICAL, 1e-4, 0, {0}}},
    {.problem = {HELMHOLTZ, CURVE, {4, 4}, 2, HIERARCHICAL, 1e-4, 0, {0}}},
    {.problem = {HELMHOLTZ, CURVE, {4311, 4311}, 2, HIERARCHICAL, 1e-6, 0, {0}}},
    /* More blocks than one chunk of the table. */
    {.problem = {SKEWED, CURVE, {2100, 2100}, 2, HIERARCHICAL, 1e-3, 0, {0}}, .leaf_size = 2},
    {.problem = {HELMHOLTZ, HAIRPIN, {1600, 1600}, 2, HIERARCHICAL, 1e-5, 0, {0}},
     .leaf_size = 512},
    {.problem = {DAMPED, SHUFFLED, {1300, 1300}, 1, HIERARCHICAL, 1e-6, 0, {0}}},
    {.problem = {SKEWED, SHUFFLED, {1000, 1000}, 2, HIERARCHICAL, 1e-3, 0, {0}}}};

enum { VECTORS = 5, FIGURES = 7, RESULTS = 5, WHOLE_SWEEP = 3 };

/* What an operator gives: three products, the whole sweep, and one in parts. */
typedef struct results {
  double complex *y[RESULTS];
  double figures[FIGURES];
} results;

static int64_t length_of(const problem *p, int result) {
  return VECTORS * p->sizes[result != IDBF_FORWARD];
}

static void check_diagonal(const problem *p, MPI_Comm comm, idbf_operator *op) {
  int ranks;
  MPI_Comm_size(comm, &ranks);
  const int64_t first = problem_start(p, 0, world_rank(), ranks),
                count = problem_start(p, 0, world_rank() + 1, ranks) - first;
  double complex *diagonal = random_vectors(count, 1, 0);
  bool same = idbf_operator_get_diagonal(op, diagonal) == IDBF_OK;
  for (int64_t i = 0; i < count; i++)
    same &= diagonal[i] == problem_entry(p, first + i, first + i);
  CHECK(same);
  free(diagonal);
}

static results results_of(const problem *p, MPI_Comm comm, idbf_operator *op, bool both_sweeps) {
  static const idbf_statistic kept[FIGURES] = {
      IDBF_STAT_ERROR,    IDBF_STAT_CHECKED_ROWS, IDBF_STAT_NOISE_FLOOR,   IDBF_STAT_STORED_SCALARS,
      IDBF_STAT_MAX_RANK, IDBF_STAT_LEVELS,       IDBF_STAT_BUILD_ATTEMPTS};
  results r = {{0}, {0}};
  double complex *x = random_vectors(p->sizes[0] + p->sizes[1], VECTORS, 3);
  for (idbf_mode mode = IDBF_FORWARD; mode <= IDBF_ADJOINT; mode++)
    r.y[mode] = problem_apply(p, comm, op, NULL, mode, VECTORS, x);
  for (int i = WHOLE_SWEEP; p->format == HIERARCHICAL && i <= WHOLE_SWEEP + both_sweeps; i++) {
    idbf_sweep *sweep;
    CHECK(idbf_sweep_create(op, &sweep) == IDBF_OK);
    idbf_sweep_set_group_size(sweep, i == WHOLE_SWEEP ? 5 : 2);
    CHECK_THAT(idbf_sweep_setup(sweep) == IDBF_OK, "%s", idbf_operator_message(op));
    r.y[i] = problem_apply(p, comm, op, sweep, IDBF_FORWARD, VECTORS, x);
    idbf_sweep_destroy(&sweep);
  }
  for (int i = 0; i < FIGURES; i++)
    CHECK(idbf_operator_get_statistic(op, kept[i], r.figures + i) == IDBF_OK);
  if (p->sizes[0] == p->sizes[1]) check_diagonal(p, comm, op);
  free(x);
  return r;
}

static void free_results(results *r) {
  for (int i = 0; i < RESULTS; i++)
    free(r->y[i]);
}

static idbf_operator *build_and_save(trip *t, MPI_Comm comm, const char *name) {
  idbf_operator *op = problem_operator(&t->problem, comm);
  idbf_operator_set_leaf_size(op, t->leaf_size);
  idbf_operator_set_sampling(op, t->sampling);
  (void)idbf_operator_build(op);
  CHECK_THAT(idbf_operator_save(op, scratch_path(name)) == IDBF_OK, "%s",
             idbf_operator_message(op));
  return op;
}

static void load_and_compare(problem *p, int number, MPI_Comm comm, int ranks,
                             const results *saved) {
  idbf_operator *op = problem_operator(p, comm);
  idbf_operator_set_format(op, p->format == BUTTERFLY ? HIERARCHICAL : BUTTERFLY);
  idbf_operator_set_symmetric(op, p->kind != HELMHOLTZ);
  const idbf_status status = idbf_operator_load(op, scratch_path("three"));
  double evaluated = -1;
  if (CHECK_THAT(idbf_operator_get_statistic(op, IDBF_STAT_ENTRIES_EVALUATED, &evaluated) ==
                     IDBF_OK,
                 "problem %d: %s", number, idbf_operator_message(op))) {
    CHECK(evaluated == 0);
    results r = results_of(p, comm, op, ranks == 3);
    CHECK(status == (r.figures[0] <= p->tolerance ? IDBF_OK : IDBF_MISSED_TOLERANCE));
    for (int i = 0; world_rank() == 0 && i < RESULTS && r.y[i]; i++) {
      const double difference = relative_difference(r.y[i], saved->y[i], length_of(p, i));
      CHECK_THAT(difference <= 1e-12, "problem %d on %d ranks: result %d differs by %g", number,
                 ranks, i, difference);
    }
    for (int i = 0; world_rank() == 0 && i < FIGURES; i++)
      CHECK_THAT(r.figures[i] == saved->figures[i], "problem %d: figure %d differs", number, i);
    free_results(&r);
    CHECK(idbf_operator_save(op, scratch_path("again")) == IDBF_OK);
    CHECK_THAT(same_content(scratch_path("again"), scratch_path("three")),
               "problem %d: saved again on %d ranks, the file differs", number, ranks);
  }
  idbf_operator_destroy(&op);
}

/* The stored error, and so the header, may depend on the ranks where it is near rounding. */
static void compare_with_one_rank(trip *t, int number, double error) {
  idbf_operator *op = build_and_save(t, MPI_COMM_SELF, "one");
  const file_content one = read_content(scratch_path("one")),
                     three = read_content(scratch_path("three"));
  const size_t skipped = error < 1e-9 ? 20 : 0;
  CHECK_THAT(one.bytes > 0 && one.bytes == three.bytes &&
                 memcmp(one.words + skipped, three.words + skipped, one.bytes - 8 * skipped) == 0,
             "problem %d: the files of 1 and 3 ranks differ", number);
  free(one.words);
  free(three.words);
  idbf_operator_destroy(&op);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  scratch_create();
  MPI_Comm first[6];
  for (int ranks = 1; ranks <= 5; ranks++)
    MPI_Comm_split(MPI_COMM_WORLD, world_rank() < ranks ? 0 : MPI_UNDEFINED, 0, first + ranks);
  for (int number = 0; number < (int)(sizeof trips / sizeof *trips); number++) {
    trip t = trips[number];
    results saved = {{0}, {0}};
    problem_init(&t.problem);
    if (world_rank() < 3) {
      idbf_operator *op = build_and_save(&t, first[3], "three");
      saved = results_of(&t.problem, first[3], op, true);
      idbf_operator_destroy(&op);
    }
    if (world_rank() == 0) compare_with_one_rank(&t, number, saved.figures[0]);
    for (int ranks = 1; ranks <= 5; ranks += 1 + (ranks == 3)) {
      MPI_Barrier(MPI_COMM_WORLD);
      if (world_rank() < ranks) load_and_compare(&t.problem, number, first[ranks], ranks, &saved);
    }
    MPI_Barrier(MPI_COMM_WORLD);
    free_results(&saved);
    problem_free(&t.problem);
  }
  for (int ranks = world_rank() + 1; ranks <= 5; ranks++)
    MPI_Comm_free(first + ranks);
  CHECK(scratch_count() == 3);
  scratch_remove();
  return check_finish();
}
