/* Ending a run with one message, whether all ranks fail or one. */
#include "common.h"

#include <stdlib.h>
#include <time.h>

enum { PATIENCE_SECONDS = 4 };

static char petsc_message[DRIVER_LINE];

/* Lower ranks give up first, so that one speaks and its abort silences the others. */
static bool all_ranks_fail(void) {
  const double deadline = MPI_Wtime() + PATIENCE_SECONDS * (1 + (double)run.rank / run.ranks);
  MPI_Request arrivals;
  int done = 0;
  MPI_Ibarrier(run.failure_comm, &arrivals);
  while (!done && MPI_Wtime() < deadline) {
    MPI_Test(&arrivals, &done, MPI_STATUS_IGNORE);
    if (!done) (void)nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
  }
  return done;
}

_Noreturn void driver_fail(int exit_status, const char *format, ...) {
  char line[DRIVER_LINE];
  DRIVER_FORMAT(line, format);
  const bool together = all_ranks_fail();
  if (run.rank == 0 || !together) {
    (void)fflush(stdout);
    (void)fprintf(stderr, "%s: error: %s\n", run.program->name, line);
    driver_discard_files();
  }
  if (!together) MPI_Abort(MPI_COMM_WORLD, exit_status);
  MPI_Bcast(&exit_status, 1, MPI_INT, 0, run.failure_comm);
  MPI_Finalize();
  /* Not exit(): the handlers of PETSc's libraries expect it to have been finalised. */
  (void)fflush(NULL);
  _Exit(exit_status);
}

void driver_check(idbf_status status, const char *message) {
  if (!message || !*message) message = idbf_status_string(status);
  switch (status) {
  case IDBF_OK:
    return;
  case IDBF_MISSED_TOLERANCE:
  case IDBF_NOT_CONVERGED:
    *(status == IDBF_NOT_CONVERGED ? &run.not_converged : &run.missed_tolerance) = true;
    driver_warn("%s", message);
    return;
  case IDBF_ERROR_ARGUMENT:
  case IDBF_ERROR_LIMIT:
  case IDBF_ERROR_NOT_FINITE:
  case IDBF_ERROR_READ:
  case IDBF_ERROR_CONTENT:
    driver_fail(DRIVER_BAD_INPUT, "%s", message);
  default:
    driver_fail(DRIVER_FAILED, "%s", message);
  }
}

static PetscErrorCode keep_message(MPI_Comm comm, int line, const char *function, const char *file,
                                   PetscErrorCode code, PetscErrorType type, const char *message,
                                   void *context) {
  (void)comm, (void)line, (void)function, (void)file, (void)context;
  if (type == PETSC_ERROR_INITIAL)
    (void)snprintf(petsc_message, sizeof petsc_message, "%s", message ? message : "");
  return code;
}

void driver_catch_petsc_errors(void) {
  driver_check_petsc(PetscPushErrorHandler(keep_message, NULL));
}

static const char *describe(PetscErrorCode code) {
  const char *text = NULL;
  if (*petsc_message && code != PETSC_ERR_MEM) return petsc_message;
  (void)PetscErrorMessage(code, &text, NULL);
  return text ? text : "PETSc failed";
}

void driver_check_petsc(PetscErrorCode code) {
  if (code) driver_fail(DRIVER_FAILED, "%s", describe(code));
}

void driver_check_petsc_input(PetscErrorCode code, const char *context) {
  if (code == PETSC_ERR_MEM) driver_check_petsc(code);
  if (code) driver_fail(DRIVER_BAD_INPUT, "%s%s", context, describe(code));
}

void driver_check_errno(int number, int exit_status, const char *action, const char *path) {
  MPI_Allreduce(MPI_IN_PLACE, &number, 1, MPI_INT, MPI_MAX, run.comm);
  if (number) driver_fail(exit_status, "%s '%s': %s", action, path, strerror(number));
}

void *driver_allocate(int64_t count, size_t size) {
  void *memory = count < 0 ? NULL : calloc(count ? (size_t)count : 1, size ? size : 1);
  if (memory) return memory;
  driver_fail(DRIVER_FAILED, "out of memory: cannot allocate %.3g bytes",
              (double)count * (double)size);
}
