#include "support.h"

#include "base/memory.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <string.h>
#include <sys/stat.h>

/* Simulated ranks all end with the first one that exits, so the others wait for rank 0 to speak. */
static _Noreturn void stop(int exit_status) {
  MPI_Barrier(MPI_COMM_WORLD);
  MPI_Finalize();
  exit(exit_status);
}

void fail(int exit_status, const char *format, ...) {
  char message[1024];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  if (world_rank() == 0) (void)fprintf(stderr, "error: %s\n", message);
  stop(exit_status);
}

void require(idbf_status status, const char *message) {
  if (status == IDBF_OK || status == IDBF_MISSED_TOLERANCE) return;
  fail(status == IDBF_ERROR_ARGUMENT || status == IDBF_ERROR_LIMIT ? BAD_INPUT : FAILED, "%s",
       message ? message : idbf_status_string(status));
}

void *allocate(int64_t count, size_t size) {
  idbf_error error = {0};
  void *memory = idbf_allocate_zeroed(count, size, &error);
  if (memory) return memory;
  (void)fprintf(stderr, "error: %s\n", error.message);
  MPI_Abort(MPI_COMM_WORLD, FAILED);
  abort();
}

int world_rank(void) {
  int rank;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

int world_size(void) {
  int size;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  return size;
}

double over_ranks(MPI_Op op, double value) {
  double result;
  MPI_Allreduce(&value, &result, 1, MPI_DOUBLE, op, MPI_COMM_WORLD);
  return result;
}

static _Noreturn void show_help(const char *introduction, const option_entry *table) {
  if (world_rank() == 0) {
    printf("%s\n\n", introduction);
    for (; table->name; table++)
      printf("  %-10s %s%s%s\n", table->name, table->help, table->value ? "; default " : "",
             table->value ? table->value : "");
  }
  stop(0);
}

void options_read(int argc, char **argv, const char *introduction, option_entry *table) {
  for (int i = 1; i < argc; i++)
    if (strcmp(argv[i], "-help") == 0) show_help(introduction, table);
  for (int i = 1; i < argc; i += 2) {
    option_entry *option = table;
    while (option->name && strcmp(option->name, argv[i]) != 0)
      option++;
    if (!option->name) fail(BAD_INPUT, "unknown option %s: see -help", argv[i]);
    if (i + 1 == argc) fail(BAD_INPUT, "%s needs a value", argv[i]);
    option->value = argv[i + 1];
  }
}

double option_real(const option_entry *option, double least, double most) {
  char *end;
  const double value = strtod(option->value, &end);
  if (end == option->value || *end || !(value >= least && value <= most))
    fail(BAD_INPUT, "%s must be a number from %.15g to %.15g, not '%s'", option->name, least, most,
         option->value);
  return value;
}

int64_t option_integer(const option_entry *option, int64_t least, int64_t most) {
  const double value = option_real(option, (double)least, (double)most);
  if (value != floor(value))
    fail(BAD_INPUT, "%s must be a whole number, not '%s'", option->name, option->value);
  return (int64_t)value;
}

static FILE *create_report(const char *folder) {
  char path[PATH_MAX];
  if (mkdir(folder, 0777) != 0 && errno != EEXIST) return NULL;
  errno = ENAMETOOLONG;
  if (snprintf(path, sizeof path, "%s/report.json", folder) >= (int)sizeof path) return NULL;
  return fopen(path, "w");
}

FILE *report_open(const char *folder) {
  FILE *report = NULL;
  int cause = 0;
  if (world_rank() == 0) {
    report = folder ? create_report(folder) : stdout;
    cause = report ? 0 : errno;
  }
  MPI_Bcast(&cause, 1, MPI_INT, 0, MPI_COMM_WORLD);
  if (cause) fail(BAD_INPUT, "cannot write a report in %s: %s", folder, strerror(cause));
  if (report) (void)fprintf(report, "{\n  \"ranks\": %d", world_size());
  return report;
}

void report_number(FILE *report, const char *key, double value) {
  if (!report) return;
  if (isfinite(value))
    (void)fprintf(report, ",\n  \"%s\": %.15g", key, value);
  else
    (void)fprintf(report, ",\n  \"%s\": null", key);
}

void report_word(FILE *report, const char *key, const char *value) {
  if (report) (void)fprintf(report, ",\n  \"%s\": \"%s\"", key, value);
}

void report_flag(FILE *report, const char *key, bool value) {
  if (report) (void)fprintf(report, ",\n  \"%s\": %s", key, value ? "true" : "false");
}

void report_close(FILE *report) {
  bool failed = false;
  if (report) {
    failed = fputs("\n}\n", report) < 0 || fflush(report) != 0 || ferror(report);
    if (report != stdout && fclose(report) != 0) failed = true;
  }
  if (over_ranks(MPI_MAX, failed) > 0) fail(FAILED, "the report could not be written whole");
}
