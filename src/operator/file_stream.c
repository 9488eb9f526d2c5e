#include "operator/file_stream.h"

#include "operator/file_format.h"

#include <stdio.h>

enum { BUFFER_BYTES = 1 << 20, LONGEST_TRANSFER = 1 << 30, LONGEST_SAFE_PATH = 200 };

/* `code` is MPI_SUCCESS where MPI has only counted too few bytes. */
static idbf_status fail(idbf_stream *s, int code) {
  char text[MPI_MAX_ERROR_STRING] = "";
  int length, class;
  if (code != MPI_SUCCESS && MPI_Error_class(code, &class) == MPI_SUCCESS)
    MPI_Error_string(class, text, &length);
  if (s->writing)
    return idbf_fail(s->error, IDBF_ERROR_WRITE, "cannot write the file: %s",
                     *text ? text : "only a part was written; is the disk full?");
  return idbf_fail(s->error, IDBF_ERROR_READ, "cannot read the file: %s",
                   *text ? text : "only a part was read");
}

idbf_status idbf_stream_open(idbf_stream *s, const char *path, int descriptor, bool writing,
                             idbf_error *error) {
  *s = (idbf_stream){.error = error, .writing = writing, .file = MPI_FILE_NULL};
  IDBF_TRY(error->status);
  s->buffer = IDBF_NEW(char, BUFFER_BYTES, error);
  if (!s->buffer) return IDBF_ERROR_MEMORY;
  /* Open MPI overruns a buffer on long paths, and ROMIO takes what precedes a colon for the kind of
   * file system. */
  char alias[32];
  (void)snprintf(alias, sizeof alias, "/dev/fd/%d", descriptor);
  if (strlen(path) > LONGEST_SAFE_PATH || strchr(path, ':')) path = alias;
  /* Each rank by itself: a collective open that fails on some ranks only may never return. */
  const int code = MPI_File_open(MPI_COMM_SELF, path, writing ? MPI_MODE_WRONLY : MPI_MODE_RDONLY,
                                 MPI_INFO_NULL, &s->file);
  if (code != MPI_SUCCESS) {
    s->file = MPI_FILE_NULL;
    return fail(s, code);
  }
  MPI_File_set_errhandler(s->file, MPI_ERRORS_RETURN);
  return IDBF_OK;
}

static idbf_status transfer(idbf_stream *s, int64_t offset, char *data, int64_t bytes) {
  for (int64_t done = 0; done < bytes;) {
    const int wanted = (int)idbf_min(bytes - done, LONGEST_TRANSFER);
    MPI_Status status = {0};
    int moved = 0;
    const int code =
        s->writing
            ? MPI_File_write_at(s->file, offset + done, data + done, wanted, MPI_BYTE, &status)
            : MPI_File_read_at(s->file, offset + done, data + done, wanted, MPI_BYTE, &status);
    if (code == MPI_SUCCESS) MPI_Get_count(&status, MPI_BYTE, &moved);
    if (moved <= 0 || moved > wanted) return fail(s, code);
    done += moved;
  }
  return IDBF_OK;
}

static idbf_status flush(idbf_stream *s) {
  const int64_t count = s->count;
  s->count = 0;
  return transfer(s, s->first, s->buffer, count);
}

idbf_status idbf_stream_close(idbf_stream *s) {
  if (s->writing && s->error->status == IDBF_OK) (void)flush(s);
  const int code = s->file == MPI_FILE_NULL ? MPI_SUCCESS : MPI_File_close(&s->file);
  if (code != MPI_SUCCESS) (void)fail(s, code);
  free(s->buffer);
  s->buffer = NULL;
  return s->error->status;
}

idbf_status idbf_stream_read(idbf_stream *s, int64_t offset, void *to, int64_t bytes) {
  IDBF_TRY(s->error->status);
  for (int64_t done = 0, part; done < bytes; done += part) {
    const int64_t at = offset + done, left = bytes - done;
    const int64_t worth = idbf_min(s->ahead - at, BUFFER_BYTES);
    if (at >= s->first && at < s->first + s->count) {
      part = idbf_min(left, s->first + s->count - at);
      memcpy((char *)to + done, s->buffer + (at - s->first), (size_t)part);
    } else if (worth > left) {
      part = 0, s->first = at, s->count = worth;
      IDBF_TRY(transfer(s, at, s->buffer, worth));
    } else {
      part = left;
      IDBF_TRY(transfer(s, at, (char *)to + done, left));
    }
  }
  s->checksum += idbf_file_checksum(to, offset, bytes);
  return IDBF_OK;
}

idbf_status idbf_stream_write(idbf_stream *s, int64_t offset, const void *from, int64_t bytes) {
  IDBF_TRY(s->error->status);
  if (bytes == 0) return IDBF_OK;
  s->checksum += idbf_file_checksum(from, offset, bytes);
  if (offset != s->first + s->count || s->count + bytes > BUFFER_BYTES) IDBF_TRY(flush(s));
  if (bytes > BUFFER_BYTES) return transfer(s, offset, (char *)from, bytes);
  if (s->count == 0) s->first = offset;
  memcpy(s->buffer + s->count, from, (size_t)bytes);
  s->count += bytes;
  return IDBF_OK;
}
