/* One rank's reads or writes of a saved operator, through MPI-IO. Neighbouring ones are joined, and
 * all add to a checksum. Once `error` holds a failure, they do nothing but return it. */
#ifndef IDBF_OPERATOR_FILE_STREAM_H
#define IDBF_OPERATOR_FILE_STREAM_H

#include "base/error.h"

#include <mpi.h>

typedef struct idbf_stream {
  idbf_error *error;
  bool writing;
  MPI_File file;
  char *buffer;
  int64_t first, count; /* the bytes of the file that are in the buffer */
  int64_t ahead;        /* reads may fetch up to this offset before they are asked to */
  uint64_t checksum;
} idbf_stream;

/* Local. `descriptor` is the same file, open until the stream is closed. Close the stream whatever
 * this returns. */
idbf_status idbf_stream_open(idbf_stream *stream, const char *path, int descriptor, bool writing,
                             idbf_error *error);
idbf_status idbf_stream_close(idbf_stream *stream);

idbf_status idbf_stream_read(idbf_stream *stream, int64_t offset, void *to, int64_t bytes);
idbf_status idbf_stream_write(idbf_stream *stream, int64_t offset, const void *from, int64_t bytes);

#endif
