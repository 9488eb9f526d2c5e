#include "problem.h"

#include "base/memory.h"

#include <complex.h>
#include <limits.h>
#include <math.h>

enum { SEGMENTS_PER_WAVELENGTH = 20 };

/* ---- Scalar entries ---- */

static idbf_complex turns(double phase) {
  return cos(2 * M_PI * phase) + I * sin(2 * M_PI * phase);
}

static idbf_complex fio_entry(const problem *matrix, int64_t row, int64_t col) {
  const double x = matrix->targets[row], xi = matrix->sources[col];
  return turns(x * xi + matrix->speed[row] * fabs(xi));
}

static idbf_complex nufft_entry(const problem *matrix, int64_t row, int64_t col) {
  return turns(-matrix->targets[row] * matrix->sources[col]);
}

/* The paper's one-point rule on equal segments of length h: H0^(2)(k r) off the diagonal, and
 * 1 - j (2 / pi) log(gamma k h / 4 e) on it. */
static idbf_complex efie_entry(const problem *matrix, int64_t row, int64_t col) {
  const double gamma = 1.781072417990198, kh = 2 * M_PI / SEGMENTS_PER_WAVELENGTH;
  if (row == col) return 1 - I * M_2_PI * log(gamma * kh / (4 * M_E));
  const double *a = matrix->targets + 2 * row, *b = matrix->targets + 2 * col;
  const double dx = a[0] - b[0], dy = a[1] - b[1];
  const double kr = matrix->wavenumber * sqrt(dx * dx + dy * dy);
  return j0(kr) - I * y0(kr);
}

static void use_scalar_entries(problem *matrix) {
  static scalar_entry_fn *const entries[] = {
      [PROBLEM_FIO] = fio_entry, [PROBLEM_NUFFT] = nufft_entry, [PROBLEM_EFIE] = efie_entry};
  problem_gather_points(matrix);
  matrix->scalar = entries[matrix->kind];
  if (matrix->kind != PROBLEM_FIO) return;
  matrix->speed = allocate(matrix->n, sizeof *matrix->speed);
  for (int64_t i = 0; i < matrix->n; i++)
    matrix->speed[i] = (2 + 0.2 * sin(2 * M_PI * matrix->targets[i])) / 16;
}

int problem_entries(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                    idbf_complex *out, void *context) {
  const problem *matrix = context;
  if (!matrix->scalar)
    return matrix->scatter
               ? idbf_scatter_kernel(m, n, rows, cols, out, matrix->scatter)
               : (int)idbf_transform_get_entries(matrix->transform, m, n, rows, cols, out);
  for (int64_t j = 0; j < n; j++)
    for (int64_t i = 0; i < m; i++)
      out[i + m * j] = matrix->scalar(matrix, rows[i], cols[j]);
  return 0;
}

/* ---- The problems ---- */

static void create_transform(problem *matrix) {
  const int64_t own = idbf_share(matrix->n, world_rank() + 1, world_size()) -
                      idbf_share(matrix->n, world_rank(), world_size());
  require(idbf_transform_create(MPI_COMM_WORLD, &matrix->transform), NULL);
  idbf_transform *transform = matrix->transform;
  REQUIRE(matrix->kind == PROBLEM_FIO
              ? idbf_transform_use_fio(transform, matrix->n)
              : idbf_transform_use_nufft(transform, 1, own, NULL, own, NULL),
          idbf_transform_message(transform));
  require(idbf_transform_get_layout(transform, IDBF_TRANSFORM_TARGETS, NULL, &matrix->first,
                                    &matrix->count),
          NULL);
  matrix->dim = 1;
}

static void create_efie(problem *matrix, const char *shape) {
  idbf_geometry *geometry;
  double wavelength;
  require(idbf_geometry_create(MPI_COMM_WORLD, &geometry), NULL);
  REQUIRE(idbf_geometry_use_shape(geometry, shape), idbf_geometry_message(geometry));
  require(idbf_scatter_create(MPI_COMM_WORLD, &matrix->scatter), NULL);
  idbf_scatter *scatter = matrix->scatter;
  require(idbf_scatter_set_formulation(scatter, IDBF_FORMULATION_EFIE), NULL);
  require(idbf_scatter_set_segments_per_wavelength(scatter, SEGMENTS_PER_WAVELENGTH), NULL);
  REQUIRE(idbf_scatter_set_segments(scatter, matrix->n), idbf_scatter_message(scatter));
  REQUIRE(idbf_scatter_setup(scatter, geometry), idbf_scatter_message(scatter));
  idbf_geometry_destroy(&geometry);
  require(idbf_scatter_get_layout(scatter, &matrix->n, &matrix->first, &matrix->count), NULL);
  require(idbf_scatter_get_wavelength(scatter, &wavelength, NULL), NULL);
  matrix->wavenumber = 2 * M_PI / wavelength;
  matrix->dim = 2;
}

problem *problem_create(problem_kind kind, const char *name, int64_t n, bool scalar) {
  problem *matrix = allocate(1, sizeof *matrix);
  matrix->kind = kind;
  matrix->n = n;
  if (kind == PROBLEM_EFIE)
    create_efie(matrix, name);
  else
    create_transform(matrix);
  if (scalar) use_scalar_entries(matrix);
  return matrix;
}

void problem_destroy(problem *matrix) {
  idbf_transform_destroy(&matrix->transform);
  idbf_scatter_destroy(&matrix->scatter);
  free(matrix->targets);
  free(matrix->sources);
  free(matrix->speed);
  free(matrix);
}

void problem_configure(problem *matrix, idbf_operator *op) {
  if (matrix->scatter)
    REQUIRE(idbf_scatter_configure_operator(matrix->scatter, op),
            idbf_scatter_message(matrix->scatter));
  else
    REQUIRE(idbf_transform_configure_operator(matrix->transform, op),
            idbf_transform_message(matrix->transform));
  if (matrix->scalar) require(idbf_operator_set_kernel(op, problem_entries, matrix), NULL);
}

/* ---- Whole arrays on every rank ---- */

/* Zeros for `width` doubles an unknown. Each rank fills its part, and `complete` sums them. */
static void *whole_array(const problem *matrix, int width) {
  if (matrix->n * width > INT_MAX) fail(BAD_INPUT, "-n is too large to give each rank all points");
  return allocate(matrix->n * width, sizeof(double));
}

static void complete(const problem *matrix, int width, void *array) {
  MPI_Allreduce(MPI_IN_PLACE, array, (int)(matrix->n * width), MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

static double *all_points(problem *matrix, idbf_transform_side side) {
  double *points = whole_array(matrix, matrix->dim), *own = points + matrix->first * matrix->dim;
  if (matrix->transform) require(idbf_transform_get_points(matrix->transform, side, own), NULL);
  for (int64_t i = 0; matrix->scatter && i < matrix->count; i++)
    require(
        idbf_scatter_get_segment(matrix->scatter, matrix->first + i, own + 2 * i, NULL, NULL, NULL),
        NULL);
  complete(matrix, matrix->dim, points);
  return points;
}

void problem_gather_points(problem *matrix) {
  if (matrix->targets) return;
  matrix->targets = all_points(matrix, IDBF_TRANSFORM_TARGETS);
  matrix->sources = all_points(matrix, IDBF_TRANSFORM_SOURCES);
}

idbf_complex *problem_incident_wave(problem *matrix) {
  idbf_complex *wave = whole_array(matrix, 2);
  REQUIRE(idbf_scatter_right_hand_side(matrix->scatter, wave + matrix->first),
          idbf_scatter_message(matrix->scatter));
  complete(matrix, 2, wave);
  return wave;
}
