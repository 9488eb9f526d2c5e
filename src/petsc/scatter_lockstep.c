/* GMRES, preconditioned on the right, for several right-hand sides in step. Each has a basis of its
 * own and the iterates that it would have alone, but they share every pass over the factors. PETSc
 * has no such method without HPDDM.
 *
 * A failed allocation is agreed on through the problem's error, and ends the solve quietly. */
#include "dense/krylov.h"
#include "petsc/log.h"
#include "petsc/scatter_solver.h"
#include "petsc/status.h"

/* The blocks of idbf_lockstep: two for work, then the basis. */
enum { BLOCK_IN, BLOCK_OUT, BLOCK_BASIS, VECTORS_AT_ONCE = 128 };

/* Column j of the Hessenberg matrix, once rotated, and what belongs to it. */
typedef struct step {
  idbf_complex cosine;
  double sine;
  idbf_complex rhs; /* entry j of the rotated right-hand side, then of the solution */
} step;

typedef struct system_state {
  idbf_buffer triangle; /* column after column */
  idbf_buffer steps;
  int length; /* of this cycle so far */
  int64_t iterations;
  double b_norm, norm; /* the latter as the rotations estimate it */
  double true_norm;    /* at the end of the latest cycle */
  bool done;
} system_state;

typedef struct run {
  idbf_scatter_solver *solver;
  idbf_scatter *scatter;
  idbf_lockstep *settings;
  const idbf_systems *systems;
  const idbf_krylov_kernels *kernels;
  int64_t n, ld;
  system_state *states;
} run;

static void free_blocks(idbf_lockstep *lockstep) {
  while (lockstep->block_count > 0)
    free(((void **)lockstep->blocks.data)[--lockstep->block_count]);
}

void idbf_lockstep_free(idbf_lockstep *lockstep) {
  free_blocks(lockstep);
  idbf_buffer_free(&lockstep->blocks);
}

static idbf_complex *vector_at(const run *r, int block, int column) {
  return ((idbf_complex **)r->settings->blocks.data)[block] + column * r->ld;
}

/* Collective. Makes room for a basis of `length` vectors for each system. */
static bool make_room(const run *r, int length) {
  idbf_lockstep *kept = r->settings;
  idbf_error *error = &r->scatter->error;
  void **blocks = IDBF_RESERVE(&kept->blocks, void *, BLOCK_BASIS + length, error);
  while (blocks && kept->block_count < BLOCK_BASIS + length &&
         (blocks[kept->block_count] = IDBF_NEW(idbf_complex, kept->block_width * r->ld, error)))
    kept->block_count++;
  for (int s = 0; s < r->systems->count; s++) {
    (void)IDBF_RESERVE(&r->states[s].triangle, idbf_complex, (int64_t)length * (length + 1) / 2,
                       error);
    (void)IDBF_RESERVE(&r->states[s].steps, step, length, error);
  }
  return idbf_team_agree(&r->scatter->team, error) == IDBF_OK;
}

/* ---- Vectors ---- */

static void sum_over_ranks(const run *r, idbf_complex *values, int count) {
  MPI_Allreduce(MPI_IN_PLACE, values, 2 * count, MPI_DOUBLE, MPI_SUM, r->scatter->team.comm);
}

static double norm_of(const run *r, const idbf_complex *v) {
  idbf_complex square;
  r->kernels->project(r->n, v, 1, &v, &square);
  sum_over_ranks(r, &square, 1);
  return sqrt(creal(square));
}

/* Projects `v` onto the basis of a system into `weights`, or else adds that combination to it. */
static void pass_over_basis(const run *r, int s, int length, bool project, idbf_complex *v,
                            idbf_complex *weights) {
  for (int first = 0; first < length; first += VECTORS_AT_ONCE) {
    const int count = (int)idbf_min(VECTORS_AT_ONCE, length - first);
    const idbf_complex *basis[VECTORS_AT_ONCE];
    for (int j = 0; j < count; j++)
      basis[j] = vector_at(r, BLOCK_BASIS + first + j, s);
    if (project)
      r->kernels->project(r->n, v, count, basis, weights + first);
    else
      r->kernels->combine(r->n, v, count, basis, weights + first);
  }
}

/* Makes v / norm the next vector of a basis, and column `slot` of the next product. */
static void extend_basis(const run *r, int s, const idbf_complex *v, double norm, int slot) {
  idbf_complex *kept = vector_at(r, BLOCK_BASIS + r->states[s].length, s);
  idbf_complex *next = vector_at(r, BLOCK_IN, slot);
  const double factor = 1 / norm;
  for (int64_t i = 0; i < r->n; i++)
    kept[i] = next[i] = factor * v[i];
}

