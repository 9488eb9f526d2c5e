/* Builds and applies one operator with one contender, and reports what that took. */
#include "accuracy.h"
#include "simulated/pace.h"

#include "base/memory.h"
#include "base/random.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

enum { VECTOR_SEED = 0xbe02, MOST_ROUNDS = 1000 };
enum {
  KERNEL,
  SHAPE,
  SIZE,
  TOLERANCE,
  ENTRIES,
  BUILDS,
  REPEATS,
  VECTORS,
  RTOL,
  SETTINGS,
  OUTPUT,
  OPTIONS
};

static problem *choose_problem(const option_entry *options) {
  const char *kernel = options[KERNEL].value, *shape = options[SHAPE].value;
  const char *entries = options[ENTRIES].value;
  const bool scalar = strcmp(entries, "scalar") == 0;
  const int64_t n = option_integer(&options[SIZE], 2, IDBF_MAX_SIZE);
  if (!scalar && strcmp(entries, "vectorised") != 0)
    fail(BAD_INPUT, "-entries must be vectorised or scalar, not '%s'", entries);
  if (!kernel == !shape) fail(BAD_INPUT, "give either -kernel or -shape: see -help");
  if (shape) return problem_create(PROBLEM_EFIE, shape, n, scalar);
  if (strcmp(kernel, "fio") == 0) return problem_create(PROBLEM_FIO, NULL, n, scalar);
  if (strcmp(kernel, "nufft") == 0) return problem_create(PROBLEM_NUFFT, NULL, n, scalar);
  fail(BAD_INPUT, "-kernel must be fio or nufft, not '%s'", kernel);
}

/* The processor time tells a disturbed run from a quiet one. */
typedef struct timing {
  double wall, processor;
} timing;

static timing start_together(void) {
  MPI_Barrier(MPI_COMM_WORLD);
  const double processor = simulated ? 0 : (double)clock() / CLOCKS_PER_SEC;
  return (timing){MPI_Wtime(), processor};
}

/* On the slowest rank. Simulated ranks share one process, so have no processor time of their own.
 */
static timing time_since(timing start) {
  const double wall = MPI_Wtime() - start.wall;
  if (simulated) return (timing){over_ranks(MPI_MAX, wall), NAN};
  const double processor = (double)clock() / CLOCKS_PER_SEC - start.processor;
  return (timing){over_ranks(MPI_MAX, wall), over_ranks(MPI_MAX, processor)};
}

static void report_part(FILE *report, const char *name, const char *part, double value) {
  char key[64];
  (void)snprintf(key, sizeof key, "%s_%s", name, part);
  report_number(report, key, value);
}

/* The rounds of one task. */
typedef struct series {
  pace task;
  int count;
  timing start;
  double wall[MOST_ROUNDS], processor[MOST_ROUNDS];
} series;

static void begin_round(series *s) {
  pace_begin(&s->task);
  s->start = start_together();
}

static void end_round(series *s) {
  const timing time = time_since(s->start);
  pace_end();
  s->wall[s->count] = time.wall;
  s->processor[s->count++] = time.processor;
}

/* The median. A simulation reports its last round (see simulated/pace.h), and the first, with the
 * host's stalls, as "NAME_raw_seconds". */
static void finish_series(series *s, const char *name, FILE *report) {
  if (simulated) report_part(report, name, "raw_seconds", s->wall[0]);
  report_part(report, name, "seconds",
              simulated ? s->wall[s->count - 1] : idbf_median(s->wall, s->count));
  report_part(report, name, "cpu_seconds", simulated ? NAN : idbf_median(s->processor, s->count));
  pace_free(&s->task);
}

/* Builds `code`, and then as many fresh ones as it takes. Returns the last. */
static contender *measure_builds(contender *code, problem *matrix, double tolerance,
                                 const char *settings, int count, FILE *report) {
  series builds = {.task.least = true};
  for (int i = 0; i < count; i++) {
    if (i > 0) {
      contender_destroy(code);
      code = contender_create(matrix, tolerance, settings);
    }
    begin_round(&builds);
    contender_build(code);
    end_round(&builds);
  }
  finish_series(&builds, "build", report);
  struct rusage usage;
  const double peak = getrusage(RUSAGE_SELF, &usage) == 0 ? 1024.0 * usage.ru_maxrss : NAN;
  report_number(report, "peak_rss_bytes_max_rank", simulated ? NAN : over_ranks(MPI_MAX, peak));
  return code;
}

/* The same vectors whatever the layout. */
static idbf_complex *random_vectors(layout cols, int count) {
  idbf_complex *x = allocate(cols.count * count, sizeof *x);
  for (int v = 0; v < count; v++)
    for (int64_t j = 0; j < cols.count; j++) {
      const uint64_t seed = VECTOR_SEED + (uint64_t)v, at = 2 * (uint64_t)cols.index[j];
      x[j + cols.count * v] =
          2 * idbf_random_uniform(seed, at) - 1 + I * (2 * idbf_random_uniform(seed, at + 1) - 1);
    }
  return x;
}

