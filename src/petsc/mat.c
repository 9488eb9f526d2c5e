/* The life cycle of an idbf MATSHELL: creation, assembly, viewing, copies and destruction. */
#include "petsc/mat.h"

#include "parallel/team.h"
#include "petsc/log.h"
#include "petsc/status.h"
#include "petsc/vec.h"

static PetscErrorCode MatAssemblyEnd_IDBF(Mat A, MatAssemblyType type);

/* A shell is ours if this function assembles it. */
PetscErrorCode MatIDBFCheckType(Mat A) {
  PetscErrorCode (*assemble)(Mat, MatAssemblyType) = NULL;
  PetscBool is_shell;

  PetscFunctionBegin;
  PetscCheck(A, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The matrix is null");
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSHELL, &is_shell));
  if (is_shell) PetscCall(MatShellGetOperation(A, MATOP_ASSEMBLY_END, (void *)&assemble));
  PetscCheck(assemble == MatAssemblyEnd_IDBF, MatIDBFComm(A), PETSC_ERR_ARG_WRONG,
             "The matrix does not come from MatCreateIDBF or MatCreateIDBFFromOperator");
  PetscFunctionReturn(0);
}

PetscErrorCode MatIDBFCheckBuilt(Mat A) {
  PetscFunctionBegin;
  PetscCall(MatIDBFCheckType(A));
  PetscCheck(MatIDBFState(A)->source->built, MatIDBFComm(A), PETSC_ERR_ARG_WRONGSTATE,
             "The matrix is not compressed yet: call MatAssemblyBegin and MatAssemblyEnd");
  PetscFunctionReturn(0);
}

static int FillBlock(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                     idbf_complex *out, void *context) {
  IDBFSource *source = context;
  idbf_error error = {0};
  PetscInt *indices = IDBF_RESERVE(&source->indices, PetscInt, m + n, &error);

  if (!indices) return PETSC_ERR_MEM;
  for (int64_t i = 0; i < m; i++)
    indices[i] = (PetscInt)rows[i];
  for (int64_t j = 0; j < n; j++)
    indices[m + j] = (PetscInt)cols[j];
  return (int)source->kernel(source->dim, (PetscInt)m, (PetscInt)n, indices, indices + m, out,
                             source->kernel_ctx);
}

static void Monitor(idbf_phase phase, double fraction, void *context) {
  const IDBFSource *source = context;

  IDBFLogMonitor(phase, fraction, NULL);
  if (source->monitor) source->monitor(phase, fraction, source->monitor_ctx);
}

static PetscErrorCode ReadOptions(Mat A) {
  PetscErrorCode code = 0;
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(MatGetOptionsPrefix(A, &prefix));
  PetscOptionsBegin(MatIDBFComm(A), prefix, "Matrix options", "Mat");
  code = MatSetFromOptions_IDBF(A, PetscOptionsObject); /* the block must end to be freed */
  PetscOptionsEnd();
  PetscCall(code);
  PetscFunctionReturn(0);
}

static PetscErrorCode BuildOrLoad(Mat A, IDBFSource *source) {
  PetscBool known, symmetric;
  idbf_status status;

  PetscFunctionBegin;
  PetscCall(MatIsSymmetricKnown(A, &known, &symmetric));
  if (known && symmetric) PetscCall(MatIDBFSetSymmetric(A, PETSC_TRUE));
  if (!source->options_read) PetscCall(ReadOptions(A));
  if (source->load_path) {
    PetscCall(IDBFLogBegin(IDBF_EVENT_LOAD));
    status = idbf_operator_load(source->op, source->load_path);
    PetscCall(IDBFLogEnd(IDBF_EVENT_LOAD));
  } else {
    status = idbf_operator_build(source->op);
  }
  source->missed = (PetscBool)(status == IDBF_MISSED_TOLERANCE);
  if (!source->missed) IDBFCall(MatIDBFComm(A), source->op, status);
  source->built = PETSC_TRUE;
  IDBFCall(MatIDBFComm(A), source->op, idbf_operator_set_apply_checks(source->op, false));
  PetscFunctionReturn(0);
}

static PetscErrorCode Save(Mat A, IDBFSource *source) {
  PetscFunctionBegin;
  PetscCall(IDBFLogBegin(IDBF_EVENT_SAVE));
  const idbf_status status = idbf_operator_save(source->op, source->save_path);
  PetscCall(IDBFLogEnd(IDBF_EVENT_SAVE));
  IDBFCall(MatIDBFComm(A), source->op, status);
  PetscCall(PetscFree(source->save_path));
  PetscFunctionReturn(0);
}

