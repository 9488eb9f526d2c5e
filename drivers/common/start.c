/* The start and the end of a run. */
#define _GNU_SOURCE
#include "common.h"

#include <dlfcn.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

driver_run run;

int driver_rank(void) {
  return run.rank;
}

int driver_ranks(void) {
  return run.ranks;
}

/* The ranks use the cores. The BLAS is loaded by now and has read its variables, so it is told
 * through whichever call it has, unless the user has chosen. */
static void use_one_blas_thread(void) {
  static const char *const libraries[][2] = {
      {"OPENBLAS_NUM_THREADS", "openblas_set_num_threads"},
      {"MKL_NUM_THREADS", "MKL_Set_Num_Threads"},
      {"FLEXIBLAS_NUM_THREADS", "flexiblas_set_num_threads"}};
  for (size_t i = 0; i < sizeof libraries / sizeof *libraries; i++) {
    void (*set_threads)(int) = (void (*)(int))dlsym(RTLD_DEFAULT, libraries[i][1]);
    if (set_threads && !getenv(libraries[i][0])) set_threads(1);
  }
}

static bool has_word(int argc, char **argv, const char *first, const char *second) {
  for (int i = 1; i < argc; i++)
    if (strcmp(argv[i], first) == 0 || strcmp(argv[i], second) == 0) return true;
  return false;
}

static void answer_short_questions(int argc, char **argv, const char *help) {
  const bool wants_help = has_word(argc, argv, "-h", "--help");
  if (!wants_help && !has_word(argc, argv, "-version", "--version")) return;
  if (run.rank == 0 && wants_help) (void)fputs(help, stdout);
  if (run.rank == 0 && !wants_help)
    (void)printf("%s %s (PETSc %d.%d.%d, %d-bit indices, %s kernels)\n", run.program->name,
                 idbf_version(), PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR,
                 8 * (int)sizeof(PetscInt), idbf_instruction_set());
  MPI_Finalize();
  exit(0);
}

static void start_mpi(int *argc, char ***argv) {
  MPI_Init(argc, argv);
  MPI_Comm_dup(MPI_COMM_WORLD, &run.comm);
  MPI_Comm_dup(MPI_COMM_WORLD, &run.failure_comm);
  MPI_Comm_rank(run.comm, &run.rank);
  MPI_Comm_size(run.comm, &run.ranks);
  run.start = MPI_Wtime();
}

static void stop(void) {
  driver_check_petsc(PetscFinalize());
  driver_check_petsc(PetscPopErrorHandler());
  MPI_Comm_free(&run.comm);
  MPI_Comm_free(&run.failure_comm);
  MPI_Finalize();
}

static void report_machines(void) {
  MPI_Comm machine;
  int rank, ranks;
  MPI_Comm_split_type(run.comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_rank(machine, &rank);
  MPI_Comm_size(machine, &ranks);
  cpu_set_t cpus;
  if (sched_getaffinity(0, sizeof cpus, &cpus) != 0) memset(&cpus, 0xff, sizeof cpus);
  MPI_Allreduce(MPI_IN_PLACE, &cpus, sizeof cpus, MPI_BYTE, MPI_BOR, machine);
  MPI_Comm_free(&machine);
  int counts[2] = {rank == 0, ranks > CPU_COUNT(&cpus)};
  MPI_Allreduce(MPI_IN_PLACE, counts, 2, MPI_INT, MPI_SUM, run.comm);
  report_integer("ranks", run.ranks);
  report_integer("machines", counts[0]);
  report_bool("oversubscribed", counts[1] > 0);
}

static void begin_report(int argc, char **argv) {
  report_text("program", run.program->name);
  report_text("version", idbf_version());
  report_text("status", NULL); /* set at the end, and listed here */
  report_append("warnings", NULL);
  report_append("arguments", NULL);
  for (int i = 1; i < argc; i++)
    report_append("arguments", argv[i]);
  report_text("instruction_set", idbf_instruction_set());
  report_machines();
}

void driver_start(int argc, char **argv, const driver_program *program) {
  PetscBool wants_help;
  run.program = program;
  use_one_blas_thread();
  start_mpi(&argc, &argv);
  (void)signal(SIGXFSZ, SIG_IGN); /* a file past the size limit is then a failed write */
  char *help = driver_compose_help();
  answer_short_questions(argc, argv, help);
  driver_check_words(argc, argv);
  driver_catch_petsc_errors();
  driver_check_petsc(PetscOptionsSetValue(NULL, "-no_signal_handler", NULL));
  driver_check_petsc_input(PetscInitialize(&argc, &argv, NULL, help), "");
  free(help);
  driver_check_petsc(IDBFInitializePackage());

  driver_check_values(program->options);
  driver_check_values(driver_common_options);
  driver_check_operator_options();
  if (program->solves) driver_check_solver_options();
  driver_check_petsc(PetscOptionsHasHelp(NULL, &wants_help));
  if (wants_help) {
    stop();
    exit(0);
  }
  driver_check_unused(argc, argv);
  begin_report(argc, argv);
}

/* getrusage would count the memory of the process that started this one. */
static int64_t peak_resident_bytes(void) {
  struct rusage usage = {0};
  (void)getrusage(RUSAGE_SELF, &usage);
  int64_t kilobytes = usage.ru_maxrss;
  char line[256];
  FILE *status = fopen("/proc/self/status", "r");
  while (status && fgets(line, sizeof line, status))
    if (strncmp(line, "VmHWM:", 6) == 0) kilobytes = strtoll(line + 6, NULL, 10);
  if (status) (void)fclose(status);
  return 1024 * kilobytes;
}

int driver_finish(void) {
  int64_t peak = peak_resident_bytes();
  MPI_Allreduce(MPI_IN_PLACE, &peak, 1, MPI_INT64_T, MPI_MAX, run.comm);
  const double seconds = MPI_Wtime() - run.start;
  report_integer("peak_rss_bytes_max_rank", peak);
  report_real("total_seconds", seconds);
  report_text("status", run.missed_tolerance ? "missed_tolerance"
                        : run.not_converged  ? "not_converged"
                                             : "ok");
  driver_summary("total", "%.3g s, peak memory %.0f MB on the fullest rank", seconds,
                 1e-6 * (double)peak);
  driver_report_files();
  report_write();
  driver_commit_files();
  if (run.missed_tolerance)
    driver_summary("NOT MET", "the tolerance was missed: the results are less accurate than asked");
  if (run.not_converged)
    driver_summary("NOT MET", "the solver did not converge: do not trust the results");
  driver_print_summary();
  stop();
  return run.missed_tolerance || run.not_converged ? DRIVER_MISSED : 0;
}
