/* scale * diag(left) B diag(right), for a B that is an operator or the inverse of a sweep. */
#ifndef IDBF_PETSC_SCALING_H
#define IDBF_PETSC_SCALING_H

#include <idbf_petsc.h>

typedef struct {
  PetscScalar scale;
  Vec left, right; /* null stands for ones */
} IDBFScaling;

/* This rank's rows of some vectors: y = B x, B^T x or B^H x. */
typedef struct {
  idbf_mode mode;
  PetscInt count;
  const PetscScalar *x;
  PetscInt x_rows, ldx;
  PetscScalar *y;
  PetscInt y_rows, ldy;
} IDBFProduct;

typedef PetscErrorCode IDBFProductFn(void *ctx, const IDBFProduct *product);

static inline PetscScalar IDBFConjugateFor(idbf_mode mode, PetscScalar value) {
  return mode == IDBF_ADJOINT ? PetscConj(value) : value;
}

/* Call `apply` on the arrays of two vectors, or of two dense matrices. */
PetscErrorCode IDBFApplyToVec(IDBFProductFn *apply, void *ctx, idbf_mode mode, Vec x, Vec y);
PetscErrorCode IDBFApplyToDense(IDBFProductFn *apply, void *ctx, idbf_mode mode, Mat X, Mat Y);

/* The product of the scaled B, where `apply` gives that of B. */
PetscErrorCode IDBFScalingApply(const IDBFScaling *scaling, IDBFProductFn *apply, void *ctx,
                                const IDBFProduct *product);

/* Replaces *to with a copy of `from`, which may be null. */
PetscErrorCode IDBFCopyVec(Vec from, Vec *to);

PetscErrorCode IDBFScalingCopy(const IDBFScaling *from, IDBFScaling *to);

/* Replaces `inverse` with the scaling of B^-1. */
PetscErrorCode IDBFScalingInvert(const IDBFScaling *scaling, IDBFScaling *inverse);

/* Multiplies `diagonal` by scale * left * right. */
PetscErrorCode IDBFScalingScaleDiagonal(const IDBFScaling *scaling, Vec diagonal);

/* Back to ones. */
PetscErrorCode IDBFScalingReset(IDBFScaling *scaling);

#endif
