/* Writing. Every value takes the same number of bytes, in text too, so that each rank knows where
 * its rows go. */
#include "array/array.h"
#include "base/memory.h"
#include "parallel/staged.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { REAL_WIDTH = sizeof "-1.2345678901234567e-123" - 1, COMPLEX_WIDTH = 2 * REAL_WIDTH + 3 };

typedef struct job {
  idbf_array_format format;
  int dimensions;
  idbf_array_view view;
  const double *values;
} job;

static int64_t item_size(const job *j) {
  if (j->format == IDBF_ARRAY_NPY) return j->view.parts * (int64_t)sizeof(double);
  return (j->view.parts == 2 ? COMPLEX_WIDTH : REAL_WIDTH) + 1;
}

static void encode(const job *j, int64_t row, int64_t column, char *to) {
  const double *value = j->values + idbf_view_index(&j->view, row, column);
  const int size = (int)item_size(j);
  if (j->format == IDBF_ARRAY_NPY) {
    memcpy(to, value, (size_t)size);
    return;
  }
  char text[2 * COMPLEX_WIDTH];
  int length = j->view.parts == 2
                   ? snprintf(text, sizeof text, "(%.16e%+.16ej)", value[0], value[1])
                   : snprintf(text, sizeof text, "%.16e", value[0]);
  memset(to, ' ', (size_t)size);
  to[size - 1] = column + 1 == j->view.columns ? '\n' : ' ';
  for (int at = size - 1; length > 0 && at > 0;) {
    const char c = text[--length];
    to[--at] = c == ',' ? '.' : c; /* whatever the locale */
  }
}

static idbf_status write_rows(idbf_staged *file, const job *j, int64_t offset, char *chunk,
                              idbf_error *error) {
  const int64_t size = item_size(j), columns = j->view.columns, count = j->view.rows * columns;
  for (int64_t done = 0; done < count;) {
    const int64_t items = idbf_min(count - done, IDBF_ARRAY_CHUNK / size);
    for (int64_t i = 0; i < items; i++)
      encode(j, (done + i) / columns, (done + i) % columns, chunk + i * size);
    IDBF_TRY(idbf_staged_write(file, offset + done * size, chunk, items * size, error));
    done += items;
  }
  return IDBF_OK;
}

static idbf_status check_job(idbf_array *array, const job *j) {
  idbf_error *error = &array->error;
  const int64_t columns = j->view.columns;
  const uint64_t arguments[] = {j->format, (uint64_t)j->dimensions, (uint64_t)columns,
                                (uint64_t)j->view.parts};
  if (idbf_first_difference(array->team.comm, 4, arguments) >= 0)
    idbf_error_record(error, IDBF_ERROR_ARGUMENT,
                      "the format, the type or the shape of the array differs between ranks");
  if (j->format != IDBF_ARRAY_NPY && j->format != IDBF_ARRAY_TEXT)
    idbf_error_record(error, IDBF_ERROR_ARGUMENT, "%d is no format", (int)j->format);
  if (j->dimensions == 1 ? columns != 1 : j->dimensions != 2 || columns < 1)
    idbf_error_record(error, IDBF_ERROR_ARGUMENT,
                      "no array has %d dimensions and %" PRId64 " columns", j->dimensions, columns);
  idbf_view_check(&j->view, j->values, error);
  if ((double)j->view.rows * (double)columns * array->team.size > 0x1p56)
    idbf_error_record(error, IDBF_ERROR_LIMIT, "the array is too large for a file");
  return idbf_team_agree(&array->team, error);
}

static idbf_status write_file(idbf_array *array, const char *path, const job *j, char *chunk) {
  idbf_team *team = &array->team;
  idbf_error *error = &array->error;
  IDBF_TRY(check_job(array, j));
  idbf_layout layout = {.columns = j->view.columns,
                        .dimensions = j->dimensions,
                        .offset = j->format == IDBF_ARRAY_NPY ? IDBF_NPY_WRITTEN_HEADER : 0,
                        .kind = j->view.parts == 2 ? 'c' : 'f'};
  int64_t end;
  MPI_Scan(&j->view.rows, &end, 1, MPI_INT64_T, MPI_SUM, team->comm);
  MPI_Allreduce(&j->view.rows, &layout.rows, 1, MPI_INT64_T, MPI_SUM, team->comm);
  idbf_staged file;
  IDBF_TRY(idbf_staged_begin(team, path, &file, error));
  if (team->rank == 0 && j->format == IDBF_ARRAY_NPY) {
    char header[IDBF_NPY_WRITTEN_HEADER];
    idbf_npy_format(&layout, header);
    (void)idbf_staged_write(&file, 0, header, sizeof header, error);
  }
  const int64_t offset = layout.offset + (end - j->view.rows) * layout.columns * item_size(j);
  if (chunk && j->values) (void)write_rows(&file, j, offset, chunk, error);
  return idbf_staged_finish(&file, error);
}

static idbf_status write_job(idbf_array *array, const char *path, job j) {
  if (!array) return IDBF_ERROR_ARGUMENT;
  idbf_error_clear(&array->error);
  char shared_path[IDBF_PATH_SIZE];
  IDBF_TRY(idbf_array_share_path(array, path, shared_path));
  char *chunk = IDBF_NEW(char, IDBF_ARRAY_CHUNK, &array->error);
  (void)write_file(array, shared_path, &j, chunk);
  free(chunk);
  return idbf_error_blame(&array->error, shared_path);
}

idbf_status idbf_array_write(idbf_array *array, const char *path, idbf_array_format format,
                             int dimensions, int64_t count, int64_t columns,
                             const idbf_complex *values, int64_t row_stride,
                             int64_t column_stride) {
  const idbf_array_view view = {count, columns, row_stride, column_stride, 2};
  return write_job(array, path, (job){format, dimensions, view, (const double *)values});
}

idbf_status idbf_array_write_real(idbf_array *array, const char *path, idbf_array_format format,
                                  int dimensions, int64_t count, int64_t columns,
                                  const double *values, int64_t row_stride, int64_t column_stride) {
  const idbf_array_view view = {count, columns, row_stride, column_stride, 1};
  return write_job(array, path, (job){format, dimensions, view, values});
}
