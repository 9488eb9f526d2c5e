#include "petsc/scaling.h"

PetscErrorCode IDBFApplyToVec(IDBFProductFn *apply, void *ctx, idbf_mode mode, Vec x, Vec y) {
  IDBFProduct product = {.mode = mode, .count = 1};

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &product.x_rows));
  PetscCall(VecGetLocalSize(y, &product.y_rows));
  product.ldx = product.x_rows;
  product.ldy = product.y_rows;
  PetscCall(VecGetArrayRead(x, &product.x));
  PetscCall(VecGetArrayWrite(y, &product.y));
  PetscCall(apply(ctx, &product));
  PetscCall(VecRestoreArrayWrite(y, &product.y));
  PetscCall(VecRestoreArrayRead(x, &product.x));
  PetscFunctionReturn(0);
}

PetscErrorCode IDBFApplyToDense(IDBFProductFn *apply, void *ctx, idbf_mode mode, Mat X, Mat Y) {
  IDBFProduct product = {.mode = mode};

  PetscFunctionBegin;
  PetscCall(MatGetSize(X, NULL, &product.count));
  PetscCall(MatGetLocalSize(X, &product.x_rows, NULL));
  PetscCall(MatGetLocalSize(Y, &product.y_rows, NULL));
  PetscCall(MatDenseGetLDA(X, &product.ldx));
  PetscCall(MatDenseGetLDA(Y, &product.ldy));
  PetscCall(MatDenseGetArrayRead(X, &product.x));
  PetscCall(MatDenseGetArrayWrite(Y, &product.y));
  if (product.count > 0) PetscCall(apply(ctx, &product));
  PetscCall(MatDenseRestoreArrayWrite(Y, &product.y));
  PetscCall(MatDenseRestoreArrayRead(X, &product.x));
  PetscFunctionReturn(0);
}

/* to = scale * diag(diagonal) from, with the factors conjugated for an adjoint. */
static PetscErrorCode ScaleRows(const IDBFProduct *product, PetscScalar scale, Vec diagonal,
                                PetscInt rows, const PetscScalar *from, size_t ld_from,
                                PetscScalar *to, size_t ld_to) {
  const PetscScalar *d = NULL;

  PetscFunctionBegin;
  if (diagonal) PetscCall(VecGetArrayRead(diagonal, &d));
  for (PetscInt v = 0; v < product->count; v++)
    for (PetscInt i = 0; i < rows; i++)
      to[i + v * ld_to] =
          IDBFConjugateFor(product->mode, d ? scale * d[i] : scale) * from[i + v * ld_from];
  if (diagonal) PetscCall(VecRestoreArrayRead(diagonal, &d));
  PetscFunctionReturn(0);
}

PetscErrorCode IDBFScalingApply(const IDBFScaling *scaling, IDBFProductFn *apply, void *ctx,
                                const IDBFProduct *product) {
  Vec before = product->mode == IDBF_FORWARD ? scaling->right : scaling->left;
  Vec after = product->mode == IDBF_FORWARD ? scaling->left : scaling->right;
  IDBFProduct inner = *product;
  PetscScalar *scaled = NULL;

  PetscFunctionBegin;
  if (before) {
    PetscCall(PetscMalloc1((size_t)product->x_rows * product->count + 1, &scaled));
    PetscCall(ScaleRows(product, 1, before, product->x_rows, product->x, product->ldx, scaled,
                        product->x_rows));
    inner.x = scaled;
    inner.ldx = product->x_rows;
  }
  const PetscErrorCode code = apply(ctx, &inner);
  PetscCall(PetscFree(scaled));
  PetscCall(code);
  if (after || scaling->scale != 1)
    PetscCall(ScaleRows(product, scaling->scale, after, product->y_rows, product->y, product->ldy,
                        product->y, product->ldy));
  PetscFunctionReturn(0);
}

PetscErrorCode IDBFCopyVec(Vec from, Vec *to) {
  PetscFunctionBegin;
  PetscCall(VecDestroy(to));
  if (!from) PetscFunctionReturn(0);
  PetscCall(VecDuplicate(from, to));
  PetscCall(VecCopy(from, *to));
  PetscFunctionReturn(0);
}

PetscErrorCode IDBFScalingCopy(const IDBFScaling *from, IDBFScaling *to) {
  PetscFunctionBegin;
  to->scale = from->scale;
  PetscCall(IDBFCopyVec(from->left, &to->left));
  PetscCall(IDBFCopyVec(from->right, &to->right));
  PetscFunctionReturn(0);
}

PetscErrorCode IDBFScalingInvert(const IDBFScaling *scaling, IDBFScaling *inverse) {
  const IDBFScaling mirrored = {1 / scaling->scale, scaling->right, scaling->left};

  PetscFunctionBegin;
  PetscCall(IDBFScalingCopy(&mirrored, inverse));
  if (inverse->left) PetscCall(VecReciprocal(inverse->left));
  if (inverse->right) PetscCall(VecReciprocal(inverse->right));
  PetscFunctionReturn(0);
}

PetscErrorCode IDBFScalingScaleDiagonal(const IDBFScaling *scaling, Vec diagonal) {
  PetscFunctionBegin;
  PetscCall(VecScale(diagonal, scaling->scale));
  if (scaling->left) PetscCall(VecPointwiseMult(diagonal, diagonal, scaling->left));
  if (scaling->right) PetscCall(VecPointwiseMult(diagonal, diagonal, scaling->right));
  PetscFunctionReturn(0);
}

PetscErrorCode IDBFScalingReset(IDBFScaling *scaling) {
  PetscFunctionBegin;
  PetscCall(IDBFScalingCopy(&(IDBFScaling){.scale = 1}, scaling));
  PetscFunctionReturn(0);
}
