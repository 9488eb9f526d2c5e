#include "samples.h"

#include "support.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

sample sample_of(sample_kind kind) {
  static const sample samples[SAMPLES] = {
      {SHUFFLED_SAMPLE, "shuffled", {101, 101}, 1, 8, 1e-4, 1, 0},
      {SYMMETRIC_SAMPLE, "symmetric", {48, 48}, 2, 12, 1e-12, 1, 0},
      {CUT_SAMPLE, "cut", {431, 383}, 1, 0, 1e-2, 1, 0}};
  return samples[kind];
}

const char *sample_path(const sample *s) {
  static char path[PATH_SIZE];
  (void)snprintf(path, sizeof path, "%s/%s.idbf", SAMPLE_FOLDER, s->name);
  return path;
}

/* Exact, so that the points are the same on every machine. */
static double coordinate(const sample *s, int side, int64_t i, int axis) {
  if (s->kind == SYMMETRIC_SAMPLE) return (double)(axis ? i * i : 32 * i) / 512;
  if (s->kind == SHUFFLED_SAMPLE) return (double)(i * 37 % s->sizes[0]) / 16;
  return side ? (double)(i * 100 % s->sizes[1]) : (double)i / 512;
}

double complex sample_entry(const sample *s, int64_t i, int64_t j) {
  const double x = coordinate(s, 0, i, 0), y = coordinate(s, 1, j, 0);
  if (s->kind == CUT_SAMPLE) return s->factor * cexp(2 * M_PI * I * x * y);
  const double r = hypot(x - y, s->dim == 2 ? coordinate(s, 0, i, 1) - coordinate(s, 1, j, 1) : 0);
  if (s->kind == SYMMETRIC_SAMPLE) return s->factor * (i == j ? 8 + x : cos(r) / (1 + 9 * r));
  return s->factor * (i == j ? 6 + x * I : cexp(I * (3 * r + x)) / (1 + 9 * r));
}

static int real_kernel(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols, double *out,
                       void *context) {
  sample *s = context;
  const int parts = s->kind == SYMMETRIC_SAMPLE ? 1 : 2;
  for (int64_t k = 0; k < m * n; k++, s->evaluated++) {
    const double complex entry = sample_entry(s, rows[k % m], cols[k / m]);
    out[parts * k + parts - 1] = cimag(entry);
    out[parts * k] = creal(entry);
  }
  return 0;
}

static int complex_kernel(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                          idbf_complex *out, void *context) {
  return real_kernel(m, n, rows, cols, (double *)out, context);
}

int64_t sample_start(const sample *s, int side, int rank) {
  return s->sizes[side] * rank * rank / world_size() / world_size();
}

void sample_set_kernel(sample *s, idbf_operator *op) {
  if (s->kind == SYMMETRIC_SAMPLE)
    idbf_operator_set_real_kernel(op, real_kernel, s);
  else
    idbf_operator_set_kernel(op, complex_kernel, s);
}

idbf_operator *sample_operator(sample *s, int given) {
  idbf_operator *op;
  if (idbf_operator_create(MPI_COMM_WORLD, &op) != IDBF_OK) abort();
  for (int side = 0; side < 2; side++) {
    double points[1024];
    const int64_t first = sample_start(s, side, world_rank()),
                  count = sample_start(s, side, world_rank() + 1) - first;
    for (int64_t i = 0; i < count * s->dim; i++)
      points[i] = coordinate(s, side, first + i / s->dim, (int)(i % s->dim));
    (side ? idbf_operator_set_sources
          : idbf_operator_set_targets)(op, count, s->dim, given & WITH_POINTS ? points : NULL);
  }
  if (given & WITH_KERNEL) sample_set_kernel(s, op);
  if (!(given & WITH_SETTINGS)) return op;
  idbf_operator_set_label(op, s->name);
  idbf_operator_set_tolerance(op, s->tolerance);
  idbf_operator_set_leaf_size(op, s->leaf_size);
  idbf_operator_set_symmetric(op, s->kind == SYMMETRIC_SAMPLE);
  if (s->kind != CUT_SAMPLE) idbf_operator_set_format(op, IDBF_FORMAT_HIERARCHICAL);
  return op;
}
