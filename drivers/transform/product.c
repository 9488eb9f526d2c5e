/* The product that the user asked for: computed, measured and written. */
#include "problem.h"

#include <complex.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SAMPLES = 256, BLOCK = 64 };

/* One row from each of `samples` equal parts, at a place that follows no period. */
static int64_t sampled_row(int64_t total, int samples, int k) {
  const int64_t first = total * k / samples, width = total * (k + 1) / samples - first;
  return first + (int64_t)(fmod((k + 1) * 0.6180339887498949, 1) * (double)width);
}

/* Adds to sums[k] what `count` of this rank's values of x, from `offset` on, give to y[rows[k]]. */
static void add_block(const problem *p, int samples, const int64_t *rows, int64_t offset, int count,
                      idbf_complex *entries, idbf_complex *sums) {
  const bool forward = p->mode == IDBF_FORWARD;
  int64_t own[BLOCK];
  for (int j = 0; j < count; j++)
    own[j] = p->x.first + offset + j;
  DRIVER_CHECK(forward
                   ? idbf_transform_get_entries(p->transform, samples, count, rows, own, entries)
                   : idbf_transform_get_entries(p->transform, count, samples, own, rows, entries),
               idbf_transform_message(p->transform));
  for (int j = 0; j < count; j++)
    for (int k = 0; k < samples; k++) {
      const idbf_complex entry = entries[forward ? k + samples * j : j + count * k];
      sums[k] += (p->mode == IDBF_ADJOINT ? conj(entry) : entry) * p->x.values[offset + j];
    }
}

/* The root mean square of the first vector. */
static double typical_size(const vectors *v) {
  double largest = DBL_MIN, sum = 0;
  for (int64_t i = 0; i < v->count; i++)
    largest = fmax(largest, fmax(fabs(creal(v->values[i])), fabs(cimag(v->values[i]))));
  MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD);
  for (int64_t i = 0; i < v->count; i++)
    sum += pow(creal(v->values[i]) / largest, 2) + pow(cimag(v->values[i]) / largest, 2);
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD);
  return largest * sqrt(sum / (double)v->total);
}

/* The relative 2-norm error of the first vector of y. The operator's own check holds for a random
 * vector; the user's may be one whose product nearly cancels. The error is sampled but the norm of
 * y is not, since samples would miss the peaks of a spectrum. */
static double product_error(const problem *p) {
  const int samples = p->y.total < SAMPLES ? (int)p->y.total : SAMPLES;
  int64_t rows[SAMPLES];
  idbf_complex values[2][SAMPLES] = {{0}}; /* exact, and computed */
  for (int k = 0; k < samples; k++) {
    rows[k] = sampled_row(p->y.total, samples, k);
    const int64_t local = rows[k] - p->y.first;
    if (local >= 0 && local < p->y.count) values[1][k] = p->y.values[local];
  }
  idbf_complex *entries = driver_allocate(SAMPLES * BLOCK, sizeof *entries);
  for (int64_t j = 0; j < p->x.count; j += BLOCK)
    add_block(p, samples, rows, j, p->x.count - j < BLOCK ? (int)(p->x.count - j) : BLOCK, entries,
              values[0]);
  free(entries);
  MPI_Allreduce(MPI_IN_PLACE, values, 4 * SAMPLES, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD);
  double difference = 0;
  for (int k = 0; k < samples; k++)
    difference = hypot(difference, cabs(values[1][k] - values[0][k]));
  const double size = typical_size(&p->y);
  return difference == 0 ? 0 : difference / sqrt(samples) / size;
}

/* The tolerance is a promise for random vectors only. The factors allow for the scatter of an
 * estimate from one vector and a few rows. */
static void judge(const problem *p, idbf_operator *op, double error) {
  double tolerance = 0, checked = 0;
  DRIVER_CHECK(idbf_operator_get_tolerance(op, &tolerance), idbf_operator_message(op));
  DRIVER_CHECK(idbf_operator_get_statistic(op, IDBF_STAT_ERROR, &checked),
               idbf_operator_message(op));
  report_real("product_error", error);
  driver_summary("result", "error %.1e in %s, from sampled rows", error,
                 p->columns == 1 ? "y" : "the first vector of y");
  if (checked > tolerance) return; /* the miss is known */
  const bool random = !driver_given("-input");
  if (random && error > 3 * tolerance) {
    char message[128];
    (void)snprintf(message, sizeof message,
                   "the error of the product is %.2g, above the tolerance %g", error, tolerance);
    driver_check(IDBF_MISSED_TOLERANCE, message);
  } else if (error > 10 * tolerance) {
    driver_warn(
        "the product with this input is off by %.1e of its size. The tolerance %g is for "
        "random vectors: tighten it if the product nearly cancels, or try -idbf_check_rows all",
        error, tolerance);
  }
}

