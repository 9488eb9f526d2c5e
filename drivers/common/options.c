/* Reading the value of an option, strictly, and listing options for -help. */
#include "common.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <strings.h>

const driver_option driver_common_options[] = {
    {NULL, NULL, "Results and the compressed operator"},
    {"-output", "DIR", "folder for the results, made if missing (default out)"},
    {"-idbf_tol", "T", "bound on the relative error of a product with a random vector"},
    {"-idbf_save", "FILE", "store the compressed operator"},
    {"-idbf_load", "FILE", "reuse a stored operator in place of building one"},
    {"-idbf_check_rows", "R|all", "rows in the error check (default 256)"},
    {"-idbf_memory_limit", "BYTES", "most that the factors may take on a rank, as in 2G"},
    {"-idbf_seed", "S", "seed of the samples and the check (default 0)"},
    {"-idbf_leaf_size", "L", "most points in a leaf (default: chosen from the ranks seen)"},
    {NULL, NULL, "The paper's variant"},
    {"-idbf_sampling", "HOW", "adaptive (default), or the paper's chebyshev or random"},
    {"-idbf_fixed_rank", "K", "the most that an ID keeps"},
    {"-idbf_id_tol", "EPS", "tolerance of each ID (default -idbf_tol)"},
    {"-idbf_oversampling", "T", "an ID takes T K samples (default 1)"},
    {NULL, NULL, "From PETSc"},
    {"-options_file", "FILE", "read options from a file, one on each line"},
    {"-log_view", NULL, "time of each phase"},
    {"-help", NULL, "this text, then all of PETSc's options; -h stops before those"},
    {"-version", NULL, "the versions of idbf and PETSc"},
    {0}};

static const char *find(const char *name, bool *given) {
  const char *value = NULL;
  PetscBool found;
  driver_check_petsc(PetscOptionsFindPair(NULL, NULL, name, &value, &found));
  *given = found;
  return found && value && *value ? value : NULL;
}

bool driver_given(const char *name) {
  bool given;
  find(name, &given);
  return given;
}

const char *driver_text(const char *name, const char *fallback) {
  bool given;
  const char *value = find(name, &given);
  if (given && !value) driver_fail(DRIVER_BAD_INPUT, "%s needs a value", name);
  return given ? value : fallback;
}

bool driver_flag(const char *name) {
  bool given;
  PetscBool on;
  const char *value = find(name, &given);
  if (!value) return given;
  if (PetscOptionsStringToBool(value, &on) != 0)
    driver_fail(DRIVER_BAD_INPUT, "%s takes no value but true or false, not '%s'", name, value);
  return on;
}

/* The end of the finite number that `text` begins with, or null. */
static const char *read_number(const char *text, double *value) {
  char *end;
  *value = strtod(text, &end);
  return end != text && isfinite(*value) ? end : NULL;
}

static bool is_number(const char *text, double *value) {
  const char *end = read_number(text, value);
  return end && !*end;
}

/* Plain digits are read as such, since a double holds only 53 bits. */
static bool is_whole(const char *text, int64_t *value) {
  char *end;
  double real;
  errno = 0;
  *value = strtoll(text, &end, 10);
  if (end != text && !*end) return errno == 0;
  if (!is_number(text, &real) || real != floor(real) || fabs(real) >= 0x1p63) return false;
  *value = (int64_t)real;
  return true;
}

int64_t driver_integer(const char *name, int64_t fallback, int64_t least, int64_t most) {
  const char *text = driver_text(name, NULL);
  int64_t value;
  if (!text) return fallback;
  if (is_whole(text, &value) && value >= least && value <= most) return value;
  driver_fail(DRIVER_BAD_INPUT,
              "%s must be a whole number from %" PRId64 " to %" PRId64 ", not '%s'", name, least,
              most, text);
}

double driver_real(const char *name, double fallback) {
  const char *text = driver_text(name, NULL);
  double value = fallback;
  if (text && !is_number(text, &value))
    driver_fail(DRIVER_BAD_INPUT, "%s must be a finite number, not '%s'", name, text);
  return value;
}

double driver_positive(const char *name, double fallback) {
  const char *text = driver_text(name, NULL);
  double value = fallback;
  if (text && !(is_number(text, &value) && value > 0))
    driver_fail(DRIVER_BAD_INPUT, "%s must be a number above 0, not '%s'", name, text);
  return value;
}

int driver_choice(const char *name, int fallback, const char *const *choices) {
  const char *text = driver_text(name, NULL);
  if (!text) return fallback;
  for (int i = 0; choices[i]; i++)
    if (strcasecmp(text, choices[i]) == 0) return i;
  driver_page page;
  FILE *list = driver_page_open(&page);
  for (int i = 0; choices[i]; i++)
    (void)fprintf(list, "%s%s", i == 0 ? "" : choices[i + 1] ? ", " : " or ", choices[i]);
  driver_fail(DRIVER_BAD_INPUT, "%s must be %s, not '%s'", name, driver_page_close(&page), text);
}

bool driver_reals(const char *name, char separator, int count, double *values) {
  const char *text = driver_text(name, NULL), *next = text;
  for (int i = 0; text && i < count; i++, next++) {
    next = read_number(next, &values[i]);
    if (!next || *next != (i + 1 < count ? separator : '\0'))
      driver_fail(DRIVER_BAD_INPUT, "%s must be %d numbers joined by '%c', not '%s'", name, count,
                  separator, text);
  }
  return text != NULL;
}

enum { HELP_COLUMN = 30, HELP_WIDTH = 100 };

static void print_wrapped(FILE *out, int column, const char *text) {
  if (column >= HELP_COLUMN - 1) column = HELP_WIDTH;
  for (; *text; text += strspn(text, " ")) {
    const int length = (int)strcspn(text, " ");
    if (column + 1 + length > HELP_WIDTH) column = fprintf(out, "\n") - 1;
    const int gap = column < HELP_COLUMN ? HELP_COLUMN - column : 1;
    column += fprintf(out, "%*s%.*s", gap, "", length, text);
    text += length;
  }
}

static void print_options(FILE *out, const driver_option *option) {
  for (; option->help; option++) {
    if (!option->name) {
      (void)fprintf(out, "\n%s:\n", option->help);
      continue;
    }
    const char *value = option->value ? option->value : "";
    print_wrapped(out, fprintf(out, "  %s%s%s", option->name, *value ? " " : "", value),
                  option->help);
    if (strcmp(option->name, "-idbf_tol") == 0) (void)fprintf(out, " (%g)", run.program->tolerance);
    (void)fputc('\n', out);
  }
}

char *driver_compose_help(void) {
  const char *introduction = run.program->introduction;
  driver_page page;
  FILE *out = driver_page_open(&page);
  (void)fprintf(out, "%s%s", introduction, strchr(introduction, '\0')[-1] == '\n' ? "" : "\n");
  if (run.program->options->name) (void)fputs("\nOptions:\n", out);
  print_options(out, run.program->options);
  if (run.program->solves) print_options(out, driver_solver_options);
  print_options(out, driver_common_options);
  (void)fputs("\nExit status: 0 success; 2 bad input or option; 3 tolerance missed or solver not\n"
              "converged (the results are written, and marked); 1 anything else.\n",
              out);
  return driver_page_close(&page);
}