/* From the first `count` columns of BLOCK_IN to those of BLOCK_OUT. */
static PetscErrorCode precondition(const run *r, int count) {
  Mat blocks[2];

  PetscFunctionBegin;
  for (int b = BLOCK_IN; b <= BLOCK_OUT; b++) {
    PetscCall(MatCreateDense(r->scatter->team.comm, (PetscInt)r->n, PETSC_DECIDE,
                             (PetscInt)r->scatter->size, count, vector_at(r, b, 0), &blocks[b]));
    PetscCall(MatDenseSetLDA(blocks[b], (PetscInt)r->ld));
  }
  PetscCall(PCMatApply(r->settings->pc, blocks[BLOCK_IN], blocks[BLOCK_OUT]));
  PetscCall(MatDestroy(&blocks[BLOCK_IN]));
  PetscCall(MatDestroy(&blocks[BLOCK_OUT]));
  PetscFunctionReturn(0);
}

/* Into BLOCK_IN. */
static PetscErrorCode multiply(const run *r, int count, const idbf_complex *x, int64_t ldx) {
  idbf_operator *op = r->settings->op;

  PetscFunctionBegin;
  PetscCall(IDBFLogBegin(IDBF_EVENT_APPLY));
  const idbf_status status =
      idbf_operator_apply(op, IDBF_FORWARD, count, x, ldx, vector_at(r, BLOCK_IN, 0), r->ld);
  PetscCall(IDBFLogEnd(IDBF_EVENT_APPLY));
  IDBFCall(r->scatter->team.comm, op, status);
  PetscFunctionReturn(0);
}

/* ---- One system ---- */

static bool converged(const run *r, const system_state *state) {
  return state->norm <= fmax(r->settings->rtol * state->b_norm, r->settings->atol);
}

static double relative_norm(const system_state *state) {
  return state->b_norm > 0 ? state->norm / state->b_norm : 0;
}

static void update_verdict(const run *r, system_state *state) {
  state->done = converged(r, state) || !isfinite(state->norm) ||
                state->iterations >= r->settings->max_iterations;
}

static idbf_complex *column_of(const system_state *state, int j) {
  return (idbf_complex *)state->triangle.data + (int64_t)j * (j + 1) / 2;
}

/* Takes the product `w` of the latest basis vector, and returns the norm of its new part. */
static double orthogonalise(const run *r, int s, idbf_complex *w) {
  const system_state *state = &r->states[s];
  const int length = state->length + 1;
  idbf_complex *column = column_of(state, length - 1), *weights = column_of(state, length);
  memset(column, 0, (size_t)length * sizeof *column);
  for (int pass = 0; pass < r->settings->passes; pass++) {
    pass_over_basis(r, s, length, true, w, weights);
    sum_over_ranks(r, weights, length);
    for (int j = 0; j < length; j++) {
      column[j] += weights[j];
      weights[j] = -weights[j];
    }
    pass_over_basis(r, s, length, false, w, weights);
  }
  return norm_of(r, w);
}

/* Rotates the new column, which ends in `below`, into the triangle. */
static void rotate(system_state *state, double below) {
  step *steps = state->steps.data;
  const int k = state->length++;
  idbf_complex *h = column_of(state, k);
  for (int j = 0; j < k; j++) {
    const idbf_complex upper = conj(steps[j].cosine) * h[j] + steps[j].sine * h[j + 1];
    h[j + 1] = steps[j].cosine * h[j + 1] - steps[j].sine * h[j];
    h[j] = upper;
  }
  const double size = hypot(cabs(h[k]), below);
  steps[k].cosine = h[k] / size;
  steps[k].sine = below / size;
  h[k] = size;
  steps[k + 1].rhs = -steps[k].sine * steps[k].rhs;
  steps[k].rhs *= conj(steps[k].cosine);
  state->norm = cabs(steps[k + 1].rhs);
  state->iterations++;
}

/* The combination of the basis that this cycle has found. */
static void combine_basis(const run *r, int s, idbf_complex *v) {
  const system_state *state = &r->states[s];
  const step *steps = state->steps.data;
  idbf_complex *y = column_of(state, state->length);
  for (int j = 0; j < state->length; j++)
    y[j] = steps[j].rhs;
  for (int j = state->length - 1; j >= 0; j--) {
    y[j] /= column_of(state, j)[j];
    for (int i = 0; i < j; i++)
      y[i] -= column_of(state, j)[i] * y[j];
  }
  memset(v, 0, (size_t)r->n * sizeof *v);
  pass_over_basis(r, s, state->length, false, v, y);
}

/* ---- All systems ---- */

/* Starts each basis from its residual, and returns how many systems go on. Unless this is the
 * `first` cycle, BLOCK_IN holds the products of the solutions so far. */
