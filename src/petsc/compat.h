/* What differs between the releases of PETSc from 3.18 on. */
#ifndef IDBF_PETSC_COMPAT_H
#define IDBF_PETSC_COMPAT_H

#include <idbf_petsc.h>

#if PETSC_VERSION_GE(3, 23, 0)
typedef PetscOptionItems IDBFOptionItems;
#else
typedef PetscOptionItems *IDBFOptionItems;
#endif

/* The argument of MatShellSetOperation and VecSetOperation. */
#if PETSC_VERSION_GE(3, 24, 0)
#define IDBF_ANY_FUNCTION(f) ((PetscErrorCodeFn *)(void (*)(void))(f))
#else
#define IDBF_ANY_FUNCTION(f) ((void (*)(void))(f))
#endif

#if PETSC_VERSION_GE(3, 23, 0)
static inline PetscErrorCode IDBFFreeContent(void *pointer_to_content) {
  free(*(void **)pointer_to_content);
  return 0;
}
#define IDBFContainerFreeOnDestroy(container)                                                      \
  PetscContainerSetCtxDestroy(container, (PetscCtxDestroyFn *)IDBFFreeContent)
#else
static inline PetscErrorCode IDBFFreeContent(void *content) {
  free(content);
  return 0;
}
#define IDBFContainerFreeOnDestroy(container)                                                      \
  PetscContainerSetUserDestroy(container, IDBFFreeContent)
#endif

#endif
