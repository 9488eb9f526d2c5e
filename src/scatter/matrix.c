/* The matrix of a problem as an operator. */
#include "base/random.h"
#include "scatter/problem.h"

#include <inttypes.h>
#include <stdio.h>

enum { RESIDUAL_ROWS = 256, RESIDUAL_SEED = 0x5ca77e4 };

int idbf_scatter_kernel(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                        idbf_complex *out, void *scatter) {
  const idbf_scatter *problem = scatter;
  if (!problem || problem->size == 0) return 1;
  problem->matrix(&problem->tests, m, n, rows, cols, out);
  return 0;
}

idbf_status idbf_scatter_adopt(idbf_scatter *scatter, const idbf_operator *op, idbf_status status) {
  if (status != IDBF_OK)
    idbf_error_record(&scatter->error, status, "%s",
                      op ? idbf_operator_message(op) : idbf_status_string(status));
  return status;
}

/* Shorter segments make the error of the mesh fall, and in TE they amplify that of the compression.
 * So past 20 to a wavelength the tolerance tightens with them, to keep refinement worth its cost.
 */
static double working_tolerance(const idbf_scatter *scatter) {
  const double ratio = scatter->length / (double)scatter->size / (2 * M_PI / 20);
  if (ratio > 0.99) return scatter->tolerance;
  const double factor = pow(ratio, scatter->polarization == IDBF_POLARIZATION_TM ? 2 : 3);
  const double least = 3e-8; /* well above the rounding noise of TE entries */
  return fmin(scatter->tolerance, fmax(scatter->tolerance * factor, least));
}

static idbf_status describe(const idbf_scatter *scatter, idbf_operator *op, bool square,
                            const double *points) {
  IDBF_TRY(idbf_operator_set_targets(op, scatter->count, 2, points));
  IDBF_TRY(idbf_operator_set_tolerance(op, working_tolerance(scatter)));
  if (!square) return IDBF_OK;
  IDBF_TRY(idbf_operator_set_sources(op, scatter->count, 2, points));
  IDBF_TRY(idbf_operator_set_format(op, IDBF_FORMAT_HIERARCHICAL));
  return idbf_operator_set_ordering(op, IDBF_ORDERING_CURVE);
}

/* Local. Leaves a failure in the problem's error. */
static void prepare(idbf_scatter *scatter, idbf_operator *op, bool square, idbf_kernel_fn *kernel,
                    void *context) {
  double *points = IDBF_NEW(double, 2 * scatter->count, &scatter->error);
  if (!points) return;
  for (int64_t i = 0; i < scatter->count; i++)
    (void)idbf_scatter_get_segment(scatter, scatter->first + i, points + 2 * i, NULL, NULL, NULL);
  if (idbf_scatter_adopt(scatter, op, describe(scatter, op, square, points)) == IDBF_OK)
    (void)idbf_scatter_adopt(scatter, op, idbf_operator_set_kernel(op, kernel, context));
  free(points);
}

idbf_status idbf_scatter_create_operator(idbf_scatter *scatter, bool square, idbf_kernel_fn *kernel,
                                         void *context, idbf_operator **op) {
  IDBF_TRY(idbf_scatter_adopt(scatter, NULL, idbf_operator_create(scatter->team.comm, op)));
  prepare(scatter, *op, square, kernel, context);
  const idbf_status status = idbf_team_agree(&scatter->team, &scatter->error);
  if (status != IDBF_OK) idbf_operator_destroy(op);
  return status;
}

/* Names all that the matrix depends on beside the points, which a saved operator keeps itself. */
static idbf_status set_label(const idbf_scatter *scatter, idbf_operator *op) {
  char label[256];
  (void)snprintf(label, sizeof label,
                 "%s, EFIE weight %.6g, %s entries, wavelength %.12g m, %" PRId64 " segments",
                 scatter->settings.problem == IDBF_SCATTER_PROBLEM_PORT ? "2D port"
                 : scatter->polarization == IDBF_POLARIZATION_TM        ? "2D TM scattering"
                                                                        : "2D TE scattering",
                 scatter->weight,
                 scatter->settings.quadrature == IDBF_SCATTER_QUADRATURE_GALERKIN ? "Galerkin"
                                                                                  : "one-point",
                 scatter->wavelength, scatter->size);
  return idbf_operator_set_label(op, label);
}

idbf_status idbf_scatter_configure_operator(idbf_scatter *scatter, idbf_operator *op) {
  if (!scatter) return IDBF_ERROR_ARGUMENT;
  IDBF_TRY(idbf_scatter_begin(scatter, op ? NULL : "the operator is null"));
  prepare(scatter, op, true, idbf_scatter_kernel, scatter);
  const bool symmetric = scatter->formulation == IDBF_FORMULATION_EFIE;
  (void)idbf_scatter_adopt(scatter, op, idbf_operator_set_symmetric(op, symmetric));
  (void)idbf_scatter_adopt(scatter, op, set_label(scatter, op));
  return idbf_team_agree(&scatter->team, &scatter->error);
}

static double squared(idbf_complex z) {
  return creal(z) * creal(z) + cimag(z) * cimag(z);
}

idbf_status idbf_scatter_residual(idbf_scatter *scatter, const idbf_complex *b,
                                  const idbf_complex *x, double *residual) {
  if (!scatter) return IDBF_ERROR_ARGUMENT;
  const int64_t own = scatter->count;
  const bool given = residual && ((b && x) || own == 0);
  IDBF_TRY(idbf_scatter_begin(scatter, given ? NULL : "a vector or the result is null"));
  /* One row from each of as many equal stretches. */
  const int64_t count = idbf_min(RESIDUAL_ROWS, scatter->size);
  int64_t rows[RESIDUAL_ROWS];
  idbf_complex products[RESIDUAL_ROWS];
  for (int64_t r = 0; r < count; r++) {
    const int64_t start = idbf_share(scatter->size, r, count);
    rows[r] = start + idbf_random_below(RESIDUAL_SEED, (uint64_t)r,
                                        idbf_share(scatter->size, r + 1, count) - start);
  }
  idbf_operator *op;
  IDBF_TRY(idbf_scatter_create_operator(scatter, true, idbf_scatter_kernel, scatter, &op));
  const idbf_status status = idbf_scatter_adopt(
      scatter, op, idbf_operator_exact_rows(op, count, rows, 1, x, own, products));
  idbf_operator_destroy(&op);
  IDBF_TRY(status);
  double means[2] = {0, 0}; /* of the squares of the residual and of b */
  for (int64_t r = 0; r < count; r++)
    if (rows[r] >= scatter->first && rows[r] < scatter->first + own)
      means[0] += squared(products[r] - b[rows[r] - scatter->first]) / (double)count;
  for (int64_t i = 0; i < own; i++)
    means[1] += squared(b[i]) / (double)scatter->size;
  MPI_Allreduce(MPI_IN_PLACE, means, 2, MPI_DOUBLE, MPI_SUM, scatter->team.comm);
  *residual = means[0] == 0 ? 0 : sqrt(means[0] / means[1]);
  return IDBF_OK;
}
