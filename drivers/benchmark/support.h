/* What the benchmark programs share: options, failure and the report. They do without PETSc, and
 * without global variables, because simulated ranks live in one process. */
#ifndef IDBF_BENCHMARK_SUPPORT_H
#define IDBF_BENCHMARK_SUPPORT_H

#include <idbf.h>
#include <stdio.h>

enum { FAILED = 1, BAD_INPUT = 2, MISSED = 3 };

/* Collective. One message, and the end of the program. */
_Noreturn void fail(int exit_status, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Collective. Fails on an error, but not on a missed tolerance. `message` is read after `call`. */
void require(idbf_status status, const char *message);
#define REQUIRE(call, message)                                                                     \
  do {                                                                                             \
    const idbf_status status_of_call = (call);                                                     \
    require(status_of_call, message);                                                              \
  } while (0)

/* Zeroed and touched memory to free(). Aborts all ranks where there is none. */
void *allocate(int64_t count, size_t size);

int world_rank(void);
int world_size(void);

/* Collective. */
double over_ranks(MPI_Op op, double value);

/* An option "-name value". A table of them ends with a null name. */
typedef struct option_entry {
  const char *name, *value; /* the value starts as the default, or null */
  const char *help;
} option_entry;

/* Collective. Fills in the values, answers -help, and refuses what is not in the table. */
void options_read(int argc, char **argv, const char *introduction, option_entry *table);

/* Collective. The value as a number, or a whole one, from `least` to `most`. */
double option_real(const option_entry *option, double least, double most);
int64_t option_integer(const option_entry *option, int64_t least, int64_t most);

/* Collective. Starts `folder`/report.json, or the standard output for a null folder. Null on all
 * ranks but the first, and the calls below then do nothing. */
FILE *report_open(const char *folder);
void report_number(FILE *report, const char *key, double value);    /* null unless finite */
void report_word(FILE *report, const char *key, const char *value); /* never users' text */
void report_flag(FILE *report, const char *key, bool value);

/* Collective. */
void report_close(FILE *report);

#endif
