/* The setters, and the check that all ranks have set the same. */
#include "base/random.h"
#include "operator/operator.h"

#include <inttypes.h>
#include <math.h>

enum {
  TARGETS,
  SOURCES,
  KERNEL,
  SYMMETRIC,
  LABEL,
  TOLERANCE,
  FORMAT,
  ORDERING,
  MEMORY_LIMIT,
  CHECK_ROWS,
  SEED,
  LEAF_SIZE,
  SAMPLING,
  FIXED_RANK,
  ID_TOLERANCE,
  OVERSAMPLING
};

enum { LARGEST_LEAF = 512, LARGEST_FIXED_RANK = 512, LARGEST_OVERSAMPLING = 100 };

/* Whether a setter may go ahead. If not, the status is in op->error, and the build will refuse too.
 */
static idbf_status admit(idbf_operator *op, int setter, bool valid, const char *rule) {
  if (!op) return IDBF_ERROR_ARGUMENT;
  idbf_error *error = idbf_operator_begin(op);
  if (op->built)
    return idbf_fail(error, IDBF_ERROR_STATE, "the operator is built: its settings are fixed");
  op->refusals[setter] = valid ? NULL : rule;
  return valid ? IDBF_OK : idbf_fail(error, IDBF_ERROR_ARGUMENT, "%s", rule);
}

static idbf_status set_points(idbf_operator *op, int side, int64_t count, int dim,
                              const double *points) {
  IDBF_TRY(admit(op, side, count >= 0, "a count of points must not be negative"));
  IDBF_TRY(
      admit(op, side, !points || (dim >= 1 && dim <= 3), "points must have 1, 2 or 3 coordinates"));
  if (count > IDBF_MAX_SIZE) {
    op->refusals[side] = "a matrix may have at most 2^36 rows and columns";
    return idbf_fail(&op->error, IDBF_ERROR_LIMIT, "%s", op->refusals[side]);
  }
  double *copy = points ? IDBF_NEW(double, count *dim, &op->error) : NULL;
  if (points && !copy) {
    op->refusals[side] = "out of memory for the points";
    return IDBF_ERROR_MEMORY;
  }
  if (copy) memcpy(copy, points, (size_t)(count * dim) * sizeof(double));
  free(op->points[side].coordinates);
  op->points[side] = (idbf_points){true, count, points ? dim : 0, copy};
  return IDBF_OK;
}

idbf_status idbf_operator_set_targets(idbf_operator *op, int64_t count, int dim,
                                      const double *points) {
  return set_points(op, 0, count, dim, points);
}

idbf_status idbf_operator_set_sources(idbf_operator *op, int64_t count, int dim,
                                      const double *points) {
  return set_points(op, 1, count, dim, points);
}

/* A loaded operator may be given its kernel later, for checks and sweeps. */
static idbf_status set_kernel(idbf_operator *op, idbf_kernel kernel) {
  const bool valid = kernel.complex_entries || kernel.real_entries;
  if (op && op->built && valid && idbf_kernel_parts(&kernel) == op->factors.shape.parts)
    (void)idbf_operator_begin(op);
  else
    IDBF_TRY(admit(op, KERNEL, valid, "the kernel must not be null"));
  op->entries.kernel = kernel;
  return IDBF_OK;
}

idbf_status idbf_operator_set_kernel(idbf_operator *op, idbf_kernel_fn *kernel, void *context) {
  return set_kernel(op, (idbf_kernel){kernel, NULL, context});
}

idbf_status idbf_operator_set_real_kernel(idbf_operator *op, idbf_real_kernel_fn *kernel,
                                          void *context) {
  return set_kernel(op, (idbf_kernel){NULL, kernel, context});
}

idbf_status idbf_operator_set_symmetric(idbf_operator *op, bool symmetric) {
  IDBF_TRY(admit(op, SYMMETRIC, true, NULL));
  op->settings.symmetric = symmetric;
  return IDBF_OK;
}

idbf_status idbf_operator_set_label(idbf_operator *op, const char *label) {
  IDBF_TRY(admit(op, LABEL, label && strlen(label) < IDBF_LABEL_SIZE,
                 "the label must be a text of at most 1,023 bytes"));
  memset(op->settings.label, 0, IDBF_LABEL_SIZE);
  if (label) memcpy(op->settings.label, label, strlen(label) + 1);
  return IDBF_OK;
}

