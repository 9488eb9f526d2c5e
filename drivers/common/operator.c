/* Building, loading, saving and reporting the compressed operator. */
#include "common.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

enum { TIMED_PRODUCTS = 7, PHASES = IDBF_PHASE_CHECK + 1 };

static const struct {
  const char *key, *activity;
} phases[PHASES] = {{"build_trees_seconds", "ordering the points"},
                    {"build_plan_seconds", "choosing the levels"},
                    {"build_outer_seconds", "outer levels"},
                    {"build_subblocks_seconds", "subblocks"},
                    {"build_check_seconds", "checking the error"}};

static double phase_seconds[PHASES], phase_clock;

static void monitor(idbf_phase phase, double fraction, void *context) {
  IDBFLogMonitor(phase, fraction, context);
  if ((unsigned)phase >= PHASES) return;
  const double now = MPI_Wtime();
  if (fraction > 0) phase_seconds[phase] += now - phase_clock;
  phase_clock = now;
  driver_progress("building: %s, %.0f%%", phases[phase].activity, 100 * fraction);
}

static void report_phases(void) {
  double sums[PHASES];
  MPI_Allreduce(phase_seconds, sums, PHASES, MPI_DOUBLE, MPI_SUM, run.comm);
  for (int phase = 0; phase < PHASES; phase++)
    report_real(phases[phase].key, sums[phase] / run.ranks);
}

void driver_configure(idbf_operator *op) {
  DRIVER_CHECK(idbf_operator_set_tolerance(op, run.program->tolerance), idbf_operator_message(op));
  DRIVER_CHECK(idbf_operator_set_monitor(op, monitor, NULL), idbf_operator_message(op));
  driver_check_petsc_input(IDBFOperatorSetFromOptions(PETSC_COMM_WORLD, NULL, op), "");
}

void driver_check_operator_options(void) {
  idbf_operator *op;
  driver_check(idbf_operator_create(PETSC_COMM_WORLD, &op), NULL);
  driver_configure(op);
  idbf_operator_destroy(&op);
  const char *load = driver_text("-idbf_load", NULL);
  if (load)
    driver_check_errno(run.rank == 0 && access(load, R_OK) != 0 ? errno : 0, DRIVER_BAD_INPUT,
                       "-idbf_load: cannot read", load);
}

static void load(idbf_operator *op, const char *path) {
  const double start = MPI_Wtime();
  DRIVER_CHECK(idbf_operator_load(op, path), idbf_operator_message(op));
  report_real("load_seconds", MPI_Wtime() - start);
}

static void save(idbf_operator *op, const char *path) {
  const double start = MPI_Wtime();
  driver_progress("saving the operator");
  DRIVER_CHECK(idbf_operator_save(op, path), idbf_operator_message(op));
  report_real("save_seconds", MPI_Wtime() - start);
}

void driver_build(idbf_operator *op) {
  const char *load_path = driver_text("-idbf_load", NULL);
  const char *save_path = driver_text("-idbf_save", NULL);
  if (load_path)
    load(op, load_path);
  else
    DRIVER_CHECK(idbf_operator_build(op), idbf_operator_message(op));
  if (save_path) save(op, save_path);
  driver_report_operator(op);
  if (save_path) driver_summary("saved", "%s", save_path);
}

static double statistic(const idbf_operator *op, idbf_statistic which) {
  double value;
  driver_check(idbf_operator_get_statistic(op, which, &value), NULL);
  return value;
}

static void report_statistics(const idbf_operator *op) {
  static const struct {
    const char *key;
    idbf_statistic which;
    bool whole;
  } figures[] = {{"error", IDBF_STAT_ERROR, false},
                 {"checked_rows", IDBF_STAT_CHECKED_ROWS, true},
                 {"noise_floor", IDBF_STAT_NOISE_FLOOR, false},
                 {"factor_bytes", IDBF_STAT_FACTOR_BYTES, true},
                 {"factor_bytes_max_rank", IDBF_STAT_FACTOR_BYTES_MAX_RANK, true},
                 {"nnz", IDBF_STAT_STORED_SCALARS, true},
                 {"max_rank", IDBF_STAT_MAX_RANK, true},
                 {"levels", IDBF_STAT_LEVELS, true},
                 {"entries_evaluated", IDBF_STAT_ENTRIES_EVALUATED, true},
                 {"build_seconds", IDBF_STAT_BUILD_SECONDS, false},
                 {"build_attempts", IDBF_STAT_BUILD_ATTEMPTS, true},
                 {"build_messages", IDBF_STAT_BUILD_MESSAGES, true},
                 {"build_bytes_sent", IDBF_STAT_BUILD_BYTES_SENT, true},
                 {"build_wait_seconds", IDBF_STAT_BUILD_WAIT_SECONDS, false},
                 {"build_imbalance", IDBF_STAT_BUILD_IMBALANCE, false},
                 {"apply_seconds", IDBF_STAT_APPLY_SECONDS, false},
                 {"apply_messages", IDBF_STAT_APPLY_MESSAGES, true},
                 {"apply_bytes_sent", IDBF_STAT_APPLY_BYTES_SENT, true},
                 {"apply_wait_seconds", IDBF_STAT_APPLY_WAIT_SECONDS, false},
                 {"apply_imbalance", IDBF_STAT_APPLY_IMBALANCE, false}};
  for (size_t i = 0; i < sizeof figures / sizeof *figures; i++) {
    const double value = statistic(op, figures[i].which);
    if (figures[i].whole)
      report_integer(figures[i].key, llround(value));
    else
      report_real(figures[i].key, value);
  }
}

void driver_report_operator(idbf_operator *op) {
  const bool loaded = driver_given("-idbf_load");
  int64_t rows, cols;
  double tolerance;
  idbf_format format;
  driver_progress("timing the product");
  DRIVER_CHECK(idbf_operator_profile(op, TIMED_PRODUCTS), idbf_operator_message(op));
  driver_check(idbf_operator_get_size(op, &rows, &cols), NULL);
  driver_check(idbf_operator_get_tolerance(op, &tolerance), NULL);
  driver_check(idbf_operator_get_format(op, &format), NULL);
  const char *format_name = format == IDBF_FORMAT_BUTTERFLY ? "butterfly" : "hierarchical";
  const double error = statistic(op, IDBF_STAT_ERROR),
               bytes = statistic(op, IDBF_STAT_FACTOR_BYTES);

  report_integer("n", cols);
  report_integer("m", rows);
  report_text("format", format_name);
  report_bool("loaded", loaded);
  report_real("tol", tolerance);
  report_bool("tolerance_met", error <= tolerance);
  report_statistics(op);
  report_phases();
  driver_summary("operator", "%" PRId64 " x %" PRId64 ", %s, %.4g MB (%.0f bytes per unknown)",
                 rows, cols, format_name, 1e-6 * bytes, bytes / fmax((double)cols, 1));
  driver_summary(loaded ? "load" : "build", "%.3g s; one product %.3g ms",
                 statistic(op, IDBF_STAT_BUILD_SECONDS),
                 1e3 * statistic(op, IDBF_STAT_APPLY_SECONDS));
  driver_summary("error", "%.2e, measured on %.0f rows: %s the tolerance %g", error,
                 statistic(op, IDBF_STAT_CHECKED_ROWS), error <= tolerance ? "within" : "ABOVE",
                 tolerance);
}
