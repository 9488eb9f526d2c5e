/* The shell's setters, options, files, viewer, log events and errors. */
#include "check.h"
#include "problem.h"

#include <unistd.h>

static problem fourier(PetscInt size) {
  return (problem){.rows = size, .cols = size};
}

static void set_options(const char *text) {
  MUST(PetscOptionsClear(NULL));
  MUST(PetscOptionsInsertString(NULL, text));
}

static double tolerance_of(Mat A) {
  idbf_operator *op;
  double tolerance = 0;
  MUST(MatIDBFGetOperator(A, &op));
  CHECK(idbf_operator_get_tolerance(op, &tolerance) == IDBF_OK);
  return tolerance;
}

static double statistic_of(Mat A, idbf_statistic which) {
  idbf_operator *op;
  double value = -1;
  MUST(MatIDBFGetOperator(A, &op));
  CHECK(idbf_operator_get_statistic(op, which, &value) == IDBF_OK);
  return value;
}

/* The text of MatView, on rank 0. */
static void check_view(Mat A, const char *expected) {
  char *text = NULL;
  size_t size;
  PetscViewer viewer;
  int rank;
  FILE *stream = open_memstream(&text, &size);
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  MUST(PetscViewerASCIIOpenWithFILE(PETSC_COMM_WORLD, stream, &viewer));
  MUST(MatView(A, viewer));
  MUST(PetscViewerDestroy(&viewer));
  CHECK(fclose(stream) == 0);
  if (rank == 0) CHECK_THAT(strstr(text, expected), "no '%s' in: %s", expected, text);
  free(text);
}

static void check_options_and_prefixes(void) {
  problem plain = fourier(300), prefixed = fourier(50), overridden = fourier(50);
  set_options("-idbf_tol 1e-3 -idbf_check_rows all -idbf_memory_limit 1.5GiB -idbf_seed "
              "18446744073709551615 "
              "-my_idbf_tol 1e-5 -my_idbf_format Hierarchical -my_idbf_ordering spatial");
  problem_create(PETSC_COMM_WORLD, &plain);
  problem_create(PETSC_COMM_WORLD, &prefixed);
  problem_create(PETSC_COMM_WORLD, &overridden);
  MUST(MatSetOptionsPrefix(prefixed.A, "my_"));
  MUST(MatSetFromOptions(overridden.A));
  MUST(MatIDBFSetTolerance(overridden.A, 1e-7));
  MUST(assemble(plain.A));
  MUST(assemble(prefixed.A));
  MUST(assemble(overridden.A));
  CHECK(tolerance_of(plain.A) == 1e-3 && statistic_of(plain.A, IDBF_STAT_CHECKED_ROWS) == 300);
  CHECK(tolerance_of(prefixed.A) == 1e-5 && tolerance_of(overridden.A) == 1e-7);
  check_view(plain.A, "butterfly format");
  check_view(prefixed.A, "hierarchical format");
  CHECK_FAILS(MatIDBFSetTolerance(plain.A, 1e-4), PETSC_ERR_ARG_WRONGSTATE, "MatAssemblyEnd");
  CHECK_FAILS(MatIDBFSetTolerance(plain.dense, 1e-4), PETSC_ERR_ARG_WRONG, "MatCreateIDBF");
  problem_destroy(&plain);
  problem_destroy(&prefixed);
  problem_destroy(&overridden);
}

static void check_bad_options(void) {
  static const char *const cases[] = {"idbf_tol",
                                      "idbf_tol 1e-3x",
                                      "idbf_tol 1",
                                      "idbf_tol nan",
                                      "idbf_format butter",
                                      "idbf_leaf_size 4294967304",
                                      "idbf_leaf_size 2.5",
                                      "idbf_check_rows 0",
                                      "idbf_seed -1",
                                      "idbf_seed 18446744073709551616",
                                      "idbf_memory_limit 1Q",
                                      "idbf_memory_limit -5"};
  for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
    char line[64], name[64];
    idbf_operator *op;
    (void)snprintf(line, sizeof line, "-my_%s", cases[i]);
    (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(line, " "), line);
    set_options(line);
    CHECK(idbf_operator_create(PETSC_COMM_WORLD, &op) == IDBF_OK);
    CHECK_FAILS(IDBFOperatorSetFromOptions(PETSC_COMM_WORLD, "my_", op), PETSC_ERR_ARG_WRONG, name);
    idbf_operator_destroy(&op);
  }
}

static void count_calls(idbf_phase phase, double fraction, void *ctx) {
  (void)phase, (void)fraction;
  ++*(int *)ctx;
}

static void check_monitor_and_log(void) {
  problem p = fourier(200);
  PetscEventPerfInfo before, after;
  PetscLogEvent event;
  int calls = 0;
  problem_create(PETSC_COMM_WORLD, &p);
  MUST(PetscLogDefaultBegin());
  MUST(PetscLogEventGetId("IDBFSubblocks", &event));
  MUST(PetscLogEventGetPerfInfo(0, event, &before));
  MUST(MatIDBFSetMonitor(p.A, count_calls, &calls));
  MUST(assemble(p.A));
  MUST(PetscLogEventGetPerfInfo(0, event, &after));
  CHECK(calls >= 2 && after.count > before.count && after.depth == 0);
  problem_destroy(&p);
}

