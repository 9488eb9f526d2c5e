/* The -output folder. Results are written under hidden names and renamed together at the end, so a
 * failed run leaves the results of an earlier one as they were. */
#define _GNU_SOURCE
#include "common.h"
#include "number.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_FILES = 32, MOST_COLUMNS = 32, CHUNK = 1 << 20 };

typedef struct {
  char *name, *path;
  char *staged; /* null for a file that is only to be removed */
} result;

static result results[MOST_FILES];
static int result_count;
static long run_number; /* sets this run's hidden files apart from another's */
static bool prepared;

static const char *output_folder(void) {
  return driver_text("-output", "out");
}

/* These return 0 or an errno. */
static int make_folders(const char *folder) {
  char *path = driver_string("%s/", folder);
  struct stat status;
  int number = 0;
  for (char *slash = strchr(path + 1, '/'); slash && !number; slash = strchr(slash + 1, '/')) {
    *slash = '\0';
    if (mkdir(path, 0777) != 0) number = errno;
    if (number && stat(path, &status) == 0) number = S_ISDIR(status.st_mode) ? 0 : ENOTDIR;
    *slash = '/';
  }
  free(path);
  return number;
}

static int write_at(int file, const char *bytes, int64_t size, int64_t offset) {
  while (size > 0) {
    const ssize_t written = pwrite(file, bytes, (size_t)PetscMin(size, 1 << 30), offset);
    if (written < 0 && errno == EINTR) continue;
    if (written <= 0) return written < 0 ? errno : ENOSPC;
    bytes += written, size -= written, offset += written;
  }
  return 0;
}

/* Whether a file beside `path` can be made and take data, and `path` is no folder. */
static int probe(const char *path) {
  struct stat status;
  if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) return EISDIR;
  char *name = driver_string("%s.XXXXXX", path);
  const int file = mkstemp(name);
  int number = file < 0 ? errno : write_at(file, "\n", 1, 0);
  if (file >= 0 && close(file) != 0 && !number) number = errno;
  if (file >= 0) (void)unlink(name);
  free(name);
  return number;
}

/* To free(). The file need not exist; if its folder does not either, the path stays as it is. */
static char *real_path(const char *path) {
  char *real = realpath(path, NULL);
  if (real) return real;
  const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
  char *folder = driver_string("%.*s.", (int)(name - path), path);
  char *real_folder = realpath(folder, NULL);
  real = real_folder ? driver_string("%s/%s", real_folder, name) : driver_string("%s", path);
  free(real_folder);
  free(folder);
  return real;
}

static bool names_result(const char *option, const char *name) {
  const char *given = driver_text(option, NULL);
  int same = 0;
  if (given && run.rank == 0) {
    char *path = driver_string("%s/%s", output_folder(), name);
    char *ours = real_path(path), *theirs = real_path(given);
    same = strcmp(ours, theirs) == 0;
    free(theirs);
    free(ours);
    free(path);
  }
  MPI_Bcast(&same, 1, MPI_INT, 0, run.comm);
  return same;
}

const char *driver_option_naming(const char *name) {
  for (const driver_option *option = run.program->options; option->help; option++)
    if (option->value && strcmp(option->value, "FILE") == 0 && names_result(option->name, name))
      return option->name;
  if (names_result("-idbf_load", name)) return "-idbf_load";
  return names_result("-idbf_save", name) ? "-idbf_save" : NULL;
}

void driver_claim(const char *name) {
  const char *option = driver_option_naming(name);
  if (option)
    driver_fail(DRIVER_BAD_INPUT,
                "%s '%s' is the result %s, which this run replaces or removes: use another name "
                "or another -output",
                option, driver_text(option, NULL), name);
}

void driver_prepare_output(void) {
  const char *folder = output_folder(), *save = driver_text("-idbf_save", NULL);
  if (prepared) return;
  prepared = true;
  run_number = getpid();
  MPI_Bcast(&run_number, 1, MPI_LONG, 0, run.comm);
  driver_check_errno(run.rank == 0 ? make_folders(folder) : 0, DRIVER_BAD_INPUT,
                     "-output: cannot make the folder", folder);
  char *report = driver_string("%s/report.json", folder);
  driver_check_errno(run.rank == 0 ? probe(report) : 0, DRIVER_BAD_INPUT, "-output: cannot write",
                     report);
  free(report);
  driver_check_errno(access(folder, W_OK) != 0 ? errno : 0, DRIVER_BAD_INPUT,
                     "-output must be on a file system that all ranks share: cannot reach", folder);
  if (save)
    driver_check_errno(run.rank == 0 ? probe(save) : 0, DRIVER_BAD_INPUT,
                       "-idbf_save: cannot write", save);
  driver_claim("report.json");
}

static result *find_result(const char *name) {
  for (int i = 0; i < result_count; i++)
    if (strcmp(results[i].name, name) == 0) return &results[i];
  if (result_count == MOST_FILES) driver_fail(DRIVER_FAILED, "too many result files");
  results[result_count] = (result){.name = driver_string("%s", name),
                                   .path = driver_string("%s/%s", output_folder(), name)};
  return &results[result_count++];
}

void driver_retire(const char *name) {
  find_result(name);
}

const char *driver_stage(const char *name) {
  driver_prepare_output();
  result *file = find_result(name);
  if (!file->staged)
    file->staged = driver_string("%s/.partial-%ld-%s", output_folder(), run_number, name);
  return file->staged;
}

