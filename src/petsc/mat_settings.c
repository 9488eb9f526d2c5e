/* The setters and options of an idbf MATSHELL. */
#include "petsc/mat.h"
#include "petsc/status.h"

static PetscErrorCode CheckUnbuilt(Mat A) {
  PetscFunctionBegin;
  PetscCall(MatIDBFCheckType(A));
  Mat_IDBF *state = MatIDBFState(A);
  PetscCheck(!state->source->built, MatIDBFComm(A), PETSC_ERR_ARG_WRONGSTATE,
             "The matrix is compressed already: this setting comes before MatAssemblyEnd");
  PetscFunctionReturn(0);
}

/* The body of a setter that hands its value to the operator. */
#define FORWARD_SETTING(A, setter, value)                                                          \
  PetscFunctionBegin;                                                                              \
  PetscCall(CheckUnbuilt(A));                                                                      \
  IDBFSource *source = MatIDBFState(A)->source;                                                    \
  IDBFCall(MatIDBFComm(A), source->op, setter(source->op, value));                                 \
  PetscFunctionReturn(0)

PetscErrorCode MatIDBFSetTolerance(Mat A, PetscReal tolerance) {
  FORWARD_SETTING(A, idbf_operator_set_tolerance, tolerance);
}

PetscErrorCode MatIDBFSetFormat(Mat A, idbf_format format) {
  FORWARD_SETTING(A, idbf_operator_set_format, format);
}

PetscErrorCode MatIDBFSetSymmetric(Mat A, PetscBool symmetric) {
  FORWARD_SETTING(A, idbf_operator_set_symmetric, symmetric);
}

PetscErrorCode MatIDBFSetOrdering(Mat A, idbf_ordering ordering) {
  FORWARD_SETTING(A, idbf_operator_set_ordering, ordering);
}

PetscErrorCode MatIDBFSetMemoryLimit(Mat A, int64_t bytes) {
  FORWARD_SETTING(A, idbf_operator_set_memory_limit, bytes);
}

PetscErrorCode MatIDBFSetCheckRows(Mat A, int64_t rows) {
  FORWARD_SETTING(A, idbf_operator_set_check_rows, rows);
}

PetscErrorCode MatIDBFSetSeed(Mat A, uint64_t seed) {
  FORWARD_SETTING(A, idbf_operator_set_seed, seed);
}

PetscErrorCode MatIDBFSetLeafSize(Mat A, PetscInt leaf_size) {
  FORWARD_SETTING(A, idbf_operator_set_leaf_size, IDBFClampToInt(leaf_size));
}

PetscErrorCode MatIDBFSetSampling(Mat A, idbf_sampling sampling) {
  FORWARD_SETTING(A, idbf_operator_set_sampling, sampling);
}

PetscErrorCode MatIDBFSetFixedRank(Mat A, PetscInt rank) {
  FORWARD_SETTING(A, idbf_operator_set_fixed_rank, IDBFClampToInt(rank));
}

PetscErrorCode MatIDBFSetIDTolerance(Mat A, PetscReal id_tolerance) {
  FORWARD_SETTING(A, idbf_operator_set_id_tolerance, id_tolerance);
}

PetscErrorCode MatIDBFSetOversampling(Mat A, PetscReal oversampling) {
  FORWARD_SETTING(A, idbf_operator_set_oversampling, oversampling);
}

PetscErrorCode MatIDBFSetLabel(Mat A, const char label[]) {
  FORWARD_SETTING(A, idbf_operator_set_label, label);
}

PetscErrorCode MatIDBFSetMonitor(Mat A, idbf_monitor_fn *monitor, void *ctx) {
  PetscFunctionBegin;
  PetscCall(CheckUnbuilt(A));
  IDBFSource *source = MatIDBFState(A)->source;
  source->monitor = monitor;
  source->monitor_ctx = ctx;
  PetscFunctionReturn(0);
}

PetscErrorCode MatIDBFSetErrorIfMissed(Mat A, PetscBool error_if_missed) {
  PetscFunctionBegin;
  PetscCall(MatIDBFCheckType(A));
  Mat_IDBF *state = MatIDBFState(A);
  state->source->error_if_missed = error_if_missed;
  PetscFunctionReturn(0);
}

static PetscErrorCode ReplacePath(char **stored, const char path[]) {
  PetscFunctionBegin;
  PetscCall(PetscFree(*stored));
  PetscCall(PetscStrallocpy(path, stored));
  PetscFunctionReturn(0);
}

PetscErrorCode MatIDBFSetLoadFile(Mat A, const char path[]) {
  PetscFunctionBegin;
  PetscCall(CheckUnbuilt(A));
  IDBFSource *source = MatIDBFState(A)->source;
  PetscCall(ReplacePath(&source->load_path, path));
  PetscFunctionReturn(0);
}

PetscErrorCode MatIDBFSetSaveFile(Mat A, const char path[]) {
  PetscFunctionBegin;
  PetscCall(MatIDBFCheckType(A));
  Mat_IDBF *state = MatIDBFState(A);
  PetscCall(ReplacePath(&state->source->save_path, path));
  PetscFunctionReturn(0);
}

PetscErrorCode MatSetFromOptions_IDBF(Mat A, IDBFOptionItems PetscOptionsObject) {
  static const IDBFOptionName load = {"-idbf_load", "", "Load this file in place of compressing",
                                      "MatIDBFSetLoadFile"};
  static const IDBFOptionName save = {"-idbf_save", "", "Save the operator to this file",
                                      "MatIDBFSetSaveFile"};
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  IDBFSource *source = MatIDBFState(A)->source;
  if (source->built) PetscFunctionReturn(0);
  PetscOptionsHeadBegin(PetscOptionsObject, "IDBF options");
  PetscCall(IDBFOptionsOperator(PetscOptionsObject, MatIDBFComm(A), source->op));
  PetscCall(IDBFOptionsText(PetscOptionsObject, MatIDBFComm(A), &load, path));
  if (path[0]) PetscCall(ReplacePath(&source->load_path, path));
  PetscCall(IDBFOptionsText(PetscOptionsObject, MatIDBFComm(A), &save, path));
  if (path[0]) PetscCall(ReplacePath(&source->save_path, path));
  PetscCall(PetscOptionsBool("-idbf_error_if_missed", "Fail if the tolerance is missed",
                             "MatIDBFSetErrorIfMissed", source->error_if_missed,
                             &source->error_if_missed, NULL));
  source->options_read = PETSC_TRUE;
  PetscOptionsHeadEnd();
  PetscFunctionReturn(0);
}
