/* The iterative solver: a KSP on the compressed operator. */
#include "petsc/scatter_solver.h"

#include <petsc/private/kspimpl.h> /* for the norms that a method supports */

enum {
  LONGEST_RESTART = 2000,
  USUAL_RESTART = 600,
  SHORTEST_RESTART = 30,
  WIDEST_BATCH = 8,
  USUAL_ITERATIONS = 40
};

typedef struct krylov {
  idbf_scatter_solver *solver;
  Mat matrix;
  KSP ksp;
  Vec b, x;
  double first_norm;
  bool plain_gmres; /* preconditioned on the right: it minimises the true residual */
  int restart;
  double vectors; /* how many there is memory for */
  idbf_lockstep lockstep;
} krylov;

static PetscErrorCode keep_error(MPI_Comm comm, int line, const char *function, const char *file,
                                 PetscErrorCode code, PetscErrorType type, const char *message,
                                 void *error) {
  (void)comm, (void)line, (void)function, (void)file, (void)type;
  const char *text = NULL;
  if (code == PETSC_ERR_MEM || !message) (void)PetscErrorMessage(code, &text, NULL);
  idbf_error_record(error, code == PETSC_ERR_MEM ? IDBF_ERROR_MEMORY : IDBF_ERROR_EXTERNAL,
                    "PETSc: %s",
                    text      ? text
                    : message ? message
                              : "an unknown error");
  return code;
}

/* Runs PETSc calls with their errors going to the problem, and not to the terminal. */
#define QUIETLY(scatter, call)                                                                     \
  do {                                                                                             \
    const bool pushed = PetscPushErrorHandler(keep_error, &(scatter)->error) == 0;                 \
    if (!pushed || (call) != 0)                                                                    \
      idbf_error_record(&(scatter)->error, IDBF_ERROR_EXTERNAL, "PETSc failed");                   \
    if (pushed) (void)PetscPopErrorHandler();                                                      \
  } while (0)

static void free_krylov(void *state) {
  krylov *k = state;
  idbf_lockstep_free(&k->lockstep);
  (void)KSPDestroy(&k->ksp);
  (void)VecDestroy(&k->b);
  (void)VecDestroy(&k->x);
  (void)MatDestroy(&k->matrix);
  free(k);
}

/* ---- Solves ---- */

static PetscErrorCode observe(KSP ksp, PetscInt iteration, PetscReal norm, void *state) {
  krylov *k = state;
  (void)ksp;
  if (iteration == 0) k->first_norm = norm;
  idbf_solver_observe(k->solver, iteration, k->first_norm > 0 ? norm / k->first_norm : 0);
  return 0;
}

static PetscErrorCode copy_in(const idbf_complex *from, int64_t n, Vec to) {
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(to, &values));
  if (n > 0) memcpy(values, from, (size_t)n * sizeof *from);
  PetscCall(VecRestoreArrayWrite(to, &values));
  PetscFunctionReturn(0);
}

static PetscErrorCode true_residual(const krylov *k, PetscReal *norm) {
  Vec r;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(k->b, &r));
  PetscCall(MatResidual(k->matrix, k->b, k->x, r));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(0);
}

static PetscErrorCode judge(const krylov *k) {
  KSPConvergedReason reason;
  PetscInt iterations;
  PetscReal norm, b_norm;

  PetscFunctionBegin;
  PetscCall(KSPGetConvergedReason(k->ksp, &reason));
  PetscCall(KSPGetIterationNumber(k->ksp, &iterations));
  PetscCall(VecNorm(k->b, NORM_2, &b_norm));
  PetscCall(true_residual(k, &norm));
  const char *failure = reason == KSP_DIVERGED_ITS ? "the limit on iterations"
                        : reason <= 0              ? KSPConvergedReasons[reason]
                                                   : idbf_doubt(&k->lockstep, norm, b_norm);
  idbf_solver_finish_one(k->solver, iterations, b_norm > 0 ? norm / b_norm : 0, failure);
  PetscFunctionReturn(0);
}

static PetscErrorCode solve_one(krylov *k, const idbf_complex *b, idbf_complex *x) {
  const int64_t n = k->solver->scatter->count;
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(copy_in(b, n, k->b));
  PetscCall(VecZeroEntries(k->x));
  PetscCall(KSPSolve(k->ksp, k->b, k->x));
  PetscCall(judge(k));
  PetscCall(VecGetArrayRead(k->x, &values));
  if (n > 0) memcpy(x, values, (size_t)n * sizeof *x);
  PetscCall(VecRestoreArrayRead(k->x, &values));
  PetscFunctionReturn(0);
}

/* As many systems at once as leave each the memory for its basis. */
static int width_for(const krylov *k, double iterations) {
  if (!k->plain_gmres) return 1;
  return (int)fmax(1, fmin(WIDEST_BATCH, k->vectors / (fmin(iterations, k->restart) + 4)));
}

