/* The -idbf_* options, inside a PetscOptionsBegin block. */
#ifndef IDBF_PETSC_OPTIONS_H
#define IDBF_PETSC_OPTIONS_H

#include "petsc/compat.h"

typedef struct {
  const char *name, *fallback, *help, *setter; /* the last three are for -help */
} IDBFOptionName;

/* Reads an option that needs a value into `text`, which is empty if the option is not given. */
PetscErrorCode IDBFOptionsText(IDBFOptionItems PetscOptionsObject, MPI_Comm comm,
                               const IDBFOptionName *option, char text[PETSC_MAX_PATH_LEN]);

/* Reads all the settings of an operator. */
PetscErrorCode IDBFOptionsOperator(IDBFOptionItems PetscOptionsObject, MPI_Comm comm,
                                   idbf_operator *op);

#endif