static int start_cycle(const run *r, bool first) {
  int active = 0;
  double worst = 0;
  for (int s = 0; s < r->systems->count; s++) {
    system_state *state = &r->states[s];
    state->length = 0;
    const idbf_complex *b = r->systems->b + s * r->systems->ldb;
    idbf_complex *v = vector_at(r, BLOCK_IN, s);
    for (int64_t i = 0; i < r->n; i++)
      v[i] = first ? b[i] : b[i] - v[i];
    state->true_norm = norm_of(r, v);
    if (state->done) continue;
    state->norm = state->true_norm;
    if (first) state->b_norm = state->norm;
    ((step *)state->steps.data)->rhs = state->norm;
    worst = fmax(worst, relative_norm(state));
    update_verdict(r, state);
    if (!state->done) extend_basis(r, s, v, state->norm, active++);
  }
  if (first) idbf_solver_observe(r->solver, 0, worst);
  return active;
}

/* Takes the products in BLOCK_IN, and returns how many systems go on. */
static int advance(const run *r) {
  int active = 0;
  int64_t iteration = 0;
  double worst = 0;
  for (int s = 0, slot = 0; s < r->systems->count; s++) {
    system_state *state = &r->states[s];
    if (state->done) continue;
    idbf_complex *w = vector_at(r, BLOCK_IN, slot++);
    const double below = orthogonalise(r, s, w);
    rotate(state, below);
    update_verdict(r, state);
    if (!state->done) extend_basis(r, s, w, below, active++);
    iteration = state->iterations;
    worst = fmax(worst, relative_norm(state));
  }
  idbf_solver_observe(r->solver, iteration, worst);
  return active;
}

static PetscErrorCode update_solutions(const run *r) {
  const idbf_systems *systems = r->systems;

  PetscFunctionBegin;
  for (int s = 0; s < systems->count; s++)
    combine_basis(r, s, vector_at(r, BLOCK_IN, s));
  PetscCall(precondition(r, systems->count));
  for (int s = 0; s < systems->count; s++) {
    const idbf_complex *change = vector_at(r, BLOCK_OUT, s);
    for (int64_t i = 0; i < r->n; i++)
      systems->x[i + s * systems->ldx] += change[i];
  }
  PetscFunctionReturn(0);
}

static PetscErrorCode iterate(const run *r) {
  const idbf_systems *systems = r->systems;

  PetscFunctionBegin;
  if (!make_room(r, 1)) PetscFunctionReturn(0);
  for (int active = start_cycle(r, true); active > 0; active = start_cycle(r, false)) {
    for (int length = 1; active > 0 && length <= r->settings->restart; length++) {
      if (!make_room(r, length + 1)) PetscFunctionReturn(0);
      PetscCall(precondition(r, active));
      PetscCall(multiply(r, active, vector_at(r, BLOCK_OUT, 0), r->ld));
      active = advance(r);
    }
    PetscCall(update_solutions(r));
    PetscCall(multiply(r, systems->count, systems->x, systems->ldx));
  }
  for (system_state *state = r->states; state < r->states + systems->count; state++) {
    const char *failure = converged(r, state)
                              ? idbf_doubt(r->settings, state->true_norm, state->b_norm)
                          : isfinite(state->norm) ? "the limit on iterations"
                                                  : "a breakdown";
    state->norm = state->true_norm;
    idbf_solver_finish_one(r->solver, state->iterations, relative_norm(state), failure);
  }
  PetscFunctionReturn(0);
}

PetscErrorCode idbf_lockstep_solve(idbf_scatter_solver *solver, idbf_lockstep *lockstep,
                                   const idbf_systems *systems) {
  idbf_scatter *scatter = solver->scatter;
  const run r = {.solver = solver,
                 .scatter = scatter,
                 .settings = lockstep,
                 .systems = systems,
                 .kernels = IDBF_PICK_TUNED(idbf_krylov, idbf_isa_choose()),
                 .n = scatter->count,
                 /* An odd number of cache lines, so that the vectors do not share cache sets. */
                 .ld = 4 * ((scatter->count + 3) / 4 | 1),
                 .states = IDBF_NEW_ZEROED(system_state, systems->count, &scatter->error)};
  if (systems->count != lockstep->block_width) free_blocks(lockstep);
  lockstep->block_width = systems->count;
  for (int s = 0; s < systems->count; s++)
    memset(systems->x + s * systems->ldx, 0, (size_t)r.n * sizeof(idbf_complex));
  PetscErrorCode code = 0;
  if (idbf_team_agree(&scatter->team, &scatter->error) == IDBF_OK && r.states) code = iterate(&r);
  for (int s = 0; r.states && s < systems->count; s++) {
    idbf_buffer_free(&r.states[s].triangle);
    idbf_buffer_free(&r.states[s].steps);
  }
  free(r.states);
  return code;
}
