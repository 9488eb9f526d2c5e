/* The life cycle of an idbf_array, and reading. */
#include "array/array.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

idbf_status idbf_array_create(MPI_Comm comm, idbf_array **array) {
  if (array) *array = NULL;
  if (comm == MPI_COMM_NULL) return IDBF_ERROR_ARGUMENT;
  idbf_error error = {.status = array ? IDBF_OK : IDBF_ERROR_ARGUMENT};
  idbf_array *created = IDBF_NEW_ZEROED(idbf_array, 1, &error);
  if (idbf_agree(comm, &error) != IDBF_OK || !created || !array) {
    free(created);
    return error.status;
  }
  idbf_team_init(&created->team, comm);
  created->descriptor = -1;
  *array = created;
  return IDBF_OK;
}

static void close_file(idbf_array *array) {
  if (array->descriptor >= 0) (void)close(array->descriptor);
  array->descriptor = -1;
  idbf_shared_free(&array->held);
  memset(&array->file, 0, sizeof array->file);
}

void idbf_array_destroy(idbf_array **array) {
  if (!array || !*array) return;
  close_file(*array);
  idbf_team_free(&(*array)->team);
  free(*array);
  *array = NULL;
}

const char *idbf_array_message(const idbf_array *array) {
  return array ? array->error.message : "the array is null";
}

int idbf_array_dimensions(const idbf_array *array) {
  return array ? array->file.layout.dimensions : 0;
}

int64_t idbf_array_rows(const idbf_array *array) {
  return array ? array->file.layout.rows : 0;
}

int64_t idbf_array_columns(const idbf_array *array) {
  return array ? array->file.layout.columns : 0;
}

bool idbf_array_is_complex(const idbf_array *array) {
  return array && array->file.layout.kind == 'c';
}

const char *idbf_array_note(const idbf_array *array) {
  return array ? array->file.note.text : "";
}

idbf_status idbf_array_share_path(idbf_array *array, const char *path, char copy[IDBF_PATH_SIZE]) {
  memset(copy, 0, IDBF_PATH_SIZE);
  if (array->team.rank == 0) {
    const size_t length = path ? strlen(path) : 0;
    if (length > 0 && length < IDBF_PATH_SIZE)
      memcpy(copy, path, length + 1);
    else
      idbf_error_record(&array->error, IDBF_ERROR_ARGUMENT, "the name of the file is %s",
                        length ? "too long" : "empty");
  }
  MPI_Bcast(copy, IDBF_PATH_SIZE, MPI_CHAR, 0, array->team.comm);
  return idbf_team_agree(&array->team, &array->error);
}

void idbf_view_check(const idbf_array_view *view, const double *values, idbf_error *error) {
  const double span = (double)view->rows * (double)view->row_stride +
                      (double)view->columns * (double)view->column_stride;
  if (view->rows < 0)
    idbf_error_record(error, IDBF_ERROR_ARGUMENT, "the number of rows is negative");
  else if (view->rows > 0 && !values)
    idbf_error_record(error, IDBF_ERROR_ARGUMENT, "the values are null");
  else if (view->rows > 0 && (view->row_stride < (view->rows > 1) ||
                              view->column_stride < (view->columns > 1) || span > 0x1p58))
    idbf_error_record(error, IDBF_ERROR_ARGUMENT,
                      "the strides %" PRId64 " and %" PRId64 " are not those of an array",
                      view->row_stride, view->column_stride);
}

/* ---- Opening ---- */

static idbf_status fetch(idbf_array *array, int64_t offset, int64_t size, char *to) {
  if (array->held.data) {
    memcpy(to, (const char *)array->held.data + offset, (size_t)size);
    return IDBF_OK;
  }
  for (int64_t done = 0; done < size;) {
    const ssize_t got = pread(array->descriptor, to + done, (size_t)(size - done), offset + done);
    if (got < 0 && errno == EINTR) continue;
    if (got <= 0)
      return idbf_fail(&array->error, IDBF_ERROR_READ, "cannot read the file: %s",
                       got < 0 ? strerror(errno) : "it became shorter");
    done += got;
  }
  return IDBF_OK;
}

