#include "base/memory.h"
#include "text/text.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static idbf_status fail_with_errno(const char *action, idbf_error *error) {
  char reason[128] = "";
  (void)strerror_r(errno, reason, sizeof reason);
  return idbf_fail(error, IDBF_ERROR_READ, "cannot %s the file: %s", action, reason);
}

static idbf_status read_all(int file, int64_t limit, idbf_buffer *buffer, int64_t *size,
                            idbf_error *error) {
  struct stat facts;
  if (fstat(file, &facts) != 0) return fail_with_errno("read", error);
  if (!S_ISREG(facts.st_mode) && !S_ISFIFO(facts.st_mode) && !S_ISSOCK(facts.st_mode))
    return idbf_fail(error, IDBF_ERROR_READ, "this is a %s, not a file",
                     S_ISDIR(facts.st_mode) ? "folder" : "device");
  while (idbf_max(*size, facts.st_size) <= limit) {
    char *data =
        IDBF_RESERVE(buffer, char, idbf_max(idbf_max(*size, facts.st_size), 4096) + 1, error);
    if (!data) return IDBF_ERROR_MEMORY;
    const ssize_t got = read(file, data + *size, buffer->capacity - (size_t)*size);
    if (got == 0) return IDBF_OK;
    if (got < 0 && errno != EINTR) return fail_with_errno("read", error);
    *size += idbf_max(got, 0);
  }
  return idbf_fail(error, IDBF_ERROR_LIMIT, "the file is larger than the limit of %.3g bytes",
                   (double)limit);
}

idbf_status idbf_file_read(const char *path, int64_t limit, idbf_bytes *bytes, idbf_error *error) {
  *bytes = (idbf_bytes){0};
  const int file = open(path, O_RDONLY | O_CLOEXEC);
  if (file < 0) return fail_with_errno("open", error);
  idbf_buffer buffer = {0};
  int64_t size = 0;
  const idbf_status status = read_all(file, limit, &buffer, &size, error);
  (void)close(file);
  if (status == IDBF_OK)
    *bytes = (idbf_bytes){buffer.data, size};
  else
    idbf_buffer_free(&buffer);
  return status;
}