static double Statistic(const IDBFSource *source, idbf_statistic which) {
  double value = NAN;
  (void)idbf_operator_get_statistic(source->op, which, &value);
  return value;
}

static double Tolerance(const IDBFSource *source) {
  double tolerance = NAN;
  (void)idbf_operator_get_tolerance(source->op, &tolerance);
  return tolerance;
}

/* Later assemblies keep the operator, and its shifts and scalings, as they would keep entries. */
static PetscErrorCode MatAssemblyEnd_IDBF(Mat A, MatAssemblyType type) {
  PetscFunctionBegin;
  if (type != MAT_FINAL_ASSEMBLY) PetscFunctionReturn(0);
  IDBFSource *source = MatIDBFState(A)->source;
  const PetscBool fresh = (PetscBool)!source->built;
  char cause[IDBF_MESSAGE_SIZE] = "the tolerance was missed";
  if (fresh) PetscCall(BuildOrLoad(A, source));
  if (fresh && source->missed)
    PetscCall(PetscStrncpy(cause, idbf_operator_message(source->op), sizeof cause));
  if (source->save_path) PetscCall(Save(A, source));
  PetscCheck(!source->missed || !source->error_if_missed, MatIDBFComm(A), PETSC_ERR_NOT_CONVERGED,
             "%s. To use the matrix as it is, pass -idbf_error_if_missed false", cause);
  PetscFunctionReturn(0);
}

static PetscErrorCode MatView_IDBF(Mat A, PetscViewer viewer) {
  idbf_format format = IDBF_FORMAT_BUTTERFLY;
  PetscBool is_text;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &is_text));
  if (!is_text) PetscFunctionReturn(0);
  PetscCall(MatIDBFCheckBuilt(A));
  Mat_IDBF *state = MatIDBFState(A);
  const IDBFSource *source = state->source;
  const double error = Statistic(source, IDBF_STAT_ERROR);
  (void)idbf_operator_get_format(source->op, &format);
  PetscCall(PetscViewerASCIIPrintf(viewer, "idbf %s: %s format, %s kernels\n", idbf_version(),
                                   format == IDBF_FORMAT_BUTTERFLY ? "butterfly" : "hierarchical",
                                   idbf_instruction_set()));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "tolerance %.3g, error %.3g on %.0f rows%s\n", Tolerance(source), error,
      Statistic(source, IDBF_STAT_CHECKED_ROWS), source->missed ? ": MISSED" : ""));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "%.0f levels, largest rank %.0f, %.0f stored scalars, %.0f entries evaluated\n",
      Statistic(source, IDBF_STAT_LEVELS), Statistic(source, IDBF_STAT_MAX_RANK),
      Statistic(source, IDBF_STAT_STORED_SCALARS), Statistic(source, IDBF_STAT_ENTRIES_EVALUATED)));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%.0f bytes, %.0f on the fullest rank\n",
                                   Statistic(source, IDBF_STAT_FACTOR_BYTES),
                                   Statistic(source, IDBF_STAT_FACTOR_BYTES_MAX_RANK)));
  if (state->scaling.scale != 1 || state->scaling.left || state->scaling.right)
    PetscCall(PetscViewerASCIIPrintf(viewer, "scaled\n"));
  if (state->shift) PetscCall(PetscViewerASCIIPrintf(viewer, "shifted\n"));
  PetscFunctionReturn(0);
}

static PetscErrorCode ReleaseSource(IDBFSource *source) {
  PetscFunctionBegin;
  if (--source->references > 0) PetscFunctionReturn(0);
  if (!source->borrowed) idbf_operator_destroy(&source->op);
  idbf_buffer_free(&source->indices);
  PetscCall(PetscFree(source->load_path));
  PetscCall(PetscFree(source->save_path));
  PetscCall(PetscFree(source));
  PetscFunctionReturn(0);
}

static PetscErrorCode MatDestroy_IDBF(Mat A) {
  PetscFunctionBegin;
  Mat_IDBF *state = MatIDBFState(A);
  PetscCall(ReleaseSource(state->source));
  PetscCall(IDBFScalingReset(&state->scaling));
  PetscCall(VecDestroy(&state->shift));
  PetscCall(PetscFree(state));
  PetscFunctionReturn(0);
}