void problem_apply(problem *p, idbf_operator *op) {
  DRIVER_CHECK(idbf_operator_apply(op, p->mode, p->columns, p->x.values, p->x.count, p->y.values,
                                   p->y.count),
               idbf_operator_message(op));
  int finite = true;
  for (int64_t i = 0; i < p->y.count * p->columns; i++)
    finite &= isfinite(creal(p->y.values[i])) && isfinite(cimag(p->y.values[i]));
  MPI_Allreduce(MPI_IN_PLACE, &finite, 1, MPI_INT, MPI_LAND, PETSC_COMM_WORLD);
  if (!finite) driver_fail(DRIVER_BAD_INPUT, "the product overflows: scale the input down");

  judge(p, op, product_error(p));
}

static void write_vectors(idbf_array *array, const char *name, idbf_array_format format,
                          const problem *p, const vectors *v) {
  const char *path = driver_stage(name);
  DRIVER_CHECK(p->real_result
                   ? idbf_array_write_real(array, path, format, p->dimensions, v->count, p->columns,
                                           (const double *)v->values, 2, 2 * v->count)
                   : idbf_array_write(array, path, format, p->dimensions, v->count, p->columns,
                                      v->values, 1, v->count),
               idbf_array_message(array));
}

static void write_points(idbf_array *array, const char *name, idbf_transform *transform,
                         idbf_transform_side side) {
  const int dim = idbf_transform_dim(transform);
  int64_t count = 0;
  DRIVER_CHECK(idbf_transform_get_layout(transform, side, NULL, NULL, &count),
               idbf_transform_message(transform));
  double *points = driver_allocate(count * dim, sizeof *points);
  DRIVER_CHECK(idbf_transform_get_points(transform, side, points),
               idbf_transform_message(transform));
  DRIVER_CHECK(idbf_array_write_real(array, driver_stage(name), IDBF_ARRAY_NPY, dim == 1 ? 1 : 2,
                                     count, dim, points, dim, 1),
               idbf_array_message(array));
  free(points);
}

/* Removes what an earlier run wrote and this one does not, unless an option names it. */
static void retire_old_files(void) {
  static const char *const names[] = {"y.txt", "random_input.npy", "random_sources.npy",
                                      "random_targets.npy"};
  for (size_t k = 0; k < sizeof names / sizeof *names; k++)
    if (!driver_option_naming(names[k])) driver_retire(names[k]);
}

void problem_claim_results(const problem *p) {
  driver_claim("y.npy");
  if (driver_flag("-text")) driver_claim("y.txt");
  if (!driver_given("-input")) driver_claim("random_input.npy");
  if (p->kind == KERNEL_NUFFT && !driver_given("-sources")) driver_claim("random_sources.npy");
  if (p->kind == KERNEL_NUFFT && !driver_given("-targets")) driver_claim("random_targets.npy");
}

void problem_write(const problem *p) {
  idbf_array *array;
  DRIVER_CHECK(idbf_array_create(PETSC_COMM_WORLD, &array), "cannot create a writer");
  write_vectors(array, "y.npy", IDBF_ARRAY_NPY, p, &p->y);
  if (driver_flag("-text")) write_vectors(array, "y.txt", IDBF_ARRAY_TEXT, p, &p->y);
  if (!driver_given("-input")) write_vectors(array, "random_input.npy", IDBF_ARRAY_NPY, p, &p->x);
  if (p->kind == KERNEL_NUFFT && !driver_given("-sources"))
    write_points(array, "random_sources.npy", p->transform, IDBF_TRANSFORM_SOURCES);
  if (p->kind == KERNEL_NUFFT && !driver_given("-targets"))
    write_points(array, "random_targets.npy", p->transform, IDBF_TRANSFORM_TARGETS);
  idbf_array_destroy(&array);
  retire_old_files();
}
