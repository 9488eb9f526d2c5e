/* Messages, progress and the closing summary. */
#include "common.h"

#include <stdlib.h>

enum { FIRST_PROGRESS_SECONDS = 2, LONGEST_SILENCE_SECONDS = 60 };

static driver_page summary;
static double last_spoken;

FILE *driver_page_open(driver_page *page) {
  page->stream = open_memstream(&page->text, &page->size);
  if (!page->stream) driver_fail(DRIVER_FAILED, "out of memory");
  return page->stream;
}

char *driver_page_close(driver_page *page) {
  const bool failed = ferror(page->stream);
  if (fclose(page->stream) != 0 || failed) driver_fail(DRIVER_FAILED, "out of memory");
  page->stream = NULL;
  return page->text;
}

char *driver_string(const char *format, ...) {
  driver_page page;
  va_list arguments;
  va_start(arguments, format);
  (void)vfprintf(driver_page_open(&page), format, arguments);
  va_end(arguments);
  return driver_page_close(&page);
}

/* Users' file names and titles may hold line ends and terminal escapes. */
void driver_format_line(char *line, size_t size, const char *format, va_list arguments) {
  (void)vsnprintf(line, size, format, arguments);
  for (; *line; line++)
    if ((unsigned char)*line < ' ' || *line == '\x7f') *line = *line == '\n' ? ' ' : '?';
}

static void speak(const char *line) {
  (void)puts(line);
  (void)fflush(stdout);
  last_spoken = MPI_Wtime() - run.start;
}

void driver_say(const char *format, ...) {
  char line[DRIVER_LINE];
  if (run.rank != 0) return;
  DRIVER_FORMAT(line, format);
  speak(line);
}

/* The pauses grow with the run, so that the log of a long job stays short. */
void driver_progress(const char *format, ...) {
  char line[DRIVER_LINE];
  if (run.rank != 0) return;
  const double now = MPI_Wtime() - run.start;
  if (now - last_spoken < fmin(FIRST_PROGRESS_SECONDS + now / 10, LONGEST_SILENCE_SECONDS)) return;
  DRIVER_FORMAT(line, format);
  (void)printf("[%6.0f s] ", now);
  speak(line);
}

void driver_warn(const char *format, ...) {
  char line[DRIVER_LINE];
  if (run.rank != 0) return;
  DRIVER_FORMAT(line, format);
  (void)fprintf(stderr, "%s: warning: %s\n", run.program->name, line);
  report_append("warnings", line);
}

void driver_summary(const char *label, const char *format, ...) {
  char line[DRIVER_LINE];
  if (run.rank != 0) return;
  DRIVER_FORMAT(line, format);
  if (!summary.stream) driver_page_open(&summary);
  (void)fprintf(summary.stream, "  %-11s %s\n", label, line);
}

void driver_print_summary(void) {
  if (!summary.stream) return;
  char *lines = driver_page_close(&summary);
  (void)printf("%s %s, %d rank%s, %s kernels\n%s", run.program->name, idbf_version(), run.ranks,
               run.ranks == 1 ? "" : "s", idbf_instruction_set(), lines);
  (void)fflush(stdout);
  free(lines);
}