/* One rank's part of a result. After a failure, writing does nothing. */
typedef struct {
  const char *path;
  int file, failure;
  int64_t offset;
} part;

/* `size` sets where the part of the next rank begins. */
static part open_part(const char *name, int64_t size) {
  const char *staged = driver_stage(name);
  part own = {.path = find_result(name)->path, .file = -1};
  MPI_Scan(&size, &own.offset, 1, MPI_INT64_T, MPI_SUM, run.comm);
  own.offset -= size;
  if (run.rank == 0) own.file = open(staged, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW, 0666);
  driver_check_errno(run.rank == 0 && own.file < 0 ? errno : 0, DRIVER_FAILED, "cannot write",
                     own.path);
  if (run.rank > 0) own.file = open(staged, O_WRONLY | O_NOFOLLOW);
  if (own.file < 0) own.failure = errno;
  /* Without a lock, an NFS client may write back the whole of a page that two parts share. */
  struct flock range = {.l_type = F_WRLCK, .l_start = own.offset, .l_len = size};
  if (own.file >= 0 && size > 0 && run.ranks > 1) (void)fcntl(own.file, F_SETLK, &range);
  return own;
}

static void write_part(part *own, const char *bytes, int64_t size) {
  if (!own->failure) own->failure = write_at(own->file, bytes, size, own->offset);
  own->offset += size;
}

static void close_part(part *own) {
  if (!own->failure && fsync(own->file) != 0 && errno != EINVAL) own->failure = errno;
  if (own->file >= 0 && close(own->file) != 0 && !own->failure) own->failure = errno;
  driver_check_errno(own->failure, DRIVER_FAILED, "cannot write", own->path);
}

void driver_write_bytes(const char *name, const void *bytes, int64_t size) {
  part own = open_part(name, size);
  write_part(&own, bytes, size);
  close_part(&own);
}

typedef struct {
  int64_t rows;
  int columns;
  driver_row_fn *fill;
  void *context;
} table;

/* Formats the rows a chunk at a time, writes them unless `own` is null, and returns their size. */
static int64_t format_rows(const table *rows, part *own) {
  char *chunk = driver_allocate(CHUNK + MOST_COLUMNS * (DRIVER_NUMBER_SIZE + 1), 1), *end = chunk;
  int64_t size = 0;
  for (int64_t row = 0; row < rows->rows; row++) {
    double values[MOST_COLUMNS];
    rows->fill(row, values, rows->context);
    for (int column = 0; column < rows->columns; column++) {
      end = driver_format_number(end, values[column]);
      *end++ = column + 1 < rows->columns ? ',' : '\n';
    }
    if (end - chunk < CHUNK && row + 1 < rows->rows) continue;
    if (own) write_part(own, chunk, end - chunk);
    size += end - chunk;
    end = chunk;
  }
  free(chunk);
  return size;
}

void driver_write_csv(const char *name, const char *header, int64_t rows, driver_row_fn *fill,
                      void *context) {
  table own_rows = {rows, 1, fill, context};
  for (const char *c = header; *c; c++)
    own_rows.columns += *c == ',';
  if (own_rows.columns > MOST_COLUMNS) driver_fail(DRIVER_FAILED, "%s has too many columns", name);
  char *line = run.rank == 0 ? driver_string("%s\n", header) : NULL;
  const int64_t line_size = line ? (int64_t)strlen(line) : 0;
  driver_progress("writing %s", name);
  part own = open_part(name, line_size + (run.ranks > 1 ? format_rows(&own_rows, NULL) : 0));
  write_part(&own, line, line_size);
  format_rows(&own_rows, &own);
  close_part(&own);
  free(line);
}

void driver_report_files(void) {
  driver_page page;
  FILE *names = driver_page_open(&page);
  report_append("files", NULL);
  for (int i = 0; i < result_count; i++) {
    if (!results[i].staged) continue;
    report_append("files", results[i].name);
    (void)fprintf(names, "%s, ", results[i].name);
  }
  char *list = driver_page_close(&page);
  driver_summary("results", "%s: %sreport.json", output_folder(), list);
  free(list);
}

/* The report comes last, and the old one goes first: a folder with a report is whole. */
void driver_commit_files(void) {
  struct stat status;
  for (int i = 0; i < result_count; i++) {
    const bool blocked = run.rank == 0 && results[i].staged &&
                         lstat(results[i].path, &status) == 0 && S_ISDIR(status.st_mode);
    driver_check_errno(blocked ? EISDIR : 0, DRIVER_FAILED, "cannot write", results[i].path);
  }
  if (run.rank == 0) (void)unlink(find_result("report.json")->path);
  for (int i = 0; i < result_count; i++) {
    const result *file = &results[i];
    if (run.rank == 0 && !file->staged) (void)unlink(file->path);
    const bool failed = run.rank == 0 && file->staged && rename(file->staged, file->path) != 0;
    driver_check_errno(failed ? errno : 0, DRIVER_FAILED, "cannot write", file->path);
  }
  for (; result_count > 0; result_count--) {
    free(results[result_count - 1].name);
    free(results[result_count - 1].path);
    free(results[result_count - 1].staged);
  }
}

void driver_discard_files(void) {
  for (int i = 0; i < result_count; i++)
    if (results[i].staged) (void)unlink(results[i].staged);
}
