#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void idbf_error_record(idbf_error *error, idbf_status status, const char *format, ...) {
  if (error->status != IDBF_OK) return;
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(error->message, sizeof error->message, format, arguments);
  va_end(arguments);
  error->status = status;
}

idbf_status idbf_error_blame(idbf_error *error, const char *path) {
  enum { SHOWN = 240 }; /* so that a long path leaves room for the cause */
  const idbf_error cause = *error;
  if (cause.status == IDBF_OK) return IDBF_OK;
  const size_t length = strlen(path), hidden = length > SHOWN ? length - SHOWN : 0;
  idbf_error_clear(error);
  return idbf_fail(error, cause.status, "%s%s: %s", hidden ? "..." : "", path + hidden,
                   cause.message);
}

const char *idbf_status_string(idbf_status status) {
  switch (status) {
  case IDBF_OK:
    return "success";
  case IDBF_ERROR_ARGUMENT:
    return "bad argument";
  case IDBF_ERROR_STATE:
    return "call out of order";
  case IDBF_ERROR_MEMORY:
    return "out of memory";
  case IDBF_ERROR_LIMIT:
    return "past a size or memory limit";
  case IDBF_ERROR_KERNEL:
    return "the entry callback failed";
  case IDBF_ERROR_NOT_FINITE:
    return "a value is NaN or infinite";
  case IDBF_ERROR_READ:
    return "a file cannot be read";
  case IDBF_ERROR_CONTENT:
    return "a file has the wrong content";
  case IDBF_ERROR_WRITE:
    return "a file cannot be written";
  case IDBF_ERROR_EXTERNAL:
    return "MPI, PETSc or ScaLAPACK failed";
  case IDBF_MISSED_TOLERANCE:
    return "the tolerance was missed";
  case IDBF_NOT_CONVERGED:
    return "the solver did not converge";
  }
  return "unknown status";
}

#define QUOTE(text) #text
#define DOTTED(major, minor, patch) QUOTE(major) "." QUOTE(minor) "." QUOTE(patch)

const char *idbf_version(void) {
  return DOTTED(IDBF_VERSION_MAJOR, IDBF_VERSION_MINOR, IDBF_VERSION_PATCH);
}
