#include "problem.h"

#include "base/random.h"

#include <math.h>
#include <stdlib.h>

static bool is_wave(const problem *p) {
  return p->kind == HELMHOLTZ || p->kind == SKEWED || p->kind == DAMPED || p->kind == IDENTITY;
}

static void *allocate(int64_t count, size_t size) {
  void *memory = calloc((size_t)count + 1, size);
  if (!memory) abort();
  return memory;
}

static double on_bodies(double t, int axis) {
  static const double bodies[5][4] = {{0.33, 0.2, 0.2, 0.12},
                                      {0.004, 0.4, 0.9, 0.001},
                                      {0.3, 0.6, 0.25, 0.1},
                                      {0.004, 0.41, 0.1, 0.001},
                                      {0.362, 0.8, 0.7, 0.13}};
  const double *body = bodies[0]; /* its share of the points, centre and radius */
  for (int k = 1; k < 5 && t > body[0]; body = bodies[k++])
    t -= body[0];
  return body[1 + axis] + body[3] * cos(2 * M_PI * (t / body[0] + axis / 4.0));
}

/* Within the unit cube. */
static double coordinate(const problem *p, int side, int64_t i, int axis) {
  const double t = ((double)i + 0.5) / (double)p->sizes[side];
  const double u = idbf_random_uniform((uint64_t)side * 3 + axis,
                                       (uint64_t)(p->layout == REPEATED ? i % 97 : i));
  switch (p->layout) {
  case GRID:
    return t;
  case CLUSTERED:
    return 0.3 * (double)(i % 3) + 0.1 * u * u;
  case CURVE:
    return 0.5 + (1 + t) / 4 * cos(2 * M_PI * (t + axis / 4.0));
  case BODIES:
    return on_bodies(t, axis);
  case HAIRPIN:
    return axis ? (t < 0.5) / (double)p->sizes[side] : fabs(2 * t - 1);
  default:
    return u;
  }
}

void problem_init(problem *p) {
  /* As many wavelengths as the points resolve. */
  const double size = sqrt((double)p->sizes[0] * (double)p->sizes[1]);
  const double waves = p->layout == CURVE || p->layout == HAIRPIN || p->layout == BODIES
                           ? size / 40
                           : pow(size, 1.0 / p->dim) / (is_wave(p) ? 8 : 2);
  for (int side = 0; side < 2; side++) {
    p->points[side] = allocate(p->sizes[side] * p->dim, sizeof(double));
    for (int64_t i = 0; i < p->sizes[side] * p->dim; i++) {
      const double x = p->layout == NO_POINTS
                           ? (double)i / (double)p->sizes[side]
                           : coordinate(p, is_wave(p) ? 0 : side, i / p->dim, (int)(i % p->dim));
      p->points[side][i] = side || is_wave(p) ? x * waves : x;
    }
  }
}

void problem_free(problem *p) {
  free(p->points[0]);
  free(p->points[1]);
}

static double complex unscaled_entry(const problem *p, int64_t i, int64_t j) {
  const double *x = p->points[0] + i * p->dim, *y = p->points[1] + j * p->dim;
  double dot = 0, r = 0;
  for (int k = 0; k < p->dim; k++)
    dot += x[k] * y[k], r += (x[k] - y[k]) * (x[k] - y[k]);
  r = sqrt(r);
  if (p->kind == ZERO || (p->kind == HALF_ZERO && i < p->sizes[0] / 2 && j < p->sizes[1] / 2))
    return 0;
  if (p->kind == IDENTITY) return i == j;
  if (p->kind == RANDOM) return idbf_random_uniform((uint64_t)i, (uint64_t)j) - 0.5;
  const double phase = 2 * M_PI * (is_wave(p) ? r : dot);
  double complex wave =
      p->kind == COSINE || p->kind == DAMPED ? cos(phase) : cos(phase) + I * sin(phase);
  if (!is_wave(p)) return wave;
  if (p->kind == SKEWED) wave *= 1 + 0.3 * sin(x[0] - 0.5 * y[0]);
  return i == j ? (p->kind == DAMPED ? 9 : 7 - 3 * I) + (double)(i % 3) : wave / sqrt(1 + 40 * r);
}

double complex problem_entry(const problem *p, int64_t i, int64_t j) {
  return unscaled_entry(p, i, j) * (p->factor != 0 ? p->factor : 1);
}

