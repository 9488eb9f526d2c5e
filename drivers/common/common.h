/* What the files of this folder share, and the programs do not see. */
#ifndef IDBF_DRIVERS_COMMON_H
#define IDBF_DRIVERS_COMMON_H

#include "driver.h"

#include <stdarg.h>
#include <stdio.h>

enum { DRIVER_LINE = 2048 };

/* The one run of this process. */
typedef struct driver_run {
  const driver_program *program;
  MPI_Comm comm;         /* all ranks */
  MPI_Comm failure_comm; /* kept free for driver_fail */
  int rank, ranks;
  double start;
  bool missed_tolerance, not_converged;
} driver_run;

extern driver_run run;

/* Formats the arguments after `format` into the array `line`, as one line of printable text. */
#define DRIVER_FORMAT(line, format)                                                                \
  do {                                                                                             \
    va_list arguments;                                                                             \
    va_start(arguments, format);                                                                   \
    driver_format_line(line, sizeof(line), format, arguments);                                     \
    va_end(arguments);                                                                             \
  } while (0)

/* talk.c */
void driver_format_line(char *line, size_t size, const char *format, va_list arguments);
void driver_print_summary(void);
char *driver_string(const char *format, ...) DRIVER_PRINTF(1); /* to free() */

/* Text that grows: print to `stream`, then close it to get the string to free(). */
typedef struct driver_page {
  FILE *stream;
  char *text;
  size_t size;
} driver_page;

FILE *driver_page_open(driver_page *page);
char *driver_page_close(driver_page *page);

/* failure.c */
void driver_catch_petsc_errors(void);

/* Fails as bad input, with `context` before PETSc's message, unless `code` is 0. */
void driver_check_petsc_input(PetscErrorCode code, const char *context);

/* Collective. Fails with "`action` '`path`': cause" if any rank has a nonzero errno `number`. */
void driver_check_errno(int number, int exit_status, const char *action, const char *path);

/* options.c and option_check.c */
extern const driver_option driver_common_options[], driver_solver_options[];
char *driver_compose_help(void); /* to free() */
void driver_check_words(int argc, char **argv);
void driver_check_values(const driver_option *options);
void driver_check_unused(int argc, char **argv);

/* solver_check.c */
void driver_check_solver_options(void);

/* operator.c */
void driver_check_operator_options(void);

/* output.c */
void driver_report_files(void);
void driver_commit_files(void);
void driver_discard_files(void);

/* report.c. Adds `text` to the list of texts under `key`; null only makes the list. */
void report_append(const char *key, const char *text);
void report_write(void);

#endif