idbf_status idbf_operator_set_tolerance(idbf_operator *op, double tolerance) {
  IDBF_TRY(admit(op, TOLERANCE, tolerance > 0 && tolerance < 1,
                 "the tolerance must be above 0 and below 1"));
  op->settings.tolerance = tolerance;
  op->settings.tolerance_given = true;
  return IDBF_OK;
}

idbf_status idbf_operator_set_format(idbf_operator *op, idbf_format format) {
  IDBF_TRY(admit(op, FORMAT, (unsigned)format <= IDBF_FORMAT_HIERARCHICAL,
                 "the format is not one of idbf_format"));
  op->settings.format = format;
  return IDBF_OK;
}

idbf_status idbf_operator_set_ordering(idbf_operator *op, idbf_ordering ordering) {
  IDBF_TRY(admit(op, ORDERING, (unsigned)ordering <= IDBF_ORDERING_SPATIAL,
                 "the ordering is not one of idbf_ordering"));
  op->settings.ordering = ordering;
  return IDBF_OK;
}

idbf_status idbf_operator_set_memory_limit(idbf_operator *op, int64_t bytes) {
  IDBF_TRY(admit(op, MEMORY_LIMIT, bytes >= 0, "the memory limit must not be negative"));
  op->settings.memory_limit = bytes;
  return IDBF_OK;
}

idbf_status idbf_operator_set_check_rows(idbf_operator *op, int64_t rows) {
  IDBF_TRY(admit(op, CHECK_ROWS, rows >= 1, "the check needs at least one row"));
  op->settings.check_rows = rows;
  return IDBF_OK;
}

idbf_status idbf_operator_set_seed(idbf_operator *op, uint64_t seed) {
  IDBF_TRY(admit(op, SEED, true, NULL));
  op->settings.seed = seed;
  return IDBF_OK;
}

idbf_status idbf_operator_set_leaf_size(idbf_operator *op, int leaf_size) {
  IDBF_TRY(admit(op, LEAF_SIZE, leaf_size >= 0 && leaf_size <= LARGEST_LEAF,
                 "the leaf size must be from 1 to 512, or 0 to choose"));
  op->settings.leaf_size = leaf_size;
  return IDBF_OK;
}

idbf_status idbf_operator_set_sampling(idbf_operator *op, idbf_sampling sampling) {
  IDBF_TRY(admit(op, SAMPLING, (unsigned)sampling <= IDBF_SAMPLING_RANDOM,
                 "the sampling is not one of idbf_sampling"));
  op->settings.sampling = sampling;
  return IDBF_OK;
}

idbf_status idbf_operator_set_fixed_rank(idbf_operator *op, int rank) {
  IDBF_TRY(admit(op, FIXED_RANK, rank >= 0 && rank <= LARGEST_FIXED_RANK,
                 "the fixed rank must be from 1 to 512, or 0 for none"));
  op->settings.fixed_rank = rank;
  return IDBF_OK;
}

idbf_status idbf_operator_set_id_tolerance(idbf_operator *op, double id_tolerance) {
  IDBF_TRY(admit(op, ID_TOLERANCE, id_tolerance >= 0 && id_tolerance < 1,
                 "the tolerance of an ID must be at least 0 and below 1"));
  op->settings.id_tolerance = id_tolerance;
  return IDBF_OK;
}

idbf_status idbf_operator_set_oversampling(idbf_operator *op, double oversampling) {
  IDBF_TRY(admit(op, OVERSAMPLING, oversampling > 0 && oversampling <= LARGEST_OVERSAMPLING,
                 "the oversampling must be above 0 and at most 100"));
  op->settings.oversampling = oversampling;
  return IDBF_OK;
}

idbf_status idbf_operator_set_monitor(idbf_operator *op, idbf_monitor_fn *monitor, void *context) {
  if (!op) return IDBF_ERROR_ARGUMENT;
  op->monitor = (idbf_monitor){monitor, context};
  return IDBF_OK;
}

idbf_status idbf_operator_set_apply_checks(idbf_operator *op, bool on) {
  if (!op) return IDBF_ERROR_ARGUMENT;
  op->apply_checks = on;
  return IDBF_OK;
}

/* ---- Agreeing ---- */