static int complex_kernel(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                          idbf_complex *out, void *context) {
  for (int64_t k = 0; k < m * n; k++)
    out[k] = problem_entry(context, rows[k % m], cols[k / m]);
  return 0;
}

static int real_kernel(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols, double *out,
                       void *context) {
  for (int64_t k = 0; k < m * n; k++)
    out[k] = creal(problem_entry(context, rows[k % m], cols[k / m]));
  return 0;
}

int64_t problem_start(const problem *p, int side, int rank, int ranks) {
  if (rank == ranks) return p->sizes[side];
  const int step = rank - (ranks > 2 && rank == 2 - side);
  return (int64_t)((double)p->sizes[side] * pow((double)step / ranks, side ? 1.5 : 0.8));
}

/* The first index and the count of this rank's part. */
static int64_t own_part(const problem *p, MPI_Comm comm, int side, int64_t *first) {
  int rank, ranks;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &ranks);
  *first = problem_start(p, side, rank, ranks);
  return problem_start(p, side, rank + 1, ranks) - *first;
}

idbf_operator *problem_operator(problem *p, MPI_Comm comm) {
  idbf_operator *op;
  if (idbf_operator_create(comm, &op) != IDBF_OK) return NULL;
  for (int side = 0; side < 2; side++) {
    int64_t first;
    const int64_t count = own_part(p, comm, side, &first);
    const double *points =
        p->layout == NO_POINTS || count == 0 ? NULL : p->points[side] + first * p->dim;
    (side ? idbf_operator_set_sources : idbf_operator_set_targets)(op, count, p->dim, points);
  }
  if (p->kind == COSINE || p->kind == DAMPED)
    idbf_operator_set_real_kernel(op, real_kernel, p);
  else
    idbf_operator_set_kernel(op, complex_kernel, p);
  idbf_operator_set_symmetric(op, p->kind == HELMHOLTZ || p->kind == DAMPED);
  idbf_operator_set_format(op, p->format);
  idbf_operator_set_tolerance(op, p->tolerance);
  return op;
}

double complex *problem_dense(const problem *p) {
  double complex *matrix = allocate(p->sizes[0] * p->sizes[1], sizeof *matrix);
  for (int64_t k = 0; k < p->sizes[0] * p->sizes[1]; k++)
    matrix[k] = problem_entry(p, k / p->sizes[1], k % p->sizes[1]);
  return matrix;
}

double complex *random_vectors(int64_t length, int64_t count, uint64_t seed) {
  double complex *x = allocate(length * count, sizeof *x);
  for (int64_t i = 0; i < length * count; i++)
    x[i] = idbf_random_uniform(seed, 2 * (uint64_t)i) - 0.5 +
           I * (idbf_random_uniform(seed, 2 * (uint64_t)i + 1) - 0.5);
  return x;
}

double complex *problem_apply(const problem *p, MPI_Comm comm, idbf_operator *op, idbf_sweep *sweep,
                              idbf_mode mode, int64_t count, const double complex *x) {
  const int in = (mode == IDBF_FORWARD) != (sweep != NULL), out = 1 - in;
  int64_t first_in, first_out;
  (void)own_part(p, comm, in, &first_in);
  (void)own_part(p, comm, out, &first_out);
  double complex *y = allocate(p->sizes[out] * count, sizeof *y);
  const idbf_status status = sweep
                                 ? idbf_sweep_apply(sweep, mode, count, x + first_in, p->sizes[in],
                                                    y + first_out, p->sizes[out])
                                 : idbf_operator_apply(op, mode, count, x + first_in, p->sizes[in],
                                                       y + first_out, p->sizes[out]);
  if (status != IDBF_OK) y[0] = NAN;
  MPI_Allreduce(MPI_IN_PLACE, y, (int)(2 * p->sizes[out] * count), MPI_DOUBLE, MPI_SUM, comm);
  return y;
}

double relative_difference(const double complex *a, const double complex *b, int64_t length) {
  long double difference = 0, norm = 0;
  for (int64_t i = 0; i < length; i++) {
    const long double gap = cabs(a[i] - b[i]), size = cabs(b[i]);
    difference += gap * gap, norm += size * size;
  }
  return difference == 0 ? 0 : (double)sqrtl(difference / norm);
}
