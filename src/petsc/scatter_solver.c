/* What the solvers share: batches of right-hand sides, monostatic sweeps and the outcome. */
#include "petsc/scatter_solver.h"

#include <inttypes.h>

idbf_status idbf_solver_create(idbf_scatter *scatter, const char *mistake,
                               idbf_scatter_solver **solver) {
  if (solver) *solver = NULL;
  if (!scatter) return IDBF_ERROR_ARGUMENT;
  IDBF_TRY(idbf_scatter_begin(scatter, solver ? mistake : "the handle of the solver is null"));
  idbf_scatter_solver *made = IDBF_NEW_ZEROED(idbf_scatter_solver, 1, &scatter->error);
  const idbf_status status = idbf_team_agree(&scatter->team, &scatter->error);
  if (status != IDBF_OK || !made || !solver) {
    free(made);
    return status != IDBF_OK ? status : IDBF_ERROR_MEMORY;
  }
  made->scatter = scatter;
  *solver = made;
  return IDBF_OK;
}

idbf_status idbf_solver_conclude(idbf_scatter_solver **solver) {
  idbf_scatter *scatter = (*solver)->scatter;
  const idbf_status status = idbf_team_agree(&scatter->team, &scatter->error);
  if (status != IDBF_OK) idbf_scatter_solver_destroy(solver);
  return status;
}

void idbf_scatter_solver_destroy(idbf_scatter_solver **solver) {
  if (!solver || !*solver) return;
  if ((*solver)->state) (*solver)->free_state((*solver)->state);
  idbf_buffer_free(&(*solver)->history);
  free(*solver);
  *solver = NULL;
}

idbf_status idbf_scatter_solver_set_monitor(idbf_scatter_solver *solver,
                                            idbf_scatter_solver_monitor_fn *monitor,
                                            void *context) {
  if (!solver) return IDBF_ERROR_ARGUMENT;
  solver->monitor = monitor;
  solver->monitor_context = context;
  return IDBF_OK;
}

/* ---- The outcome ---- */

void idbf_solver_observe(idbf_scatter_solver *solver, int64_t iteration, double residual) {
  double *history = IDBF_RESERVE(&solver->history, double, iteration + 1, &solver->scatter->error);
  if (history) {
    while (solver->history_count <= iteration)
      history[solver->history_count++] = residual;
    if (!(residual <= history[iteration])) history[iteration] = residual;
  }
  if (solver->monitor)
    solver->monitor(solver->finished, iteration, residual, solver->monitor_context);
}

void idbf_solver_finish_one(idbf_scatter_solver *solver, int64_t iterations, double residual,
                            const char *reason) {
  double *statistics = solver->statistics;
  statistics[IDBF_SCATTER_SOLVER_ITERATIONS] =
      fmax(statistics[IDBF_SCATTER_SOLVER_ITERATIONS], (double)iterations);
  statistics[IDBF_SCATTER_SOLVER_TOTAL_ITERATIONS] += (double)iterations;
  solver->finished++;
  if (!reason) return;
  if (solver->unconverged++ > 0 && residual <= solver->worst_residual) return;
  solver->reason = reason;
  solver->worst_residual = residual;
}

static void start_call(idbf_scatter_solver *solver) {
  solver->statistics[IDBF_SCATTER_SOLVER_ITERATIONS] =
      solver->statistics[IDBF_SCATTER_SOLVER_TOTAL_ITERATIONS] = 0;
  solver->finished = solver->unconverged = solver->history_count = 0;
}

static idbf_status end_call(const idbf_scatter_solver *solver) {
  if (solver->unconverged == 0) return IDBF_OK;
  char which[96] = "";
  if (solver->finished > 1)
    (void)snprintf(which, sizeof which, " for %" PRId64 " of %" PRId64 " right-hand sides",
                   solver->unconverged, solver->finished);
  return idbf_fail(&solver->scatter->error, IDBF_NOT_CONVERGED,
                   "%s did not converge%s: the relative residual is %.3g after %.0f iterations, "
                   "and the aim was %g (%s)",
                   solver->method, which, solver->worst_residual,
                   solver->statistics[IDBF_SCATTER_SOLVER_ITERATIONS],
                   solver->statistics[IDBF_SCATTER_SOLVER_TOLERANCE], solver->reason);
}

/* ---- Solves ---- */

static int next_batch(const idbf_scatter_solver *solver, int64_t left) {
  return (int)idbf_min(solver->width, left);
}

static idbf_status solve_batch(idbf_scatter_solver *solver, const idbf_systems *systems) {
  solver->solve(solver, systems);
  return idbf_team_agree(&solver->scatter->team, &solver->scatter->error);
}

