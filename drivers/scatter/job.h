/* One run of idbf-scatter: the problem that the options describe, its solution and its results. */
#ifndef IDBF_DRIVERS_SCATTER_JOB_H
#define IDBF_DRIVERS_SCATTER_JOB_H

#include "driver.h"

#include <idbf_scatter.h>
#include <inttypes.h>

typedef enum { SOLVER_GMRES, SOLVER_DENSE, SOLVER_NONE } solver_kind;

typedef struct scatter_job {
  idbf_scatter *scatter;
  int64_t size, first, count; /* of the unknowns: all, and this rank's */
  bool port, monostatic;
  solver_kind solver;

  int64_t angle_count;
  double *angles;
  double incidence;   /* of a plane wave; in a monostatic sweep the last one */
  int64_t grid[2];    /* points of the field along x and y; 0 for no field */
  double grid_box[4]; /* x0, x1, y0, y1 */

  bool converged;
  idbf_complex *b, *x; /* this rank's part */
  idbf_complex *far;   /* at all angles */
} scatter_job;

#define SCATTER_CHECK(job, call) DRIVER_CHECK(call, idbf_scatter_message((job)->scatter))

/* Reads the options and the geometry, refuses what is wrong, and sets the problem up. */
void read_problem(scatter_job *job);

/* Fills in x, and for a monostatic sweep `far`. */
void solve_problem(scatter_job *job);

void claim_results(void);
void write_results(scatter_job *job);

/* This rank's share of `total` rows of a file. */
static inline int64_t own_rows(int64_t total, int64_t *first) {
  const int64_t each = total / driver_ranks(), rest = total % driver_ranks();
  *first = each * driver_rank() + (driver_rank() < rest ? driver_rank() : rest);
  return each + (driver_rank() < rest);
}

#endif
