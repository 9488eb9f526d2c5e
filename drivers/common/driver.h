/* What the programs share: start-up, options, failure, progress, result files and the report.
 *
 *     driver_start(argc, argv, &program);
 *     ... read options and input, refuse what is wrong ...
 *     driver_prepare_output();
 *     driver_configure(op);  driver_build(op);
 *     ... work, write files, add to the report, destroy handles ...
 *     return driver_finish();
 *
 * Calls are collective on PETSC_COMM_WORLD unless noted. None returns an error: a failure prints
 * one message, removes unfinished files and ends the program with its exit status. */
#ifndef IDBF_DRIVERS_DRIVER_H
#define IDBF_DRIVERS_DRIVER_H

#include <idbf_petsc.h>
#include <stddef.h>

#define DRIVER_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

/* ---- Start and end ---- */

typedef struct driver_option {
  const char *name;  /* "-shape". Null makes `help` a heading; null `help` too ends the list. */
  const char *value; /* "NAME", or null for a flag */
  const char *help;  /* wrapped to fit */
} driver_option;

typedef struct driver_program {
  const char *name;
  const char *introduction;     /* what it does, and an example: the top of -help */
  const driver_option *options; /* its own; -output and -idbf_* are added */
  double tolerance;             /* the default of -idbf_tol */
  bool solves;                  /* takes -ksp_* and -pc_* */
} driver_program;

/* Starts MPI and PETSc with one BLAS thread, answers -help and -version, and refuses unknown
 * options, missing values, stray words and bad -idbf_*, -ksp_* and -pc_* settings. */
void driver_start(int argc, char **argv, const driver_program *program);

/* Writes report.json, puts all files in place, ends the summary and stops PETSc and MPI. Returns
 * the exit status: 3 if anything was missed, else 0. */
int driver_finish(void);

/* Not collective. */
int driver_rank(void);
int driver_ranks(void);

/* ---- Failure ---- */

enum { DRIVER_FAILED = 1, DRIVER_BAD_INPUT = 2, DRIVER_MISSED = 3 };

/* Ends the program. If the other ranks do not come within some seconds, it aborts them. */
_Noreturn void driver_fail(int exit_status, const char *format, ...) DRIVER_PRINTF(2);

/* Fails with the exit status that suits an error. IDBF_MISSED_TOLERANCE and IDBF_NOT_CONVERGED are
 * printed, mark the report and the exit status, and let the program go on. */
void driver_check(idbf_status status, const char *message);

/* The same, evaluating `message` after `call`. */
#define DRIVER_CHECK(call, message)                                                                \
  do {                                                                                             \
    const idbf_status status_to_check = (call);                                                    \
    driver_check(status_to_check, message);                                                        \
  } while (0)

/* Fails with PETSc's own message unless `code` is 0. */
void driver_check_petsc(PetscErrorCode code);

/* Not collective. Zeroed memory to free(), never null. */
void *driver_allocate(int64_t count, size_t size);

/* ---- Options: names are those of the program's table ---- */

bool driver_given(const char *name);
bool driver_flag(const char *name);
const char *driver_text(const char *name, const char *fallback);

/* A whole number from `least` to `most`; 1e6 is one. */
int64_t driver_integer(const char *name, int64_t fallback, int64_t least, int64_t most);

/* A finite number, and one above zero. */
double driver_real(const char *name, double fallback);
double driver_positive(const char *name, double fallback);

/* The index of the value among `choices`, which end with a null. Case does not matter. */
int driver_choice(const char *name, int fallback, const char *const *choices);

/* Exactly `count` finite numbers joined by `separator`, as in 0:359:360. False if not given. */
bool driver_reals(const char *name, char separator, int count, double *values);

/* ---- The operator ---- */

/* Gives `op` the program's tolerance, then the -idbf_* options, and a monitor for progress and
 * -log_view. */
void driver_configure(idbf_operator *op);

/* Builds `op` or loads -idbf_load, saves -idbf_save, then calls driver_report_operator. */
void driver_build(idbf_operator *op);

/* Times the product of a built operator, and adds its figures to the report and the summary. */
void driver_report_operator(idbf_operator *op);

/* ---- Talking to the user: not collective, and only rank 0 speaks ---- */

/* A line of the closing summary: "  label   text". */
void driver_summary(const char *label, const char *format, ...) DRIVER_PRINTF(2);

/* A line on standard output now. */
void driver_say(const char *format, ...) DRIVER_PRINTF(1);

/* A line on standard output if the run has been silent for some seconds. Cheap otherwise. */
void driver_progress(const char *format, ...) DRIVER_PRINTF(1);

/* A line on standard error, which the report keeps under "warnings". */
void driver_warn(const char *format, ...) DRIVER_PRINTF(1);

/* ---- Result files: written under other names, and renamed together by driver_finish ---- */

/* Makes the -output folder and checks that it can be written. */
void driver_prepare_output(void);

/* The option that names the same file as the result `name`, or null: -idbf_load, -idbf_save, or one
 * of the program's whose value is "FILE". Call it after driver_prepare_output. */
const char *driver_option_naming(const char *name);

/* Refuses the run if there is such an option. Call it before the work, for each result that will be
 * written or removed; driver_prepare_output does so for report.json. */
void driver_claim(const char *name);

/* The path under which the caller is to write the result `name`. */
const char *driver_stage(const char *name);

/* Has driver_finish remove an earlier run's result `name`, unless this run writes it. */
void driver_retire(const char *name);

/* The result `name`, made of each rank's `size` bytes in rank order. */
void driver_write_bytes(const char *name, const void *bytes, int64_t size);

/* Fills the values of one of this rank's rows. It may be called twice for a row. */
typedef void driver_row_fn(int64_t row, double *values, void *context);

/* A CSV file: `header`, which names up to 32 columns and has no newline, then each rank's `rows` in
 * rank order, to 15 significant digits. */
void driver_write_csv(const char *name, const char *header, int64_t rows, driver_row_fn *fill,
                      void *context);

/* ---- report.json: not collective; rank 0's values count, and a key set again is replaced ---- */

void report_integer(const char *key, int64_t value);
void report_real(const char *key, double value); /* null unless finite */
void report_reals(const char *key, int64_t count, const double *values);
void report_bool(const char *key, bool value);
void report_text(const char *key, const char *value); /* any bytes; null gives null */

#endif
