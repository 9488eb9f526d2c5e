/* Vectors and matrices in files, with their rows shared among ranks. Needs MPI, not PETSc.
 *
 * A file is NumPy's .npy or text, told apart by content. Each rank reads and writes its own rows,
 * so all must see the file; only text and pipes are read by rank 0 alone. Calls marked "collective"
 * are made by all ranks of the communicator and return the same status on all of them. They use the
 * path of rank 0.
 *
 * In memory, column j of a rank's row i is values[i * row_stride + j * column_stride]. So the
 * strides are (1, ld) for an operator's vectors, and (dim, 1) for its points. */
#ifndef IDBF_ARRAY_H
#define IDBF_ARRAY_H

#include <idbf_base.h>
#include <mpi.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct idbf_array idbf_array;

typedef enum idbf_array_format {
  IDBF_ARRAY_NPY = 0, /* float64 or complex128, in C order */
  IDBF_ARRAY_TEXT = 1 /* a row a line, to 17 digits, as numpy.loadtxt reads it */
} idbf_array_format;

/* ---- Life cycle ---- */

/* Collective. The handle works on its own duplicate of `comm`, and serves any number of files. */
IDBF_API idbf_status idbf_array_create(MPI_Comm comm, idbf_array **array);

/* Collective. Takes a null handle, and nulls the handle. */
IDBF_API void idbf_array_destroy(idbf_array **array);

/* The cause of the latest failure on this handle, in one line. Valid until the next call on it. */
IDBF_API const char *idbf_array_message(const idbf_array *array);

/* ---- Reading ---- */

/* Collective. Closes any open file, and learns the shape of this one. An array must have one or two
 * dimensions, and at least one value. */
IDBF_API idbf_status idbf_array_open(idbf_array *array, const char *path);

/* Of the open file; 0, false or empty if there is none. A vector has one dimension and one column.
 * The note is what the reader did that the user should know, such as skipping a title. */
IDBF_API int idbf_array_dimensions(const idbf_array *array);
IDBF_API int64_t idbf_array_rows(const idbf_array *array);
IDBF_API int64_t idbf_array_columns(const idbf_array *array);
IDBF_API bool idbf_array_is_complex(const idbf_array *array);
IDBF_API const char *idbf_array_note(const idbf_array *array);

/* Collective. Each rank reads any `count` rows, from row `first` on. A value that is NaN or
 * infinite is an error, and so is an imaginary part other than zero where real values are asked
 * for. */
IDBF_API idbf_status idbf_array_read(idbf_array *array, int64_t first, int64_t count,
                                     idbf_complex *values, int64_t row_stride,
                                     int64_t column_stride);
IDBF_API idbf_status idbf_array_read_real(idbf_array *array, int64_t first, int64_t count,
                                          double *values, int64_t row_stride,
                                          int64_t column_stride);

/* ---- Writing ---- */

/* Collective. Writes each rank's `count` rows after those of the rank before it. `dimensions` is 2
 * for a matrix, or 1 for a vector, which has one column. The file is written under another name and
 * renamed, so a failure leaves an older one whole. The open file, if any, stays open. */
IDBF_API idbf_status idbf_array_write(idbf_array *array, const char *path, idbf_array_format format,
                                      int dimensions, int64_t count, int64_t columns,
                                      const idbf_complex *values, int64_t row_stride,
                                      int64_t column_stride);
IDBF_API idbf_status idbf_array_write_real(idbf_array *array, const char *path,
                                           idbf_array_format format, int dimensions, int64_t count,
                                           int64_t columns, const double *values,
                                           int64_t row_stride, int64_t column_stride);

#ifdef __cplusplus
}
#endif
#endif
