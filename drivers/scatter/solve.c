/* Building the matrix, solving, and reporting on both. */
#include "job.h"

#include <math.h>
#include <strings.h>

static double statistic(const idbf_scatter_solver *solver, idbf_scatter_solver_statistic which) {
  double value;
  driver_check(idbf_scatter_solver_get_statistic(solver, which, &value), NULL);
  return value;
}

static void show_progress(int64_t finished, int64_t iteration, double residual, void *context) {
  const scatter_job *job = context;
  if (job->monostatic)
    driver_progress("solving: %" PRId64 " of %" PRId64 " angles done; iteration %" PRId64
                    ", residual %.1e",
                    finished, job->angle_count, iteration, residual);
  else
    driver_progress("solving: iteration %" PRId64 ", residual %.1e", iteration, residual);
}

static idbf_operator *compress(const scatter_job *job) {
  idbf_operator *op;
  driver_check(idbf_operator_create(PETSC_COMM_WORLD, &op), NULL);
  SCATTER_CHECK(job, idbf_scatter_configure_operator(job->scatter, op));
  double tightened;
  driver_check(idbf_operator_get_tolerance(op, &tightened), NULL);
  driver_configure(op);
  /* The paper's variant is judged by the tolerance as it is given. */
  if (strcasecmp(driver_text("-idbf_sampling", "adaptive"), "adaptive") == 0)
    driver_check(idbf_operator_set_tolerance(op, tightened), NULL);
  driver_build(op);
  driver_check(idbf_operator_get_tolerance(op, &tightened), NULL);
  report_real("operator_tol", tightened);
  report_real("tol", driver_real("-idbf_tol", 1e-4));
  return op;
}

/* The keys of a compressed operator, for a matrix that holds every entry as it is. */
static void report_dense(const scatter_job *job, const idbf_scatter_solver *solver) {
  const double bytes = statistic(solver, IDBF_SCATTER_SOLVER_BYTES);
  report_text("format", "dense");
  report_real("tol", driver_real("-idbf_tol", 1e-4));
  report_real("error", 0);
  report_real("build_seconds", statistic(solver, IDBF_SCATTER_SOLVER_FILL_SECONDS));
  report_real("apply_seconds", statistic(solver, IDBF_SCATTER_SOLVER_APPLY_SECONDS));
  report_integer("factor_bytes", llround(bytes));
  report_integer("factor_bytes_max_rank",
                 llround(statistic(solver, IDBF_SCATTER_SOLVER_BYTES_MAX_RANK)));
  report_integer("nnz", job->size * job->size);
  report_integer("entries_evaluated", job->size * job->size);
  report_integer("max_rank", 0);
  driver_summary("matrix", "dense and exact, %.4g MB, computed in %.3g s", 1e-6 * bytes,
                 statistic(solver, IDBF_SCATTER_SOLVER_FILL_SECONDS));
}

static void history_row(int64_t row, double *values, void *residuals) {
  values[0] = (double)row;
  values[1] = ((const double *)residuals)[row];
}

static void report_iterations(const idbf_scatter_solver *solver, bool converged, double seconds) {
  const char *method, *preconditioner;
  const double *residuals;
  int64_t count;
  driver_check(idbf_scatter_solver_get_method(solver, &method, &preconditioner), NULL);
  driver_check(idbf_scatter_solver_get_history(solver, &count, &residuals), NULL);
  report_text("ksp_type", method);
  report_text("pc_type", preconditioner);
  report_real("rtol", statistic(solver, IDBF_SCATTER_SOLVER_TOLERANCE));
  report_integer("preconditioner_bytes", llround(statistic(solver, IDBF_SCATTER_SOLVER_BYTES)));
  driver_summary("solve", "%s after %.0f iterations of %s, preconditioner %s, %.3g s",
                 converged ? "converged" : "NOT CONVERGED",
                 statistic(solver, IDBF_SCATTER_SOLVER_ITERATIONS), method, preconditioner,
                 seconds);
  driver_write_csv("convergence.csv", "iteration,residual", driver_rank() == 0 ? count : 0,
                   history_row, (void *)residuals);
}

