/* KSP solves with the shell and the sweep, judged by the residual of the dense matrix. */
#include "check.h"
#include "problem.h"

static KSP create_solver(Mat A, KSPType method, PCType preconditioner) {
  KSP ksp;
  PC pc;
  MUST(KSPCreate(PetscObjectComm((PetscObject)A), &ksp));
  MUST(KSPSetOperators(ksp, A, A));
  MUST(KSPSetType(ksp, method));
  MUST(KSPSetTolerances(ksp, 1e-9, 0, PETSC_DEFAULT, 500));
  MUST(KSPGMRESSetRestart(ksp, 200));
  MUST(KSPGetPC(ksp, &pc));
  MUST(PCSetType(pc, preconditioner));
  return ksp;
}

static PC pc_of(KSP ksp) {
  PC pc;
  MUST(KSPGetPC(ksp, &pc));
  return pc;
}

/* Returns the iterations. The vectors are those of `owner`. */
static PetscInt solve_with(KSP ksp, Mat owner, Mat dense, bool transposed) {
  Vec x, b, product;
  PetscInt iterations;
  MUST(MatCreateVecs(owner, &x, &b));
  MUST(VecDuplicate(b, &product));
  fill_randomly(b, 5);
  MUST((transposed ? KSPSolveTranspose : KSPSolve)(ksp, b, x));
  MUST((transposed ? MatMultTranspose : MatMult)(dense, x, product));
  CHECK_AT_MOST(vec_distance(product, b), 1e-6);
  MUST(KSPGetIterationNumber(ksp, &iterations));
  MUST(VecDestroy(&x));
  MUST(VecDestroy(&b));
  MUST(VecDestroy(&product));
  return iterations;
}

static PetscInt solve(const problem *p, KSPType method, PCType preconditioner, bool transposed) {
  KSP ksp = create_solver(p->A, method, preconditioner);
  const PetscInt iterations = solve_with(ksp, p->A, p->dense, transposed);
  MUST(KSPDestroy(&ksp));
  return iterations;
}

static void check_methods(const problem *p) {
  static const KSPType methods[] = {KSPFGMRES, KSPLGMRES, KSPBCGS,  KSPBICG,
                                    KSPTFQMR,  KSPGCR,    KSPPGMRES};
  const PetscInt plain = solve(p, KSPGMRES, PCNONE, false);
  CHECK(solve(p, KSPGMRES, PCIDBFSWEEP, false) < plain * 2 / 3);
  CHECK(solve(p, KSPGMRES, PCIDBFSWEEP, true) < plain * 2 / 3);
  solve(p, KSPGMRES, PCJACOBI, false);
  for (size_t i = 0; i < sizeof methods / sizeof *methods; i++)
    solve(p, methods[i], PCIDBFSWEEP, false);

  /* PETSc's own orthogonalisation, on its own vectors, takes the same steps as the tuned one. */
  KSP ksp = create_solver(p->A, KSPGMRES, PCNONE);
  CHECK(PetscAbsInt(solve_with(ksp, p->dense, p->dense, false) - plain) <= 1);
  MUST(KSPDestroy(&ksp));
}

/* Many vectors against one, and y^T (M^-1 x) against x^T (M^-T y). */
static void check_applications(Mat A, PC pc) {
  Vec x, y, z, column;
  PetscScalar forward, backward;
  MUST(MatCreateVecs(A, &x, &y));
  MUST(VecDuplicate(x, &z));
  Mat B = random_block(x, 3), X = random_block(x, 3);
  MUST(PCMatApply(pc, B, X));
  for (PetscInt j = 0; j < 3; j++) {
    MUST(MatGetColumnVector(B, x, j));
    MUST(PCApply(pc, x, z));
    MUST(MatDenseGetColumnVec(X, j, &column));
    CHECK_AT_MOST(vec_distance(column, z), 1e-12);
    MUST(MatDenseRestoreColumnVec(X, j, &column));
  }
  fill_randomly(y, 6);
  MUST(VecTDot(z, y, &forward));
  MUST(PCApplyTranspose(pc, y, z));
  MUST(VecTDot(z, x, &backward));
  CHECK_AT_MOST(cabs(forward / backward - 1), 1e-10);
  MUST(MatDestroy(&B));
  MUST(MatDestroy(&X));
  MUST(VecDestroy(&x));
  MUST(VecDestroy(&y));
  MUST(VecDestroy(&z));
}