static void solve(idbf_scatter_solver *solver, const idbf_systems *systems) {
  krylov *k = solver->state;
  if (systems->count == 1) {
    QUIETLY(solver->scatter, solve_one(k, systems->b, systems->x));
    return;
  }
  k->lockstep.restart = (int)fmin(k->restart, fmax(SHORTEST_RESTART, k->vectors / systems->count));
  QUIETLY(solver->scatter, idbf_lockstep_solve(solver, &k->lockstep, systems));
  solver->width = width_for(k, solver->statistics[IDBF_SCATTER_SOLVER_ITERATIONS]);
}

/* ---- Set-up ---- */

/* Collective. The vectors that fit into half of the memory that the factors leave. */
static double count_vectors(const idbf_scatter *scatter, const idbf_operator *op) {
  double factors = 0;
  (void)idbf_operator_get_statistic(op, IDBF_STAT_FACTOR_BYTES_MAX_RANK, &factors);
  const double spare = (double)idbf_machine_memory() / scatter->team.machine_size - factors;
  double vectors = 0.5 * spare / (sizeof(idbf_complex) * (double)(scatter->count + 1));
  MPI_Allreduce(MPI_IN_PLACE, &vectors, 1, MPI_DOUBLE, MPI_MIN, scatter->team.comm);
  return vectors;
}

/* Resonant shapes need a basis that grows with their size, and a port is a closed cavity. The basis
 * is allocated as it goes, but GMRES clears two squares of this side before it starts. */
static PetscInt default_restart(const krylov *k) {
  const idbf_scatter *scatter = k->solver->scatter;
  const double size = (double)scatter->size;
  const bool port = scatter->settings.problem == IDBF_SCATTER_PROBLEM_PORT;
  const double wanted =
      port ? LONGEST_RESTART : fmin(LONGEST_RESTART, fmax(USUAL_RESTART, sqrt(size)));
  return (PetscInt)fmax(SHORTEST_RESTART, fmin(wanted, fmin(k->vectors, size + 1)));
}

/* The sweep needs a hierarchy, and does not suit the methods that work on the normal equations. */
static PetscErrorCode set_default_preconditioner(krylov *k) {
  idbf_format format = IDBF_FORMAT_HIERARCHICAL;
  PetscBool normal;

  PetscFunctionBegin;
  (void)idbf_operator_get_format(k->lockstep.op, &format);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)k->ksp, &normal, KSPLSQR, KSPCGNE, ""));
  const bool sweep = format == IDBF_FORMAT_HIERARCHICAL && !normal;
  PetscCall(KSPGetPC(k->ksp, &k->lockstep.pc));
  PetscCall(PCSetType(k->lockstep.pc, sweep ? PCIDBFSWEEP : PCNONE));
  PetscFunctionReturn(0);
}

static PetscErrorCode set_defaults(krylov *k, const char *prefix) {
  PetscReal rtol = 1e-5;

  PetscFunctionBegin;
  PetscCall(KSPSetOptionsPrefix(k->ksp, prefix));
  PetscCall(KSPSetOperators(k->ksp, k->matrix, k->matrix));
  PetscCall(KSPSetType(k->ksp, KSPGMRES));
  PetscCall(KSPSetTolerances(k->ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPMonitorSet(k->ksp, observe, k, NULL));
  /* The type comes first, so that the other members of the GMRES family get these defaults too. */
  char type[256];
  PetscBool given;
  PetscCall(PetscOptionsGetString(NULL, prefix, "-ksp_type", type, sizeof type, &given));
  if (given) PetscCall(KSPSetType(k->ksp, type));
  PetscCall(set_default_preconditioner(k));
  PetscCall(KSPGMRESSetRestart(k->ksp, default_restart(k)));
  /* One pass of Gram-Schmidt loses orthogonality as the square of the gain in the residual. */
  PetscCall(PetscOptionsGetReal(NULL, prefix, "-ksp_rtol", &rtol, NULL));
  if (rtol < 1e-7) PetscCall(KSPGMRESSetCGSRefinementType(k->ksp, KSP_GMRES_CGS_REFINE_ALWAYS));
  PetscFunctionReturn(0);
}

/* Watches the true residual where the method can, unless the user has chosen. */
static PetscErrorCode prefer_true_residual(KSP ksp, const char *prefix) {
  PetscBool side, norm;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, prefix, "-ksp_pc_side", &side));
  PetscCall(PetscOptionsHasName(NULL, prefix, "-ksp_norm_type", &norm));
  const PetscInt *support = ksp->normsupporttable[KSP_NORM_UNPRECONDITIONED];
  if (side || norm || (!support[PC_RIGHT] && !support[PC_LEFT])) PetscFunctionReturn(0);
  PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetPCSide(ksp, support[PC_RIGHT] ? PC_RIGHT : PC_LEFT));
  PetscFunctionReturn(0);
}

