/* Faster Krylov bases for PETSc's standard vectors. */
#ifndef IDBF_PETSC_VEC_H
#define IDBF_PETSC_VEC_H

#include <idbf_petsc.h>

/* Gives `v` tuned VecMDot and VecMAXPY, the two passes of GMRES's orthogonalisation, and hands them
 * on through VecDuplicateVecs, with which a KSP makes its basis from the solution vector. Vectors
 * of other types than seq and mpi are left alone. MatCreateVecs of an idbf matrix calls this. */
PetscErrorCode IDBFTuneVec(Vec v);

/* The MATOP_CREATE_VECS that does so. */
PetscErrorCode MatCreateVecs_IDBF(Mat A, Vec *right, Vec *left);

#endif