/* How far M^-1 A is from the identity on a random vector. */
static double distance_from_inverse(Mat A, PC pc) {
  Vec x, b, back;
  MUST(MatCreateVecs(A, &x, &b));
  MUST(VecDuplicate(x, &back));
  fill_randomly(x, 7);
  MUST(MatMult(A, x, b));
  MUST(PCApply(pc, b, back));
  const double distance = vec_distance(back, x);
  MUST(VecDestroy(&x));
  MUST(VecDestroy(&b));
  MUST(VecDestroy(&back));
  return distance;
}

/* With a huge shift the sweep is nearly exact, if and only if it has followed each change. */
static void check_shift_and_scale(problem *p) {
  KSP ksp = create_solver(p->A, KSPGMRES, PCIDBFSWEEP);
  Vec left, right;
  MUST(PCIDBFSweepSetGroupSize(pc_of(ksp), 1000)); /* parts would be compressed loosely */
  CHECK(distance_from_inverse(p->A, pc_of(ksp)) > 1e-3);
  MUST(MatCreateVecs(p->A, &right, &left));
  fill_randomly(left, 8);
  fill_randomly(right, 9);
  for (int which = 0; which < 2; which++) {
    Mat A = which ? p->A : p->dense;
    MUST(MatScale(A, 3 * I));
    MUST(MatShift(A, 1e5 - 2e5 * I));
    MUST(MatDiagonalScale(A, left, right));
    MUST(MatScale(A, 0.5 + I));
  }
  CHECK_AT_MOST(distance_from_inverse(p->A, pc_of(ksp)), 1e-3);
  check_applications(p->A, pc_of(ksp));
  CHECK(solve_with(ksp, p->A, p->dense, false) <= 3);
  CHECK(solve_with(ksp, p->A, p->dense, true) <= 3);
  MUST(VecDestroy(&left));
  MUST(VecDestroy(&right));
  MUST(KSPDestroy(&ksp));
}

static void check_options_and_new_matrix(const problem *p) {
  problem other = {.rows = p->rows,
                   .cols = p->cols,
                   .helmholtz = true,
                   .symmetric = true,
                   .row_layout = p->row_layout,
                   .col_layout = p->col_layout};
  problem_create(PETSC_COMM_WORLD, &other);
  MUST(assemble(other.A));
  KSP ksp = create_solver(other.A, KSPGMRES, PCNONE);
  MUST(PCIDBFSweepSetOverlap(pc_of(ksp), -7));
  MUST(PetscOptionsInsertString(
      NULL, "-my_pc_type idbf_sweep -my_pc_idbf_sweep_group_size 1 -my_pc_idbf_sweep_overlap 5"));
  MUST(KSPSetOptionsPrefix(ksp, "my_"));
  MUST(KSPSetFromOptions(ksp));
  CHECK_FAILS(PCIDBFSweepSetOverlap(pc_of(ksp), -7), PETSC_ERR_ARG_OUTOFRANGE, "-7");
  const PetscInt in_parts = solve_with(ksp, other.A, other.dense, false);
  check_applications(other.A, pc_of(ksp));
  MUST(PCIDBFSweepSetGroupSize(pc_of(ksp), 1000));
  CHECK(solve_with(ksp, other.A, other.dense, false) <= in_parts);
  problem_destroy(&other);
  MUST(KSPSetOperators(ksp, p->A, p->A));
  solve_with(ksp, p->A, p->dense, false);
  MUST(KSPDestroy(&ksp));
}

static void check_unfit_matrices(void) {
  problem p = {.rows = 20, .cols = 20};
  problem_create(PETSC_COMM_WORLD, &p);
  MUST(assemble(p.A));
  KSP ksp = create_solver(p.A, KSPGMRES, PCIDBFSWEEP);
  CHECK_FAILS(PCSetUp(pc_of(ksp)), PETSC_ERR_ARG_WRONG, "hierarchical");
  MUST(KSPSetOperators(ksp, p.dense, p.dense));
  CHECK_FAILS(PCSetUp(pc_of(ksp)), PETSC_ERR_ARG_WRONG, "MatCreateIDBF");
  MUST(KSPDestroy(&ksp));
  problem_destroy(&p);
}

int main(int argc, char **argv) {
  start_petsc(argc, argv);
  for (layout how = EVEN; how <= FIRST_EMPTY; how++) {
    problem p = {.rows = 400, .cols = 400, .helmholtz = true, .row_layout = how, .col_layout = how};
    problem_create(PETSC_COMM_WORLD, &p);
    MUST(assemble(p.A));
    if (how == EVEN) check_methods(&p);
    check_options_and_new_matrix(&p);
    check_shift_and_scale(&p);
    problem_destroy(&p);
  }
  check_unfit_matrices();
  MUST(PetscFinalize());
  return check_finish();
}