/* After one untimed product. Returns the error of the last vector. */
static double measure_product(contender *code, problem *matrix, int count, int repeats,
                              FILE *report) {
  const layout rows = contender_rows(code), cols = contender_cols(code);
  idbf_complex *x = random_vectors(cols, count), *y = allocate(rows.count * count, sizeof *y);
  series products = {0};
  contender_apply(code, count, x, y);
  for (int i = 0; i < repeats; i++) {
    begin_round(&products);
    contender_apply(code, count, x, y);
    end_round(&products);
  }
  finish_series(&products, count > 1 ? "apply_many" : "apply", report);
  const double error =
      sampled_error(matrix, cols, x + cols.count * (count - 1), rows, y + rows.count * (count - 1));
  report_number(report, count > 1 ? "apply_many_error" : "error", error);
  free(x);
  free(y);
  return error;
}

static void measure_solve(contender *code, problem *matrix, double tolerance, FILE *report) {
  const layout rows = contender_rows(code), cols = contender_cols(code);
  idbf_complex *b = allocate(rows.count, sizeof *b), *x = allocate(cols.count, sizeof *x);
  idbf_complex *wave = problem_incident_wave(matrix);
  for (int64_t i = 0; i < rows.count; i++)
    b[i] = wave[rows.index[i]];
  free(wave);
  series solves = {0};
  begin_round(&solves);
  const int iterations = contender_solve(code, tolerance, b, x);
  end_round(&solves);
  if (iterations < 0) fail(BAD_INPUT, "-ksp_rtol is for the peer: idbf solves in idbf-scatter");
  finish_series(&solves, "solve", report);
  report_number(report, "iterations", iterations);
  report_number(report, "residual", sampled_error(matrix, cols, x, rows, b));
  free(b);
  free(x);
}

static int run(option_entry *options) {
  if (!options[TOLERANCE].value) options[TOLERANCE].value = options[SHAPE].value ? "1e-4" : "1e-6";
  const double tolerance = option_real(&options[TOLERANCE], 1e-16, 0.5);
  const double rtol = options[RTOL].value ? option_real(&options[RTOL], 1e-16, 0.5) : 0;
  const int builds = (int)option_integer(&options[BUILDS], 1, MOST_ROUNDS);
  const int repeats = (int)option_integer(&options[REPEATS], 1, MOST_ROUNDS);
  const int vectors = (int)option_integer(&options[VECTORS], 1, 1024);
  if (rtol > 0 && !options[SHAPE].value) fail(BAD_INPUT, "-ksp_rtol needs -shape");
  problem *matrix = choose_problem(options);
  contender *code = contender_create(matrix, tolerance, options[SETTINGS].value);

  FILE *report = report_open(options[OUTPUT].value);
  report_flag(report, "simulated", simulated);
  report_word(report, "instruction_set", idbf_instruction_set());
  report_number(report, "n", (double)matrix->n);
  report_number(report, "tol", tolerance);
  code = measure_builds(code, matrix, tolerance, options[SETTINGS].value, builds, report);
  const double error = measure_product(code, matrix, 1, repeats, report);
  if (vectors > 1) {
    report_number(report, "vectors", vectors);
    (void)measure_product(code, matrix, vectors, (repeats + 3) / 4, report);
  }
  contender_report(code, report);
  if (rtol > 0) measure_solve(code, matrix, rtol, report);
  report_close(report);

  contender_destroy(code);
  problem_destroy(matrix);
  return error <= tolerance ? 0 : MISSED;
}

/* Visible, for smpirun. */
__attribute__((visibility("default"))) int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  option_entry options[OPTIONS + 1] = {
      [KERNEL] = {"-kernel", NULL, "fio or nufft: one butterfly"},
      [SHAPE] = {"-shape", NULL, "a built-in shape: the TM EFIE, at 20 segments per wavelength"},
      [SIZE] = {"-n", "65536", "unknowns"},
      [TOLERANCE] = {"-idbf_tol", NULL, "tolerance; default 1e-6 for a kernel, 1e-4 for a shape"},
      [ENTRIES] = {"-entries", "vectorised", "the library's, or scalar ones from the C library"},
      [BUILDS] = {"-builds", simulated ? "3" : "1", "timed builds"},
      [REPEATS] = {"-repeats", "9", "timed products, and a quarter as many with -vectors"},
      [VECTORS] = {"-vectors", "1", "also time products with this many vectors at once"},
      [RTOL] = {"-ksp_rtol", NULL, "the peer only: also solve, to this relative residual"},
      [SETTINGS] = {"-settings", NULL, "the peer only: its options, as name=value,name=value"},
      [OUTPUT] = {"-output", NULL, "folder for report.json; else it is printed"}};
  options_read(argc, argv,
               "Builds and applies one operator, for scripts/benchmark and scripts/scaling.\n"
               "Example: idbf-benchmark -kernel fio -n 65536 -vectors 16",
               options);
  const int exit_status = run(options);
  if (exit_status == MISSED && world_rank() == 0)
    (void)fputs("the error is above the tolerance\n", stderr);
  MPI_Finalize();
  return exit_status;
}
