/* A status with its cause. The first failure recorded wins, so later steps can run on harmlessly
 * until the ranks next agree. */
#ifndef IDBF_BASE_ERROR_H
#define IDBF_BASE_ERROR_H

#include <idbf_base.h>

enum { IDBF_MESSAGE_SIZE = 508 };

typedef struct idbf_error {
  idbf_status status;
  char message[IDBF_MESSAGE_SIZE];
} idbf_error;

/* Records a failure unless one is recorded already. */
void idbf_error_record(idbf_error *error, idbf_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Records a failure and yields `status`, which is evaluated twice. A macro, so that static analysis
 * sees that the result is not IDBF_OK. */
#define idbf_fail(error, status, ...) (idbf_error_record(error, status, __VA_ARGS__), (status))

/* Puts the name of a file before the message of a failure, if there is one. */
idbf_status idbf_error_blame(idbf_error *error, const char *path);

static inline void idbf_error_clear(idbf_error *error) {
  error->status = IDBF_OK;
  error->message[0] = '\0';
}

/* Returns from the calling function if `call` fails. */
#define IDBF_TRY(call)                                                                             \
  do {                                                                                             \
    const idbf_status status_of_call = (call);                                                     \
    if (status_of_call != IDBF_OK) return status_of_call;                                          \
  } while (0)

#endif