static void solve_with(scatter_job *job, idbf_scatter_solver *solver) {
  driver_check(idbf_scatter_solver_set_monitor(solver, show_progress, job), NULL);
  const double start = MPI_Wtime();
  const idbf_status status =
      job->monostatic
          ? idbf_scatter_solver_monostatic(solver, job->angle_count, job->angles, job->far, job->x)
          : idbf_scatter_solver_solve(solver, 1, job->b, job->count, job->x, job->count);
  const double setup_seconds = statistic(solver, IDBF_SCATTER_SOLVER_SETUP_SECONDS);
  const double seconds = setup_seconds + (MPI_Wtime() - start);
  SCATTER_CHECK(job, status);
  job->converged = status == IDBF_OK;
  report_bool("converged", job->converged);
  report_integer("iterations", llround(statistic(solver, IDBF_SCATTER_SOLVER_ITERATIONS)));
  report_integer("total_iterations",
                 llround(statistic(solver, IDBF_SCATTER_SOLVER_TOTAL_ITERATIONS)));
  report_real("solve_seconds", seconds);
  report_real("solver_setup_seconds", setup_seconds);
  if (job->solver == SOLVER_DENSE)
    driver_summary("solve", "by LU, %.3g s", seconds);
  else
    report_iterations(solver, job->converged, seconds);
}

/* What the solver last saw on the compressed matrix; 0 if dense. */
static double last_residual(const idbf_scatter_solver *solver) {
  const double *residuals;
  int64_t count;
  driver_check(idbf_scatter_solver_get_history(solver, &count, &residuals), NULL);
  return count > 0 ? residuals[count - 1] : 0;
}

static void warn_of_residual(double exact, double own) {
  driver_warn("the residual on the exact matrix is %.2g: %s", exact,
              own >= 0.1 * exact ? "the solver stopped early, so lower -ksp_atol"
                                 : "the problem amplifies the error of the compression, so lower "
                                   "-idbf_tol or use -solver dense");
}

void solve_problem(scatter_job *job) {
  idbf_operator *op = NULL;
  idbf_scatter_solver *solver = NULL;
  if (job->solver != SOLVER_GMRES) driver_retire("convergence.csv");
  if (job->solver == SOLVER_NONE) {
    op = compress(job);
    idbf_operator_destroy(&op);
    return;
  }
  job->b = driver_allocate(job->count, sizeof *job->b);
  job->x = driver_allocate(job->count, sizeof *job->x);
  job->far = driver_allocate(job->angle_count, sizeof *job->far);
  /* First where it is cheap, so that a misplaced line source is refused before the heavy work. */
  if (!job->port) SCATTER_CHECK(job, idbf_scatter_right_hand_side(job->scatter, job->b));
  if (job->solver == SOLVER_DENSE) {
    SCATTER_CHECK(job, idbf_scatter_solver_create_dense(job->scatter, &solver));
    report_dense(job, solver);
  } else {
    op = compress(job);
    SCATTER_CHECK(job, idbf_scatter_solver_create_iterative(job->scatter, op, NULL, &solver));
  }
  if (job->port) SCATTER_CHECK(job, idbf_scatter_right_hand_side(job->scatter, job->b));
  solve_with(job, solver);
  const double aim =
      fmax(statistic(solver, IDBF_SCATTER_SOLVER_TOLERANCE), driver_real("-idbf_tol", 1e-4));
  const double own_residual = last_residual(solver);
  idbf_scatter_solver_destroy(&solver);
  idbf_operator_destroy(&op);
  double residual;
  driver_progress("checking the residual");
  SCATTER_CHECK(job, idbf_scatter_residual(job->scatter, job->b, job->x, &residual));
  report_real("residual", residual);
  driver_summary("residual", "%.2e, measured on rows of the exact matrix", residual);
  if (job->converged && !(residual <= 100 * aim)) warn_of_residual(residual, own_residual);
}
