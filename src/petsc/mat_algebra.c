/* Products, the diagonal, shifts and scalings of an idbf MATSHELL. */
#include "petsc/log.h"
#include "petsc/mat.h"
#include "petsc/status.h"

static PetscErrorCode ApplyOperator(void *ctx, const IDBFProduct *p) {
  Mat A = ctx;

  PetscFunctionBegin;
  Mat_IDBF *state = MatIDBFState(A);
  idbf_operator *op = state->source->op;
  PetscCall(IDBFLogBegin(IDBF_EVENT_APPLY));
  const idbf_status status = idbf_operator_apply(op, p->mode, p->count, p->x, p->ldx, p->y, p->ldy);
  PetscCall(IDBFLogEnd(IDBF_EVENT_APPLY));
  IDBFCall(MatIDBFComm(A), op, status);
  PetscFunctionReturn(0);
}

static PetscErrorCode ApplyMatrix(void *ctx, const IDBFProduct *p) {
  const PetscScalar *shift;

  PetscFunctionBegin;
  Mat_IDBF *state = MatIDBFState((Mat)ctx);
  PetscCall(IDBFScalingApply(&state->scaling, ApplyOperator, ctx, p));
  if (!state->shift) PetscFunctionReturn(0);
  PetscCall(VecGetArrayRead(state->shift, &shift));
  for (int64_t v = 0; v < p->count; v++)
    for (PetscInt i = 0; i < p->y_rows; i++)
      p->y[i + v * p->ldy] += IDBFConjugateFor(p->mode, shift[i]) * p->x[i + v * p->ldx];
  PetscCall(VecRestoreArrayRead(state->shift, &shift));
  PetscFunctionReturn(0);
}

static PetscErrorCode Multiply(Mat A, idbf_mode mode, Vec x, Vec y) {
  PetscFunctionBegin;
  PetscCall(MatIDBFCheckBuilt(A));
  PetscCall(IDBFApplyToVec(ApplyMatrix, A, mode, x, y));
  PetscFunctionReturn(0);
}

static PetscErrorCode MatMult_IDBF(Mat A, Vec x, Vec y) {
  return Multiply(A, IDBF_FORWARD, x, y);
}

static PetscErrorCode MatMultTranspose_IDBF(Mat A, Vec x, Vec y) {
  return Multiply(A, IDBF_TRANSPOSE, x, y);
}

static PetscErrorCode MatMultHermitianTranspose_IDBF(Mat A, Vec x, Vec y) {
  return Multiply(A, IDBF_ADJOINT, x, y);
}