static PetscErrorCode MatCopy_IDBF(Mat A, Mat B, MatStructure structure) {
  PetscFunctionBegin;
  (void)structure;
  PetscCall(MatIDBFCheckBuilt(A));
  Mat_IDBF *from = MatIDBFState(A);
  PetscCall(MatIDBFCheckType(B));
  Mat_IDBF *to = MatIDBFState(B);
  PetscCheck(from->source == to->source, MatIDBFComm(A), PETSC_ERR_SUP,
             "An idbf matrix can be copied only to a duplicate of it");
  PetscCall(IDBFScalingCopy(&from->scaling, &to->scaling));
  PetscCall(IDBFCopyVec(from->shift, &to->shift));
  PetscFunctionReturn(0);
}

static PetscErrorCode MatDuplicate_IDBF(Mat A, MatDuplicateOption option, Mat *B);

/* A null `source` makes a new one. */
static PetscErrorCode CreateShell(MPI_Comm comm, PetscInt m, PetscInt n, PetscInt M, PetscInt N,
                                  IDBFSource *source, Mat *A) {
  Mat_IDBF *state;

  PetscFunctionBegin;
  PetscCall(IDBFInitializePackage());
  PetscCall(MatCreateShell(comm, m, n, M, N, NULL, A));
  if (!source) PetscCall(PetscNew(&source));
  PetscCall(PetscNew(&state));
  source->references++;
  *state = (Mat_IDBF){.source = source, .scaling.scale = 1};
  PetscCall(MatShellSetContext(*A, state));
  PetscCall(MatIDBFSetOperation(*A, MATOP_DESTROY, MatDestroy_IDBF));
  PetscCall(MatIDBFSetOperation(*A, MATOP_ASSEMBLY_END, MatAssemblyEnd_IDBF));
  PetscCall(MatIDBFSetOperation(*A, MATOP_SET_FROM_OPTIONS, MatSetFromOptions_IDBF));
  PetscCall(MatIDBFSetOperation(*A, MATOP_VIEW, MatView_IDBF));
  PetscCall(MatIDBFSetOperation(*A, MATOP_DUPLICATE, MatDuplicate_IDBF));
  PetscCall(MatIDBFSetOperation(*A, MATOP_COPY, MatCopy_IDBF));
  PetscCall(MatIDBFSetOperation(*A, MATOP_CREATE_VECS, MatCreateVecs_IDBF));
  PetscCall(MatIDBFSetAlgebra(*A));
  PetscFunctionReturn(0);
}

/* The duplicate shares the factors. Without values it is the zero matrix, ready for MatCopy. */
static PetscErrorCode MatDuplicate_IDBF(Mat A, MatDuplicateOption option, Mat *B) {
  PetscInt m, n, M, N;

  PetscFunctionBegin;
  PetscCall(MatIDBFCheckBuilt(A));
  Mat_IDBF *state = MatIDBFState(A);
  PetscCall(MatGetLocalSize(A, &m, &n));
  PetscCall(MatGetSize(A, &M, &N));
  PetscCall(CreateShell(MatIDBFComm(A), m, n, M, N, state->source, B));
  MatIDBFState(*B)->scaling.scale = 0;
  if (option == MAT_COPY_VALUES) PetscCall(MatCopy_IDBF(A, *B, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(0);
}

/* PETSc checks this in its debugging builds only. */
static PetscErrorCode CheckSizes(MPI_Comm comm, int64_t m, int64_t n, int64_t M, int64_t N) {
  int64_t sums[4] = {PetscMax(m, 0), PetscMax(n, 0), m < 0, n < 0};
  const int64_t totals[2] = {M, N};
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 4, MPI_INT64_T, MPI_SUM, comm));
  for (int side = 0; side < 2; side++) {
    const char *name = side ? "columns" : "rows";
    const int64_t undecided = sums[2 + side];
    PetscCheck(undecided == 0 || (undecided == ranks && totals[side] >= 0), comm,
               PETSC_ERR_ARG_INCOMP, "Give the local %s on all ranks, or on none and the total",
               name);
    PetscCheck(undecided > 0 || totals[side] < 0 || sums[side] == totals[side], comm,
               PETSC_ERR_ARG_SIZ, "The local %s add up to %lld, not %lld", name,
               (long long)sums[side], (long long)totals[side]);
    PetscCheck(sums[side] == (PetscInt)sums[side], comm, PETSC_ERR_ARG_OUTOFRANGE,
               "%lld %s need a PETSc configured --with-64-bit-indices", (long long)sums[side],
               name);
  }
  PetscFunctionReturn(0);
}

