/* Assertions for the C tests. A failed check is printed and counted, and the test goes on, so that
 * no rank is left waiting. `return check_finish();` ends main. */
#ifndef IDBF_TESTS_CHECK_H
#define IDBF_TESTS_CHECK_H

#include <mpi.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>

static int checks_made, checks_failed;

__attribute__((format(printf, 4, 5))) static inline bool
check_report(bool passed, const char *file, int line, const char *format, ...) {
  checks_made++;
  if (passed) return true;
  char text[1024];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  (void)fprintf(stderr, "%s:%d: FAILED: %s\n", file, line, text);
  checks_failed++;
  return false;
}

static inline bool check_bound(double value, double bound, const char *file, int line,
                               const char *text) {
  return check_report(value <= bound, file, line, "%s is %.3g, above %.3g", text, value, bound);
}

#define CHECK(condition) check_report(condition, __FILE__, __LINE__, "%s", #condition)
#define CHECK_THAT(condition, ...) check_report(condition, __FILE__, __LINE__, __VA_ARGS__)
#define CHECK_AT_MOST(value, bound) check_bound(value, bound, __FILE__, __LINE__, #value)

/* Finalises MPI if it is running. A test that checked nothing fails. */
static inline int check_finish(void) {
  int started, finished, counts[2] = {checks_made, checks_failed};
  MPI_Initialized(&started);
  MPI_Finalized(&finished);
  if (started && !finished) {
    MPI_Allreduce(MPI_IN_PLACE, counts, 2, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    MPI_Finalize();
  }
  return counts[0] == 0 || counts[1] > 0;
}

#endif