static idbf_status compare_settings(idbf_operator *op) {
  const idbf_settings *s = &op->settings;
  uint64_t label = 0;
  for (const char *c = s->label; *c; c++)
    label = idbf_random_bits(label, (uint64_t)*c);
  const struct {
    const char *name;
    uint64_t value;
  } settings[] = {{"kind of kernel", idbf_operator_has_kernel(op)
                                         ? (uint64_t)idbf_kernel_parts(&op->entries.kernel)
                                         : 0},
                  {"use of sources", op->points[1].given},
                  {"symmetry", s->symmetric},
                  {"label", label},
                  {"tolerance", idbf_bits_of(s->tolerance_given ? s->tolerance : 0)},
                  {"format", s->format},
                  {"ordering", s->ordering},
                  {"memory limit", (uint64_t)s->memory_limit},
                  {"number of rows to check", (uint64_t)s->check_rows},
                  {"seed", s->seed},
                  {"leaf size", (uint64_t)s->leaf_size},
                  {"sampling", s->sampling},
                  {"fixed rank", (uint64_t)s->fixed_rank},
                  {"tolerance of an ID", idbf_bits_of(s->id_tolerance)},
                  {"oversampling", idbf_bits_of(s->oversampling)},
                  {"choice of checking products", op->apply_checks}};
  enum { COUNT = sizeof settings / sizeof *settings };
  uint64_t values[COUNT];
  for (int i = 0; i < COUNT; i++)
    values[i] = settings[i].value;
  const int differing = idbf_first_difference(op->team.comm, COUNT, values);
  if (differing < 0) return IDBF_OK;
  return idbf_fail(&op->error, IDBF_ERROR_ARGUMENT, "the %s differs between ranks",
                   settings[differing].name);
}

/* Ranks without points have no say in the dimension. */
static idbf_status lay_out_side(idbf_operator *op, int side) {
  const char *name = side ? "source" : "target";
  idbf_points *points = &op->points[side];
  idbf_gather_starts(&op->team, op->points[points->given ? side : 0].count, op->starts[side]);
  if (op->starts[side][op->team.size] > IDBF_MAX_SIZE)
    return idbf_fail(&op->error, IDBF_ERROR_LIMIT,
                     "a matrix may have at most 2^36 rows and columns");
  uint64_t hash = 0;
  const int64_t first = op->starts[side][op->team.rank] * points->dim;
  for (int64_t i = 0; i < points->count * points->dim; i++) {
    hash += idbf_random_bits(idbf_bits_of(points->coordinates[i] + 0.0), (uint64_t)(first + i));
    if (!(fabs(points->coordinates[i]) <= 1e150))
      idbf_error_record(&op->error, IDBF_ERROR_NOT_FINITE,
                        "%s %" PRId64 " has a coordinate that is NaN, infinite or above 1e150",
                        name, (first + i) / points->dim);
  }
  uint64_t sums[5] = {0}; /* the ranks with each dimension, and the hash */
  sums[points->dim] = points->count > 0;
  sums[4] = hash;
  idbf_reduce_all(&op->team, sums, 5, MPI_UINT64_T, MPI_SUM);
  op->point_hashes[side] = sums[4];
  unsigned dims = 0;
  for (int dim = 0; dim <= 3; dim++)
    dims |= (unsigned)(sums[dim] > 0) << dim;
  if (dims & (dims - 1))
    idbf_error_record(&op->error, IDBF_ERROR_ARGUMENT,
                      "the %ss differ in dimension between ranks, or are null on some only", name);
  else if (points->count == 0)
    points->dim = dims ? __builtin_ctz(dims) : 0;
  return idbf_team_agree(&op->team, &op->error);
}

idbf_status idbf_operator_lay_out(idbf_operator *op) {
  idbf_error *error = &op->error;
  for (int i = 0; i < IDBF_SETTERS; i++)
    if (op->refusals[i])
      idbf_error_record(error, IDBF_ERROR_ARGUMENT, "a setting was refused: %s", op->refusals[i]);
  if (!op->points[0].given)
    idbf_error_record(error, IDBF_ERROR_STATE, "the targets must be set first");
  for (int side = 0; side < 2; side++)
    if (!op->starts[side]) op->starts[side] = IDBF_NEW(int64_t, op->team.size + 1, error);
  IDBF_TRY(idbf_team_agree(&op->team, error));
  IDBF_TRY(compare_settings(op));
  const idbf_settings *s = &op->settings;
  if (s->sampling == IDBF_SAMPLING_ADAPTIVE &&
      (s->fixed_rank > 0 || s->id_tolerance > 0 || s->oversampling != 1))
    return idbf_fail(
        error, IDBF_ERROR_ARGUMENT,
        "a fixed rank, an ID tolerance and oversampling need Chebyshev or random sampling");
  IDBF_TRY(lay_out_side(op, 0));
  return lay_out_side(op, 1);
}