static const char *fault_of_vectors(int64_t rows, int64_t count, const idbf_complex *b, int64_t ldb,
                                    const idbf_complex *x, int64_t ldx) {
  if (count < 0) return "the count is negative";
  if (count == 0 || rows == 0) return NULL;
  if (!b || !x) return "a vector is null";
  if (count > 1 && (ldb < rows || ldx < rows)) return "a leading dimension is too small";
  for (int64_t v = 0; v < count; v++)
    for (int64_t i = 0; i < rows; i++)
      if (!isfinite(creal(b[i + v * ldb])) || !isfinite(cimag(b[i + v * ldb])))
        return "a right-hand side is NaN or infinite";
  return NULL;
}

idbf_status idbf_scatter_solver_solve(idbf_scatter_solver *solver, int64_t count,
                                      const idbf_complex *b, int64_t ldb, idbf_complex *x,
                                      int64_t ldx) {
  if (!solver) return IDBF_ERROR_ARGUMENT;
  idbf_scatter *scatter = solver->scatter;
  IDBF_TRY(idbf_scatter_begin(scatter, fault_of_vectors(scatter->count, count, b, ldb, x, ldx)));
  if (idbf_first_difference(scatter->team.comm, 1, &(uint64_t){(uint64_t)count}) >= 0)
    return idbf_fail(&scatter->error, IDBF_ERROR_ARGUMENT, "the count differs between ranks");
  idbf_complex nothing = 0;
  if (scatter->count == 0) b = x = &nothing;
  if (scatter->count == 0 || count == 1) ldb = ldx = scatter->count;
  start_call(solver);
  for (int64_t done = 0; done < count;) {
    const idbf_systems systems = {next_batch(solver, count - done), b + done * ldb, ldb,
                                  x + done * ldx, ldx};
    IDBF_TRY(solve_batch(solver, &systems));
    done += systems.count;
  }
  return end_call(solver);
}

/* `work` has room for the right-hand sides and the solutions of `room` angles. */
static idbf_status sweep_angles(idbf_scatter_solver *solver, int64_t count, const double *angles,
                                int room, idbf_complex *work, idbf_complex *far,
                                idbf_complex *last) {
  const idbf_scatter *scatter = solver->scatter;
  const int64_t n = scatter->count;
  idbf_systems systems = {0, work, n, work + room * n, n};
  for (int64_t done = 0; done < count; done += systems.count) {
    systems.count = next_batch(solver, idbf_min(room, count - done));
    for (int v = 0; v < systems.count; v++)
      idbf_scatter_test_wave(scatter, angles[done + v], work + v * n);
    IDBF_TRY(solve_batch(solver, &systems));
    for (int v = 0; v < systems.count; v++)
      far[done + v] = idbf_scatter_own_far_field(scatter, angles[done + v], systems.x + v * n);
  }
  MPI_Allreduce(MPI_IN_PLACE, far, 2 * (int)count, MPI_DOUBLE, MPI_SUM, scatter->team.comm);
  if (last) memcpy(last, systems.x + (systems.count - 1) * n, (size_t)n * sizeof *last);
  return end_call(solver);
}

idbf_status idbf_scatter_solver_monostatic(idbf_scatter_solver *solver, int64_t count,
                                           const double *angles, idbf_complex *far,
                                           idbf_complex *x) {
  if (!solver) return IDBF_ERROR_ARGUMENT;
  idbf_scatter *scatter = solver->scatter;
  const bool given = count == 0 || (count > 0 && angles && far);
  IDBF_TRY(idbf_scatter_begin(scatter, given ? NULL : "an array is null, or the count negative"));
  IDBF_TRY(idbf_scatter_check_angles(scatter, count, angles));
  start_call(solver);
  if (count == 0) return IDBF_OK;
  const int room = next_batch(solver, count);
  idbf_complex *work = IDBF_NEW(idbf_complex, 2 * room * scatter->count, &scatter->error);
  idbf_status status = idbf_team_agree(&scatter->team, &scatter->error);
  if (status == IDBF_OK && work) status = sweep_angles(solver, count, angles, room, work, far, x);
  free(work);
  return status;
}

/* ---- Queries ---- */

idbf_status idbf_scatter_solver_get_statistic(const idbf_scatter_solver *solver,
                                              idbf_scatter_solver_statistic which, double *value) {
  if (!solver || !value || (unsigned)which >= IDBF_SCATTER_SOLVER_STATISTICS)
    return IDBF_ERROR_ARGUMENT;
  *value = solver->statistics[which];
  return IDBF_OK;
}

idbf_status idbf_scatter_solver_get_history(const idbf_scatter_solver *solver, int64_t *count,
                                            const double **residuals) {
  if (!solver || !count || !residuals) return IDBF_ERROR_ARGUMENT;
  *count = solver->history_count;
  *residuals = solver->history.data;
  return IDBF_OK;
}

idbf_status idbf_scatter_solver_get_method(const idbf_scatter_solver *solver, const char **method,
                                           const char **preconditioner) {
  if (!solver) return IDBF_ERROR_ARGUMENT;
  if (method) *method = solver->method;
  if (preconditioner) *preconditioner = solver->preconditioner;
  return IDBF_OK;
}
