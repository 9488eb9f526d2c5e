/* The state behind an idbf MATSHELL. */
#ifndef IDBF_PETSC_MAT_H
#define IDBF_PETSC_MAT_H

#include "base/memory.h"
#include "petsc/options.h"
#include "petsc/scaling.h"

/* The operator, which a matrix shares with its duplicates. */
typedef struct {
  idbf_operator *op;
  int references;
  PetscBool borrowed; /* from MatCreateIDBFFromOperator: not ours to destroy */
  PetscBool built, missed, error_if_missed, options_read;
  char *load_path, *save_path; /* or null */

  MatIDBFKernelFn *kernel;
  void *kernel_ctx;
  PetscInt dim;
  idbf_buffer indices; /* a block's rows and columns as PetscInt */

  idbf_monitor_fn *monitor;
  void *monitor_ctx;
} IDBFSource;

/* The matrix is the scaled operator plus `shift` on the diagonal.
 *
 * MATSHELL could keep these itself, but that of PETSc 3.18 leaves them out of an adjoint and the
 * shift out of MatMatMult, and has no way to tell them to a preconditioner. */
typedef struct {
  IDBFSource *source;
  IDBFScaling scaling;
  Vec shift; /* or null */
} Mat_IDBF;

static inline MPI_Comm MatIDBFComm(Mat A) {
  return PetscObjectComm((PetscObject)A);
}

/* Of a matrix that is known to be ours. */
static inline Mat_IDBF *MatIDBFState(Mat A) {
  Mat_IDBF *state = NULL;
  (void)MatShellGetContext(A, &state);
  return state;
}

/* Fails for a matrix of another kind. */
PetscErrorCode MatIDBFCheckType(Mat A);

/* The same, failing also before the operator is built. */
PetscErrorCode MatIDBFCheckBuilt(Mat A);

/* Sets products, shifts and scalings as operations of the shell. */
PetscErrorCode MatIDBFSetAlgebra(Mat A);

PetscErrorCode MatSetFromOptions_IDBF(Mat A, IDBFOptionItems PetscOptionsObject);

#define MatIDBFSetOperation(A, which, f) MatShellSetOperation(A, which, IDBF_ANY_FUNCTION(f))

#endif
