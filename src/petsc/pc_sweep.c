/* The triangular sweep as a PETSc preconditioner. */
#include "petsc/log.h"
#include "petsc/mat.h"
#include "petsc/status.h"

#include <petsc/private/pcimpl.h> /* as for any type given to PCRegister */

typedef struct {
  PetscInt group_size, overlap;
  Mat matrix; /* a reference, which keeps the operator alive for the sweep */
  idbf_operator *op;
  idbf_sweep *sweep;
  PetscScalar shift; /* of the operator, before scaling */
  IDBFScaling inverse_scaling;
} PC_IDBFSweep;

static MPI_Comm PCComm(PC pc) {
  return PetscObjectComm((PetscObject)pc);
}

static PetscErrorCode PCReset_IDBFSweep(PC pc) {
  PC_IDBFSweep *data = pc->data;

  PetscFunctionBegin;
  idbf_sweep_destroy(&data->sweep);
  data->op = NULL;
  PetscCall(MatDestroy(&data->matrix));
  PetscCall(IDBFScalingReset(&data->inverse_scaling));
  PetscFunctionReturn(0);
}

static PetscErrorCode PCDestroy_IDBFSweep(PC pc) {
  PetscFunctionBegin;
  PetscCall(PCReset_IDBFSweep(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(0);
}

/* s L A R + D is s L (A + E) R, and the sweep is that of A + mean(E). This is exact for shifts
 * that come before any diagonal scaling. */
static PetscErrorCode GetInnerShift(const Mat_IDBF *state, const IDBFScaling *inverse,
                                    PetscScalar *shift) {
  Vec inner = NULL;
  PetscInt size;

  PetscFunctionBegin;
  *shift = 0;
  if (!state->shift) PetscFunctionReturn(0);
  PetscCall(IDBFCopyVec(state->shift, &inner));
  PetscCall(IDBFScalingScaleDiagonal(inverse, inner));
  PetscCall(VecSum(inner, shift));
  PetscCall(VecGetSize(inner, &size));
  *shift /= (PetscReal)PetscMax(size, 1);
  PetscCall(VecDestroy(&inner));
  PetscFunctionReturn(0);
}

static idbf_status CreateSweep(PC_IDBFSweep *data) {
  IDBF_TRY(idbf_sweep_create(data->op, &data->sweep));
  IDBF_TRY(idbf_sweep_set_group_size(data->sweep, IDBFClampToInt(data->group_size)));
  IDBF_TRY(idbf_sweep_set_overlap(data->sweep, data->overlap));
  IDBF_TRY(idbf_sweep_set_shift(data->sweep, PetscRealPart(data->shift),
                                PetscImaginaryPart(data->shift)));
  return idbf_sweep_setup(data->sweep);
}

static PetscErrorCode PCSetUp_IDBFSweep(PC pc) {
  PC_IDBFSweep *data = pc->data;
  idbf_format format = IDBF_FORMAT_BUTTERFLY;
  PetscBool congruent;
  PetscScalar shift;

  PetscFunctionBegin;
  PetscCall(MatIDBFCheckBuilt(pc->pmat));
  Mat_IDBF *state = MatIDBFState(pc->pmat);
  (void)idbf_operator_get_format(state->source->op, &format);
  PetscCheck(format == IDBF_FORMAT_HIERARCHICAL, PCComm(pc), PETSC_ERR_ARG_WRONG,
             "-pc_type " PCIDBFSWEEP " needs a matrix with -idbf_format hierarchical");
  PetscCall(MatHasCongruentLayouts(pc->pmat, &congruent));
  PetscCheck(congruent, PCComm(pc), PETSC_ERR_ARG_SIZ,
             "The rows and columns must be divided alike among the ranks");
  PetscCheck(state->scaling.scale != 0, PCComm(pc), PETSC_ERR_ARG_WRONG,
             "The matrix is scaled by zero");
  if (data->op != state->source->op) PetscCall(PCReset_IDBFSweep(pc));
  PetscCall(IDBFScalingInvert(&state->scaling, &data->inverse_scaling));
  PetscCall(GetInnerShift(state, &data->inverse_scaling, &shift));
  if (data->sweep && shift == data->shift) PetscFunctionReturn(0);

  if (!data->matrix) {
    PetscCall(PetscObjectReference((PetscObject)pc->pmat));
    data->matrix = pc->pmat;
    data->op = state->source->op;
  }
  data->shift = shift;
  idbf_sweep_destroy(&data->sweep);
  PetscCall(IDBFLogBegin(IDBF_EVENT_SWEEP_SETUP));
  const idbf_status status = CreateSweep(data);
  PetscCall(IDBFLogEnd(IDBF_EVENT_SWEEP_SETUP));
  if (status != IDBF_OK) idbf_sweep_destroy(&data->sweep);
  IDBFCall(PCComm(pc), data->op, status);
  PetscFunctionReturn(0);
}

static PetscErrorCode Sweep(void *ctx, const IDBFProduct *p) {
  PC pc = ctx;
  const PC_IDBFSweep *data = pc->data;

  PetscFunctionBegin;
  PetscCall(IDBFLogBegin(IDBF_EVENT_SWEEP));
  const idbf_status status =
      idbf_sweep_apply(data->sweep, p->mode, p->count, p->x, p->ldx, p->y, p->ldy);
  PetscCall(IDBFLogEnd(IDBF_EVENT_SWEEP));
  IDBFCall(PCComm(pc), data->op, status);
  PetscFunctionReturn(0);
}

static PetscErrorCode ScaledSweep(void *ctx, const IDBFProduct *product) {
  PC pc = ctx;
  const PC_IDBFSweep *data = pc->data;
  PetscInt rows;

  PetscFunctionBegin;
  PetscCheck(data->sweep, PCComm(pc), PETSC_ERR_ARG_WRONGSTATE, "The set-up of the sweep failed");
  PetscCall(MatGetLocalSize(data->matrix, &rows, NULL));
  PetscCheck(product->x_rows == rows && product->y_rows == rows, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The vectors are not divided among the ranks as the matrix is");
  PetscCall(IDBFScalingApply(&data->inverse_scaling, Sweep, pc, product));
  PetscFunctionReturn(0);
}

static PetscErrorCode PCApply_IDBFSweep(PC pc, Vec b, Vec x) {
  return IDBFApplyToVec(ScaledSweep, pc, IDBF_FORWARD, b, x);
}

static PetscErrorCode PCApplyTranspose_IDBFSweep(PC pc, Vec b, Vec x) {
  return IDBFApplyToVec(ScaledSweep, pc, IDBF_TRANSPOSE, b, x);
}

static PetscErrorCode PCMatApply_IDBFSweep(PC pc, Mat B, Mat X) {
  return IDBFApplyToDense(ScaledSweep, pc, IDBF_FORWARD, B, X);
}

/* Null for a PC of another type. */
static PC_IDBFSweep *GetData(PC pc) {
  return pc && pc->ops->setup == PCSetUp_IDBFSweep ? pc->data : NULL;
}

static PetscErrorCode ChangeSetting(PC pc, PetscInt *setting, PetscInt value) {
  PetscFunctionBegin;
  if (*setting == value) PetscFunctionReturn(0);
  *setting = value;
  PetscCall(PCReset_IDBFSweep(pc));
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(0);
}

PetscErrorCode PCIDBFSweepSetGroupSize(PC pc, PetscInt ranks) {
  PC_IDBFSweep *data = GetData(pc);

  PetscFunctionBegin;
  if (!data) PetscFunctionReturn(0);
  PetscCheck(ranks >= 0, PCComm(pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The sweep's group size must be 0 or more, not %" PetscInt_FMT, ranks);
  PetscCall(ChangeSetting(pc, &data->group_size, ranks));
  PetscFunctionReturn(0);
}

PetscErrorCode PCIDBFSweepSetOverlap(PC pc, PetscInt unknowns) {
  PC_IDBFSweep *data = GetData(pc);

  PetscFunctionBegin;
  if (!data) PetscFunctionReturn(0);
  PetscCheck(unknowns >= -1, PCComm(pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The sweep's overlap must be -1 or more, not %" PetscInt_FMT, unknowns);
  PetscCall(ChangeSetting(pc, &data->overlap, unknowns));
  PetscFunctionReturn(0);
}

PetscErrorCode PCIDBFSweepGetBytes(PC pc, int64_t *bytes) {
  const PC_IDBFSweep *data = GetData(pc);

  PetscFunctionBegin;
  *bytes = 0;
  if (data && data->sweep)
    IDBFCall(PETSC_COMM_SELF, data->op, idbf_sweep_get_bytes(data->sweep, bytes));
  PetscFunctionReturn(0);
}

static PetscErrorCode PCSetFromOptions_IDBFSweep(PC pc, IDBFOptionItems PetscOptionsObject) {
  const PC_IDBFSweep *data = pc->data;
  PetscInt group_size = data->group_size, overlap = data->overlap;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "IDBF sweep options");
  PetscCall(PetscOptionsInt("-pc_idbf_sweep_group_size", "Ranks that sweep in turn; 0 chooses",
                            "PCIDBFSweepSetGroupSize", group_size, &group_size, NULL));
  PetscCall(PetscOptionsInt("-pc_idbf_sweep_overlap",
                            "Unknowns shared with a neighbour; -1 chooses", "PCIDBFSweepSetOverlap",
                            overlap, &overlap, NULL));
  PetscCall(PCIDBFSweepSetGroupSize(pc, group_size));
  PetscCall(PCIDBFSweepSetOverlap(pc, overlap));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(0);
}

static PetscErrorCode PCView_IDBFSweep(PC pc, PetscViewer viewer) {
  const PC_IDBFSweep *data = pc->data;
  PetscBool is_text;
  int64_t bytes;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &is_text));
  if (!is_text) PetscFunctionReturn(0);
  PetscCall(PCIDBFSweepGetBytes(pc, &bytes));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "  group size %" PetscInt_FMT "%s, overlap %" PetscInt_FMT "%s, %lld bytes\n",
      data->group_size, data->group_size == 0 ? " (automatic)" : "", data->overlap,
      data->overlap < 0 ? " (automatic)" : "", (long long)bytes));
  PetscFunctionReturn(0);
}

static PetscErrorCode PCCreate_IDBFSweep(PC pc) {
  PC_IDBFSweep *data;

  PetscFunctionBegin;
  PetscCall(PetscNew(&data));
  data->overlap = -1;
  pc->data = data;
  pc->ops->setup = PCSetUp_IDBFSweep;
  pc->ops->apply = PCApply_IDBFSweep;
  pc->ops->applytranspose = PCApplyTranspose_IDBFSweep;
  pc->ops->matapply = PCMatApply_IDBFSweep;
  pc->ops->setfromoptions = PCSetFromOptions_IDBFSweep;
  pc->ops->view = PCView_IDBFSweep;
  pc->ops->reset = PCReset_IDBFSweep;
  pc->ops->destroy = PCDestroy_IDBFSweep;
  PetscFunctionReturn(0);
}

/* Registering a name again replaces its entry, so this may run any number of times. */
PetscErrorCode IDBFInitializePackage(void) {
  PetscFunctionBegin;
  PetscCall(IDBFLogRegister());
  PetscCall(PCRegister(PCIDBFSWEEP, PCCreate_IDBFSweep));
  PetscFunctionReturn(0);
}