/* The sweep is that of a shifted matrix, on the same factors. */
static PetscErrorCode shift_sweep(const krylov *k) {
  const idbf_scatter *scatter = k->solver->scatter;
  PetscBool sweep;
  Mat shifted;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)k->lockstep.pc, PCIDBFSWEEP, &sweep));
  if (!sweep) PetscFunctionReturn(0);
  PetscCall(MatCreateIDBFFromOperator(scatter->team.comm, k->lockstep.op, &shifted));
  PetscCall(MatShift(shifted, idbf_scatter_sweep_shift(scatter)));
  PetscCall(KSPSetOperators(k->ksp, k->matrix, shifted));
  PetscCall(MatDestroy(&shifted));
  PetscFunctionReturn(0);
}

static PetscErrorCode read_choices(krylov *k) {
  idbf_scatter_solver *solver = k->solver;
  idbf_lockstep *lockstep = &k->lockstep;
  KSPGMRESCGSRefinementType refinement;
  PetscInt max_iterations, restart;
  PetscBool gmres;
  PCSide side;
  int64_t bytes;

  PetscFunctionBegin;
  PetscCall(KSPGetType(k->ksp, &solver->method));
  PetscCall(PCGetType(lockstep->pc, &solver->preconditioner));
  PetscCall(PCIDBFSweepGetBytes(lockstep->pc, &bytes));
  PetscCall(KSPGetTolerances(k->ksp, &lockstep->rtol, &lockstep->atol, NULL, &max_iterations));
  lockstep->max_iterations = max_iterations;
  solver->statistics[IDBF_SCATTER_SOLVER_BYTES] = (double)bytes;
  solver->statistics[IDBF_SCATTER_SOLVER_TOLERANCE] = lockstep->rtol;
  PetscCall(PetscObjectTypeCompare((PetscObject)k->ksp, KSPGMRES, &gmres));
  PetscCall(KSPGetPCSide(k->ksp, &side));
  k->plain_gmres = gmres && side == PC_RIGHT;
  if (!k->plain_gmres) PetscFunctionReturn(0);
  PetscCall(KSPGMRESGetRestart(k->ksp, &restart));
  PetscCall(KSPGMRESGetCGSRefinementType(k->ksp, &refinement));
  k->restart = (int)restart;
  lockstep->passes = refinement == KSP_GMRES_CGS_REFINE_NEVER ? 1 : 2;
  PetscFunctionReturn(0);
}

static PetscErrorCode set_up(krylov *k, const char *prefix) {
  const idbf_scatter *scatter = k->solver->scatter;

  PetscFunctionBegin;
  PetscCall(MatCreateIDBFFromOperator(scatter->team.comm, k->lockstep.op, &k->matrix));
  PetscCall(MatCreateVecs(k->matrix, &k->x, &k->b));
  PetscCall(KSPCreate(scatter->team.comm, &k->ksp));
  PetscCall(set_defaults(k, prefix));
  PetscCall(KSPSetFromOptions(k->ksp));
  PetscCall(prefer_true_residual(k->ksp, prefix));
  PetscCall(shift_sweep(k));
  PetscCall(KSPSetUp(k->ksp));
  PetscCall(read_choices(k));
  PetscFunctionReturn(0);
}

static const char *fault_of_operator(const idbf_scatter *scatter, const idbf_operator *op) {
  int64_t rows, cols;
  if (!scatter || !op || idbf_operator_get_size(op, &rows, &cols) != IDBF_OK)
    return "the operator is null or not built";
  return rows == scatter->size && cols == rows ? NULL : "the operator is that of another problem";
}

idbf_status idbf_scatter_solver_create_iterative(idbf_scatter *scatter, idbf_operator *op,
                                                 const char *prefix, idbf_scatter_solver **solver) {
  IDBF_TRY(idbf_solver_create(scatter, fault_of_operator(scatter, op), solver));
  const double start = MPI_Wtime();
  PetscBool running = PETSC_FALSE;
  if (PetscInitialized(&running) != 0 || !running)
    idbf_error_record(&scatter->error, IDBF_ERROR_STATE, "call PetscInitialize first");
  if ((PetscInt)scatter->size != scatter->size)
    idbf_error_record(&scatter->error, IDBF_ERROR_LIMIT,
                      "2^31 unknowns or more need a PETSc with 64-bit indices");
  krylov *k = IDBF_NEW_ZEROED(krylov, 1, &scatter->error);
  if (idbf_team_agree(&scatter->team, &scatter->error) != IDBF_OK || !k) {
    free(k);
    return idbf_solver_conclude(solver);
  }
  *k = (krylov){.solver = *solver, .vectors = count_vectors(scatter, op), .lockstep.op = op};
  (*solver)->state = k;
  (*solver)->solve = solve;
  (*solver)->free_state = free_krylov;
  QUIETLY(scatter, set_up(k, prefix));
  (*solver)->width = width_for(k, USUAL_ITERATIONS);
  double seconds = MPI_Wtime() - start;
  MPI_Allreduce(&seconds, &(*solver)->statistics[IDBF_SCATTER_SOLVER_SETUP_SECONDS], 1, MPI_DOUBLE,
                MPI_MAX, scatter->team.comm);
  return idbf_solver_conclude(solver);
}
