/* From idbf's status codes to PETSc's errors. */
#ifndef IDBF_PETSC_STATUS_H
#define IDBF_PETSC_STATUS_H

#include <idbf_petsc.h>

static inline PetscErrorCode IDBFErrorCode(idbf_status status) {
  static const PetscErrorCode codes[] = {[IDBF_ERROR_ARGUMENT] = PETSC_ERR_ARG_WRONG,
                                         [IDBF_ERROR_STATE] = PETSC_ERR_ARG_WRONGSTATE,
                                         [IDBF_ERROR_MEMORY] = PETSC_ERR_MEM,
                                         [IDBF_ERROR_LIMIT] = PETSC_ERR_ARG_OUTOFRANGE,
                                         [IDBF_ERROR_KERNEL] = PETSC_ERR_USER,
                                         [IDBF_ERROR_NOT_FINITE] = PETSC_ERR_FP,
                                         [IDBF_ERROR_READ] = PETSC_ERR_FILE_READ,
                                         [IDBF_ERROR_CONTENT] = PETSC_ERR_FILE_UNEXPECTED,
                                         [IDBF_ERROR_WRITE] = PETSC_ERR_FILE_WRITE,
                                         [IDBF_ERROR_EXTERNAL] = PETSC_ERR_LIB,
                                         [IDBF_MISSED_TOLERANCE] = PETSC_ERR_NOT_CONVERGED,
                                         [IDBF_NOT_CONVERGED] = PETSC_ERR_NOT_CONVERGED};
  return (size_t)status < sizeof codes / sizeof *codes ? codes[status] : PETSC_ERR_LIB;
}

/* PetscCall for a call on `op`, or on a sweep of it, that fails alike on all ranks of `comm`. */
#define IDBFCall(comm, op, call)                                                                   \
  do {                                                                                             \
    const idbf_status status_of_call = (call);                                                     \
    PetscCheck(status_of_call == IDBF_OK, comm, IDBFErrorCode(status_of_call), "%s",               \
               idbf_operator_message(op));                                                         \
  } while (0)

/* For the core's int arguments: what does not fit stays out of range, and is refused there. */
static inline int IDBFClampToInt(int64_t value) {
  return (int)PetscMax(INT_MIN, PetscMin(value, INT_MAX));
}

#endif