/* Collective. Gives a new operator its points and its kernel. */
static idbf_status Describe(MPI_Comm comm, IDBFSource *source, PetscInt m, PetscInt n,
                            const PetscReal targets[], const PetscReal sources[],
                            idbf_error *error) {
  const bool ignored = !targets && !sources && (source->dim < 1 || source->dim > 3);
  const int dim = ignored ? 1 : IDBFClampToInt(source->dim);
  idbf_status status = idbf_operator_create(comm, &source->op);

  if (status != IDBF_OK) return idbf_fail(error, status, "%s", idbf_status_string(status));
  if (!source->kernel) idbf_error_record(error, IDBF_ERROR_ARGUMENT, "the kernel is null");
  status = idbf_operator_set_targets(source->op, m, dim, targets);
  if (status == IDBF_OK) status = idbf_operator_set_sources(source->op, n, dim, sources);
  if (status == IDBF_OK) status = idbf_operator_set_kernel(source->op, FillBlock, source);
  if (status == IDBF_OK) status = idbf_operator_set_monitor(source->op, Monitor, source);
  if (status != IDBF_OK) idbf_error_record(error, status, "%s", idbf_operator_message(source->op));
  return idbf_agree(comm, error);
}

PetscErrorCode MatCreateIDBF(MPI_Comm comm, PetscInt m, PetscInt n, PetscInt M, PetscInt N,
                             PetscInt dim, const PetscReal targets[], const PetscReal sources[],
                             MatIDBFKernelFn *kernel, void *ctx, Mat *A) {
  idbf_error error = {0};

  PetscFunctionBegin;
  PetscCheck(A, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The pointer to the matrix is null");
  *A = NULL;
  PetscCall(CheckSizes(comm, m, n, M, N));
  PetscCall(CreateShell(comm, m, n, M, N, NULL, A));
  PetscCall(MatGetLocalSize(*A, &m, &n));
  IDBFSource *source = MatIDBFState(*A)->source;
  source->kernel = kernel;
  source->kernel_ctx = ctx;
  source->dim = dim;
  source->error_if_missed = PETSC_TRUE;
  if (Describe(comm, source, m, n, targets, sources, &error) == IDBF_OK) PetscFunctionReturn(0);
  PetscCall(MatDestroy(A));
  SETERRQ(comm, IDBFErrorCode(error.status), "%s", error.message);
}

PetscErrorCode MatCreateIDBFFromOperator(MPI_Comm comm, idbf_operator *op, Mat *A) {
  int64_t m, n, M, N;

  PetscFunctionBegin;
  PetscCheck(op && A, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "An argument is null");
  *A = NULL;
  PetscCheck(idbf_operator_get_size(op, &M, &N) == IDBF_OK, comm, PETSC_ERR_ARG_WRONGSTATE,
             "The operator is not built");
  IDBFCall(comm, op, idbf_operator_get_local_size(op, &m, &n));
  PetscCall(CheckSizes(comm, m, n, M, N));
  IDBFCall(comm, op, idbf_operator_set_apply_checks(op, false));
  PetscCall(CreateShell(comm, (PetscInt)m, (PetscInt)n, (PetscInt)M, (PetscInt)N, NULL, A));
  IDBFSource *source = MatIDBFState(*A)->source;
  source->op = op;
  source->borrowed = source->built = PETSC_TRUE;
  source->missed = (PetscBool)(Statistic(source, IDBF_STAT_ERROR) > Tolerance(source));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

PetscErrorCode MatIDBFGetOperator(Mat A, idbf_operator **op) {
  PetscFunctionBegin;
  PetscCall(MatIDBFCheckType(A));
  Mat_IDBF *state = MatIDBFState(A);
  *op = state->source->op;
  PetscFunctionReturn(0);
}

PetscErrorCode MatIDBFGetError(Mat A, PetscReal *error) {
  PetscFunctionBegin;
  PetscCall(MatIDBFCheckBuilt(A));
  Mat_IDBF *state = MatIDBFState(A);
  *error = Statistic(state->source, IDBF_STAT_ERROR);
  PetscFunctionReturn(0);
}
