/* Tries the -ksp_* and -pc_* options on a tiny matrix, so that a bad one is found before the real
 * matrix is built. */
#include "common.h"

const driver_option driver_solver_options[] = {
    {NULL, NULL, "The iterative solver (all of PETSc's -ksp_* and -pc_* work)"},
    {"-ksp_type", "TYPE", "Krylov method: gmres, bcgs, tfqmr, ..."},
    {"-ksp_rtol", "R", "relative residual at which it stops"},
    {"-ksp_atol", "A", "absolute residual at which it stops"},
    {"-ksp_max_it", "I", "most iterations"},
    {"-ksp_gmres_restart", "M", "length of GMRES's basis"},
    {"-ksp_pc_side", "SIDE", "left or right"},
    {"-ksp_monitor", NULL, "print the residual of each iteration"},
    {"-ksp_converged_reason", NULL, "print why it stopped"},
    {"-pc_type", "TYPE", "preconditioner: " PCIDBFSWEEP ", jacobi or none"},
    {"-pc_idbf_sweep_group_size", "G", "ranks that sweep one part in turn (default: chosen)"},
    {"-pc_idbf_sweep_overlap", "U", "unknowns by which the parts overlap (default: chosen)"},
    {0}};

static void check_count(const char *name, int64_t least) {
  const char *text = driver_text(name, "");
  driver_integer(name, least, least, INT32_MAX);
  if (text[strspn(text, "+-0123456789")])
    driver_fail(DRIVER_BAD_INPUT, "%s takes plain digits, not '%s'", name, text);
}

/* PETSc accepts some of these unseen, and refuses others without naming the option. */
static void check_numbers(void) {
  const double relative = driver_real("-ksp_rtol", 0);
  if (relative < 0 || relative >= 1)
    driver_fail(DRIVER_BAD_INPUT, "-ksp_rtol must be at least 0 and below 1, not %g", relative);
  if (driver_real("-ksp_atol", 0) < 0)
    driver_fail(DRIVER_BAD_INPUT, "-ksp_atol must be at least 0");
  check_count("-ksp_max_it", 0);
  check_count("-ksp_gmres_restart", 1);
  check_count("-pc_idbf_sweep_group_size", 0);
  check_count("-pc_idbf_sweep_overlap", -1);
}

static int identity(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                    idbf_complex *out, void *context) {
  (void)context;
  for (int64_t j = 0; j < n; j++)
    for (int64_t i = 0; i < m; i++)
      out[i + m * j] = rows[i] == cols[j];
  return 0;
}

static PetscErrorCode try_solver(Mat A) {
  KSP ksp;
  PC pc;
  Vec x, b;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCIDBFSWEEP));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPSetUpOnBlocks(ksp));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1));
  PetscCall(PCApply(pc, b, x));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(0);
}

static void try_on_identity(void) {
  enum { SIZE = 4 };
  idbf_operator *op;
  Mat A;
  driver_check(idbf_operator_create(PETSC_COMM_WORLD, &op), NULL);
  (void)idbf_operator_set_targets(op, SIZE, 1, NULL); /* the build reports a failed setter */
  (void)idbf_operator_set_sources(op, SIZE, 1, NULL);
  (void)idbf_operator_set_kernel(op, identity, NULL);
  (void)idbf_operator_set_format(op, IDBF_FORMAT_HIERARCHICAL);
  DRIVER_CHECK(idbf_operator_build(op), idbf_operator_message(op));
  driver_check_petsc(MatCreateIDBFFromOperator(PETSC_COMM_WORLD, op, &A));
  driver_check_petsc_input(try_solver(A), "bad -ksp_* or -pc_* option: ");
  driver_check_petsc(MatDestroy(&A));
  idbf_operator_destroy(&op);
}

void driver_check_solver_options(void) {
  PetscLogStage stage;
  driver_check_values(driver_solver_options);
  check_numbers();
  driver_check_petsc(PetscLogStageRegister("Option check", &stage));
  driver_check_petsc(PetscLogStageSetVisible(stage, PETSC_FALSE));
  driver_check_petsc(PetscLogStagePush(stage));
  try_on_identity();
  driver_check_petsc(PetscLogStagePop());
}