/* Opens the file if it is a regular one in the .npy format. Any other is left to load(). */
static idbf_status inspect(idbf_array *array) {
  idbf_array_file *file = &array->file;
  struct stat status;
  file->in_memory = true;
  if (stat(file->path, &status) != 0 || !S_ISREG(status.st_mode)) return IDBF_OK;
  array->descriptor = open(file->path, O_RDONLY | O_CLOEXEC);
  if (array->descriptor < 0) return IDBF_OK;
  file->size = status.st_size;
  const int64_t size = idbf_min(file->size, IDBF_NPY_LONGEST_HEADER);
  const idbf_bytes start = {IDBF_NEW(char, size, &array->error), size};
  if (start.data && fetch(array, 0, size, start.data) == IDBF_OK &&
      idbf_npy_recognise(idbf_span_of(start))) {
    file->in_memory = false;
    (void)idbf_npy_parse(idbf_span_of(start), file->size, &file->layout, &array->error);
  }
  free(start.data);
  return array->error.status;
}

static idbf_status load(idbf_array *array, idbf_bytes *values) {
  /* A short number takes several times its own length while it is parsed. */
  const int64_t limit = idbf_min(INT64_C(1) << 31, idbf_machine_memory() / 24);
  idbf_array_file *file = &array->file;
  idbf_bytes bytes;
  IDBF_TRY(idbf_file_read(file->path, limit, &bytes, &array->error));
  const idbf_span all = idbf_span_of(bytes);
  if (idbf_npy_recognise(all)) {
    *values = bytes;
    (void)idbf_npy_parse(all, bytes.size, &file->layout, &array->error);
  } else {
    (void)idbf_rows_parse(all, &file->layout, values, &file->note, &array->error);
    free(bytes.data);
  }
  file->size = values->size;
  return array->error.status;
}

static void share_values(idbf_array *array, const char *values) {
  idbf_team *team = &array->team;
  int64_t *starts = IDBF_NEW_ZEROED(int64_t, team->size + 1, &array->error);
  if (idbf_team_agree(team, &array->error) == IDBF_OK && starts) {
    for (int rank = 1; rank <= team->size; rank++)
      starts[rank] = array->file.size;
    (void)idbf_shared_gather(team, starts, 1, values, &array->held, &array->error);
  }
  free(starts);
}

static void open_on_others(idbf_array *array) {
  struct stat status;
  if (array->team.rank > 0) array->descriptor = open(array->file.path, O_RDONLY | O_CLOEXEC);
  if (array->descriptor < 0)
    idbf_error_record(&array->error, IDBF_ERROR_READ, "rank %d cannot open the file: %s",
                      array->team.rank, strerror(errno));
  else if (fstat(array->descriptor, &status) != 0 || status.st_size != array->file.size)
    idbf_error_record(&array->error, IDBF_ERROR_READ,
                      "rank %d sees another file of this name than rank 0 does", array->team.rank);
  (void)idbf_team_agree(&array->team, &array->error);
}

idbf_status idbf_array_open(idbf_array *array, const char *path) {
  if (!array) return IDBF_ERROR_ARGUMENT;
  idbf_error_clear(&array->error);
  close_file(array);
  IDBF_TRY(idbf_array_share_path(array, path, array->file.path));
  idbf_bytes values = {0};
  if (array->team.rank == 0 && inspect(array) == IDBF_OK && array->file.in_memory)
    (void)load(array, &values);
  if (idbf_team_agree(&array->team, &array->error) == IDBF_OK) {
    MPI_Bcast(&array->file, sizeof array->file, MPI_BYTE, 0, array->team.comm);
    if (array->file.in_memory)
      share_values(array, values.data);
    else
      open_on_others(array);
  }
  free(values.data);
  const idbf_status status = idbf_error_blame(&array->error, array->file.path);
  if (status != IDBF_OK) close_file(array);
  return status;
}