static void check_missed_tolerance(void) {
  problem p = fourier(400);
  PetscReal error = 0;
  problem_create(PETSC_COMM_WORLD, &p);
  MUST(MatIDBFSetSampling(p.A, IDBF_SAMPLING_CHEBYSHEV));
  MUST(MatIDBFSetFixedRank(p.A, 2));
  CHECK_FAILS(assemble(p.A), PETSC_ERR_NOT_CONVERGED, "tolerance");
  CHECK_FAILS(assemble(p.A), PETSC_ERR_NOT_CONVERGED, "tolerance");
  MUST(MatIDBFSetErrorIfMissed(p.A, PETSC_FALSE));
  MUST(assemble(p.A));
  MUST(MatIDBFGetError(p.A, &error));
  CHECK(error > 1e-3);
  check_view(p.A, "MISSED");
  problem_destroy(&p);
}

/* Each failure is on one rank, and must come back on all. */
static void check_failures(void) {
  problem p = fourier(200);
  const PetscReal point[] = {0, 1}, bad_point[] = {0, NAN};
  int rank;
  Vec x, y;
  Mat A;
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  MUST(MatCreateIDBF(PETSC_COMM_WORLD, 1, 1, PETSC_DETERMINE, PETSC_DETERMINE, 2, point,
                     rank ? point : bad_point, problem_kernel, &p, &A));
  CHECK_FAILS(assemble(A), PETSC_ERR_FP, "");
  MUST(MatDestroy(&A));
  CHECK_FAILS(MatCreateIDBF(PETSC_COMM_WORLD, 1, 1, PETSC_DETERMINE, PETSC_DETERMINE, rank ? 2 : 4,
                            point, point, problem_kernel, &p, &A),
              PETSC_ERR_ARG_WRONG, "");
  CHECK_FAILS(MatCreateIDBF(PETSC_COMM_WORLD, 1, 1, PETSC_DETERMINE, PETSC_DETERMINE, 2, point,
                            point, rank ? problem_kernel : NULL, &p, &A),
              PETSC_ERR_ARG_WRONG, "kernel");
  CHECK_FAILS(
      MatCreateIDBF(PETSC_COMM_WORLD, 1, 1, 1000, 1000, 2, point, point, problem_kernel, &p, &A),
      PETSC_ERR_ARG_SIZ, "1000");
  CHECK(A == NULL);

  problem_create(PETSC_COMM_WORLD, &p);
  MUST(MatCreateVecs(p.A, &x, &y));
  CHECK_FAILS(MatMultTranspose(p.A, x, y), PETSC_ERR_ARG_WRONGSTATE, "");
  p.broken = rank == 0;
  CHECK_FAILS(assemble(p.A), PETSC_ERR_USER, "");
  p.broken = false;
  MUST(assemble(p.A));
  CHECK_AT_MOST(statistic_of(p.A, IDBF_STAT_ERROR), 1e-9);
  MUST(VecDestroy(&x));
  MUST(VecDestroy(&y));
  problem_destroy(&p);
}

static void check_save_and_load(void) {
  problem saved = fourier(300), loaded = fourier(300);
  char path[64], options[128];
  long number = getpid();
  Vec x, y, expected;
  MPI_Bcast(&number, 1, MPI_LONG, 0, PETSC_COMM_WORLD);
  (void)snprintf(path, sizeof path, "saved-%ld.idbf", number);
  problem_create(PETSC_COMM_WORLD, &saved);
  problem_create(PETSC_COMM_WORLD, &loaded);
  MUST(MatIDBFSetLoadFile(loaded.A, path));
  CHECK_FAILS(assemble(loaded.A), PETSC_ERR_FILE_READ, path);
  (void)snprintf(options, sizeof options, "-idbf_save %s", path);
  set_options(options);
  MUST(assemble(saved.A));
  set_options("");
  MUST(assemble(loaded.A));
  CHECK(statistic_of(loaded.A, IDBF_STAT_ENTRIES_EVALUATED) == 0);
  MUST(MatCreateVecs(saved.A, &x, &y));
  MUST(VecDuplicate(y, &expected));
  fill_randomly(x, 1);
  MUST(MatMult(saved.A, x, expected));
  MUST(MatMult(loaded.A, x, y));
  CHECK_AT_MOST(vec_distance(y, expected), 1e-12);
  (void)unlink(path);
  MUST(VecDestroy(&x));
  MUST(VecDestroy(&y));
  MUST(VecDestroy(&expected));
  problem_destroy(&saved);
  problem_destroy(&loaded);
}

int main(int argc, char **argv) {
  start_petsc(argc, argv);
  check_options_and_prefixes();
  check_bad_options();
  set_options("");
  check_monitor_and_log();
  check_missed_tolerance();
  check_failures();
  check_save_and_load();
  MUST(PetscFinalize());
  return check_finish();
}