/* PETSc compares only the global sizes of the two factors. */
static PetscErrorCode MultiplyDense(Mat A, idbf_mode mode, Mat X, Mat Y) {
  PetscInt m, n, rows;

  PetscFunctionBegin;
  PetscCall(MatIDBFCheckBuilt(A));
  PetscCall(MatGetLocalSize(A, &m, &n));
  PetscCall(MatGetLocalSize(X, &rows, NULL));
  int fits = rows == (mode == IDBF_FORWARD ? n : m);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, MatIDBFComm(A)));
  PetscCheck(fits, MatIDBFComm(A), PETSC_ERR_ARG_SIZ,
             "The dense matrix is not divided among the ranks as the idbf matrix is");
  PetscCall(IDBFApplyToDense(ApplyMatrix, A, mode, X, Y));
  PetscCall(MatSetOption(Y, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscCall(MatAssemblyBegin(Y, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(Y, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(Y, MAT_NO_OFF_PROC_ENTRIES, PETSC_FALSE));
  PetscFunctionReturn(0);
}

static PetscErrorCode MatMatMult_IDBF(Mat A, Mat X, Mat Y, void *unused) {
  (void)unused;
  return MultiplyDense(A, IDBF_FORWARD, X, Y);
}

static PetscErrorCode MatTransposeMatMult_IDBF(Mat A, Mat X, Mat Y, void *unused) {
  (void)unused;
  return MultiplyDense(A, IDBF_TRANSPOSE, X, Y);
}

static PetscErrorCode MatMatTransposeMult_IDBF(Mat A, Mat X, Mat Y, void *unused) {
  Mat transposed;

  PetscFunctionBegin;
  (void)unused;
  PetscCall(MatTranspose(X, MAT_INITIAL_MATRIX, &transposed));
  const PetscErrorCode code = MultiplyDense(A, IDBF_FORWARD, transposed, Y);
  PetscCall(MatDestroy(&transposed));
  PetscCall(code);
  PetscFunctionReturn(0);
}

static PetscErrorCode CheckCongruent(Mat A) {
  PetscBool congruent;

  PetscFunctionBegin;
  PetscCall(MatHasCongruentLayouts(A, &congruent));
  PetscCheck(congruent, MatIDBFComm(A), PETSC_ERR_SUP,
             "This needs a square matrix whose rows and columns are divided alike among the ranks");
  PetscFunctionReturn(0);
}

static PetscErrorCode MatGetDiagonal_IDBF(Mat A, Vec diagonal) {
  PetscInt rows, length;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(MatIDBFCheckBuilt(A));
  Mat_IDBF *state = MatIDBFState(A);
  if (state->scaling.right) PetscCall(CheckCongruent(A));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(VecGetLocalSize(diagonal, &length));
  PetscCheck(length == rows, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The vector is not divided among the ranks as the rows are");
  PetscCall(VecGetArrayWrite(diagonal, &values));
  const idbf_status status = idbf_operator_get_diagonal(state->source->op, values);
  PetscCall(VecRestoreArrayWrite(diagonal, &values));
  IDBFCall(MatIDBFComm(A), state->source->op, status);
  PetscCall(IDBFScalingScaleDiagonal(&state->scaling, diagonal));
  if (state->shift) PetscCall(VecAXPY(diagonal, 1, state->shift));
  PetscFunctionReturn(0);
}

static PetscErrorCode GetShift(Mat A, Vec *shift) {
  PetscFunctionBegin;
  Mat_IDBF *state = MatIDBFState(A);
  PetscCall(CheckCongruent(A));
  if (!state->shift) {
    PetscCall(MatCreateVecs(A, NULL, &state->shift));
    PetscCall(VecZeroEntries(state->shift));
  }
  *shift = state->shift;
  PetscFunctionReturn(0);
}

static PetscErrorCode MatShift_IDBF(Mat A, PetscScalar amount) {
  Vec shift = NULL;

  PetscFunctionBegin;
  PetscCall(GetShift(A, &shift));
  PetscCall(VecShift(shift, amount));
  PetscFunctionReturn(0);
}

static PetscErrorCode MatDiagonalSet_IDBF(Mat A, Vec values, InsertMode mode) {
  Vec shift = NULL, diagonal;

  PetscFunctionBegin;
  PetscCall(GetShift(A, &shift));
  if (mode == INSERT_VALUES) {
    PetscCall(VecDuplicate(shift, &diagonal));
    PetscCall(MatGetDiagonal_IDBF(A, diagonal));
    PetscCall(VecAXPY(shift, -1, diagonal));
    PetscCall(VecDestroy(&diagonal));
  }
  PetscCall(VecAXPY(shift, 1, values));
  PetscFunctionReturn(0);
}

static PetscErrorCode MatScale_IDBF(Mat A, PetscScalar factor) {
  PetscFunctionBegin;
  Mat_IDBF *state = MatIDBFState(A);
  state->scaling.scale *= factor;
  if (state->shift) PetscCall(VecScale(state->shift, factor));
  PetscFunctionReturn(0);
}

static PetscErrorCode ScaleSide(Vec factors, PetscInt size, Vec *side, Vec shift) {
  PetscInt length;

  PetscFunctionBegin;
  if (!factors) PetscFunctionReturn(0);
  PetscCall(VecGetLocalSize(factors, &length));
  PetscCheck(length == size, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "A scaling vector is not divided among the ranks as the matrix is");
  PetscCall(*side ? VecPointwiseMult(*side, *side, factors) : IDBFCopyVec(factors, side));
  if (shift) PetscCall(VecPointwiseMult(shift, shift, factors));
  PetscFunctionReturn(0);
}

static PetscErrorCode MatDiagonalScale_IDBF(Mat A, Vec left, Vec right) {
  PetscInt m, n;

  PetscFunctionBegin;
  Mat_IDBF *state = MatIDBFState(A);
  PetscCall(MatGetLocalSize(A, &m, &n));
  PetscCall(ScaleSide(left, m, &state->scaling.left, state->shift));
  PetscCall(ScaleSide(right, n, &state->scaling.right, state->shift));
  PetscFunctionReturn(0);
}

PetscErrorCode MatIDBFSetAlgebra(Mat A) {
  PetscFunctionBegin;
  PetscCall(MatShellSetManageScalingShifts(A));
  PetscCall(MatIDBFSetOperation(A, MATOP_MULT, MatMult_IDBF));
  PetscCall(MatIDBFSetOperation(A, MATOP_MULT_TRANSPOSE, MatMultTranspose_IDBF));
  PetscCall(MatIDBFSetOperation(A, MATOP_MULT_HERMITIAN_TRANSPOSE, MatMultHermitianTranspose_IDBF));
  PetscCall(MatIDBFSetOperation(A, MATOP_GET_DIAGONAL, MatGetDiagonal_IDBF));
  PetscCall(MatIDBFSetOperation(A, MATOP_SHIFT, MatShift_IDBF));
  PetscCall(MatIDBFSetOperation(A, MATOP_DIAGONAL_SET, MatDiagonalSet_IDBF));
  PetscCall(MatIDBFSetOperation(A, MATOP_SCALE, MatScale_IDBF));
  PetscCall(MatIDBFSetOperation(A, MATOP_DIAGONAL_SCALE, MatDiagonalScale_IDBF));
  PetscCall(MatShellSetMatProductOperation(A, MATPRODUCT_AB, NULL, MatMatMult_IDBF, NULL, MATDENSE,
                                           MATDENSE));
  PetscCall(MatShellSetMatProductOperation(A, MATPRODUCT_AtB, NULL, MatTransposeMatMult_IDBF, NULL,
                                           MATDENSE, MATDENSE));
  PetscCall(MatShellSetMatProductOperation(A, MATPRODUCT_ABt, NULL, MatMatTransposeMult_IDBF, NULL,
                                           MATDENSE, MATDENSE));
  PetscFunctionReturn(0);
}
