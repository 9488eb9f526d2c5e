/* The handle behind idbf_array.h. */
#ifndef IDBF_ARRAY_ARRAY_H
#define IDBF_ARRAY_ARRAY_H

#include "array/layout.h"
#include "parallel/shared.h"

#include <idbf_array.h>

enum { IDBF_PATH_SIZE = 4096, IDBF_ARRAY_CHUNK = 1 << 20 };

/* What rank 0 learns of a file, and tells the others. */
typedef struct idbf_array_file {
  idbf_layout layout; /* of no dimensions if no file is open */
  int64_t size;       /* of the file, or of `held` */
  bool in_memory;
  idbf_note note;
  char path[IDBF_PATH_SIZE];
} idbf_array_file;

struct idbf_array {
  idbf_team team;
  idbf_error error;
  idbf_array_file file;
  int descriptor;   /* of a .npy file, or -1 */
  idbf_shared held; /* the values of a text or a pipe */
};

/* One rank's rows in the caller's memory. Strides are in values of `parts` doubles. */
typedef struct idbf_array_view {
  int64_t rows, columns, row_stride, column_stride;
  int parts;
} idbf_array_view;

static inline int64_t idbf_view_index(const idbf_array_view *view, int64_t row, int64_t column) {
  return (row * view->row_stride + column * view->column_stride) * view->parts;
}

/* Records a failure unless the view, at `values`, can be that of an array. */
void idbf_view_check(const idbf_array_view *view, const double *values, idbf_error *error);

/* Collective, and agrees on `error`. Gives all ranks the path of rank 0. */
idbf_status idbf_array_share_path(idbf_array *array, const char *path, char copy[IDBF_PATH_SIZE]);

#endif
