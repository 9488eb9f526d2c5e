/* The solvers of a scattering problem: what they share, and how each method plugs in. */
#ifndef IDBF_PETSC_SCATTER_SOLVER_H
#define IDBF_PETSC_SCATTER_SOLVER_H

#include <idbf_petsc.h>

#include "scatter/problem.h"

enum { IDBF_SCATTER_SOLVER_STATISTICS = IDBF_SCATTER_SOLVER_BYTES_MAX_RANK + 1 };

/* Right-hand sides and their solutions, laid out as in idbf_operator_apply. */
typedef struct idbf_systems {
  int count;
  const idbf_complex *b;
  int64_t ldb;
  idbf_complex *x;
  int64_t ldx;
} idbf_systems;

struct idbf_scatter_solver {
  idbf_scatter *scatter;
  const char *method, *preconditioner;
  double statistics[IDBF_SCATTER_SOLVER_STATISTICS];
  idbf_scatter_solver_monitor_fn *monitor;
  void *monitor_context;

  /* The method. `solve` is collective, takes up to `width` systems and may change `width`. It
   * leaves errors in the problem, and passes each outcome to idbf_solver_finish_one. */
  void *state;
  int width;
  void (*solve)(idbf_scatter_solver *solver, const idbf_systems *systems);
  void (*free_state)(void *state);

  /* The call in hand. */
  int64_t finished, unconverged;
  const char *reason;    /* why the worst of those stopped */
  double worst_residual; /* and where */
  idbf_buffer history;
  int64_t history_count;
};

/* Collective. Checks the arguments of a constructor, and makes a solver without a method. */
idbf_status idbf_solver_create(idbf_scatter *scatter, const char *mistake,
                               idbf_scatter_solver **solver);

/* Collective. Ends a constructor: agrees on the problem's error, and on failure destroys the
 * solver. */
idbf_status idbf_solver_conclude(idbf_scatter_solver **solver);

/* Notes a relative residual for the history and the monitor. */
void idbf_solver_observe(idbf_scatter_solver *solver, int64_t iteration, double residual);

/* Notes the outcome for one right-hand side. `reason` is null if it converged, else a text that
 * lasts. */
void idbf_solver_finish_one(idbf_scatter_solver *solver, int64_t iterations, double residual,
                            const char *reason);

/* ---- GMRES on several right-hand sides in step ---- */

typedef struct idbf_lockstep {
  idbf_operator *op;
  PC pc;
  double rtol, atol;
  int64_t max_iterations;
  int restart;
  int passes;         /* of Gram-Schmidt */
  idbf_buffer blocks; /* pointers to blocks of one vector for each system, kept between calls */
  int block_count, block_width;
} idbf_lockstep;

/* A method may watch another norm than the true one, or an estimate that rounding has spoilt. This
 * is null if the true `norm` is within a factor of 100 of the aim, and else the reason to fail. */
static inline const char *idbf_doubt(const idbf_lockstep *settings, double norm, double b_norm) {
  const double aim = fmax(fmax(settings->rtol, 1e-14) * b_norm, settings->atol);
  return norm <= 100 * aim ? NULL : "the residual that it watched is not the true one";
}

PetscErrorCode idbf_lockstep_solve(idbf_scatter_solver *solver, idbf_lockstep *lockstep,
                                   const idbf_systems *systems);
void idbf_lockstep_free(idbf_lockstep *lockstep);

#endif