/* ---- Reading ---- */

typedef struct request {
  idbf_array_view view;
  double *values;
  int64_t first;
} request;

static idbf_status convert(idbf_array *array, const request *r, int64_t row, int64_t column,
                           const char *item) {
  const idbf_layout *layout = &array->file.layout;
  const double re = idbf_layout_part(layout, item);
  const double im = layout->kind == 'c' ? idbf_layout_part(layout, item + layout->part_size) : 0;
  const bool finite = isfinite(re) && isfinite(im);
  if (!finite || (r->view.parts == 1 && im != 0))
    return idbf_fail(&array->error, finite ? IDBF_ERROR_CONTENT : IDBF_ERROR_NOT_FINITE,
                     "the value in row %" PRId64 ", column %" PRId64 " (counted from 0) is %s",
                     r->first + row, column, finite ? "complex, not real" : "NaN or infinite");
  double *to = r->values + idbf_view_index(&r->view, row, column);
  to[0] = re;
  if (r->view.parts == 2) to[1] = im;
  return IDBF_OK;
}

/* Values that are neighbours in the file: this rank's rows of `columns` columns from `column` on.
 */
static idbf_status read_run(idbf_array *array, const request *r, int64_t start, int64_t column,
                            int64_t columns, char *chunk) {
  const idbf_layout *layout = &array->file.layout;
  const int64_t size = idbf_layout_item_size(layout), count = r->view.rows * columns;
  for (int64_t done = 0; done < count;) {
    const int64_t items = idbf_min(count - done, IDBF_ARRAY_CHUNK / size);
    IDBF_TRY(fetch(array, layout->offset + (start + done) * size, items * size, chunk));
    for (int64_t i = 0; i < items; i++, done++)
      IDBF_TRY(convert(array, r, done / columns, column + done % columns, chunk + i * size));
  }
  return IDBF_OK;
}

static idbf_status read_rows(idbf_array *array, const request *r, char *chunk) {
  const idbf_layout *layout = &array->file.layout;
  if (r->first < 0 || r->first > layout->rows - r->view.rows)
    return idbf_fail(&array->error, IDBF_ERROR_ARGUMENT,
                     "%" PRId64 " rows from row %" PRId64 " on are not among its %" PRId64,
                     r->view.rows, r->first, layout->rows);
  if (!layout->by_columns)
    return read_run(array, r, r->first * layout->columns, 0, layout->columns, chunk);
  for (int64_t column = 0; column < layout->columns; column++)
    IDBF_TRY(read_run(array, r, column * layout->rows + r->first, column, 1, chunk));
  return IDBF_OK;
}

static idbf_status read_view(idbf_array *array, request r) {
  if (!array) return IDBF_ERROR_ARGUMENT;
  idbf_error_clear(&array->error);
  if (array->file.layout.dimensions == 0)
    return idbf_fail(&array->error, IDBF_ERROR_STATE,
                     "no file is open: call idbf_array_open first");
  r.view.columns = array->file.layout.columns;
  idbf_view_check(&r.view, r.values, &array->error);
  char *chunk = IDBF_NEW(char, IDBF_ARRAY_CHUNK, &array->error);
  if (array->error.status == IDBF_OK && chunk && r.values) (void)read_rows(array, &r, chunk);
  free(chunk);
  (void)idbf_team_agree(&array->team, &array->error);
  return idbf_error_blame(&array->error, array->file.path);
}

idbf_status idbf_array_read(idbf_array *array, int64_t first, int64_t count, idbf_complex *values,
                            int64_t row_stride, int64_t column_stride) {
  return read_view(array,
                   (request){{count, 0, row_stride, column_stride, 2}, (double *)values, first});
}

idbf_status idbf_array_read_real(idbf_array *array, int64_t first, int64_t count, double *values,
                                 int64_t row_stride, int64_t column_stride) {
  return read_view(array, (request){{count, 0, row_stride, column_stride, 1}, values, first});
}
