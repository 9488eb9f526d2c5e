/* The life cycle of a transform, the two on regular grids, and what an operator needs of them. */
#include "transform/transform.h"

#include "base/memory.h"
#include "base/random.h"

#include <complex.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

_Static_assert(IDBF_TRANSFORM_MAX_ORDER <= IDBF_BESSEL_MAX_ORDER, "every order must be supported");

/* What a row or a column takes before any factor: its point, its place in a tree, two vectors. */
enum { LEAST_BYTES_PER_POINT = 128 };

idbf_status idbf_transform_create(MPI_Comm comm, idbf_transform **transform) {
  if (transform) *transform = NULL;
  if (comm == MPI_COMM_NULL) return IDBF_ERROR_ARGUMENT;
  idbf_error error = {.status = transform ? IDBF_OK : IDBF_ERROR_ARGUMENT};
  idbf_transform *created = IDBF_NEW_ZEROED(idbf_transform, 1, &error);
  if (idbf_agree(comm, &error) != IDBF_OK || !created || !transform) {
    free(created);
    return error.status;
  }
  idbf_team_init(&created->team, comm);
  created->kernels = IDBF_PICK_TUNED(idbf_transform_entries, idbf_isa_choose());
  *transform = created;
  return IDBF_OK;
}

static void free_choice(idbf_transform_choice *choice) {
  for (int side = 0; side < 2; side++)
    idbf_shared_free(&choice->sets[side].points);
}

void idbf_transform_destroy(idbf_transform **transform) {
  if (!transform || !*transform) return;
  free_choice(&(*transform)->choice);
  idbf_team_free(&(*transform)->team);
  free(*transform);
  *transform = NULL;
}

const char *idbf_transform_message(const idbf_transform *transform) {
  return transform ? transform->error.message : "the transform is null";
}

idbf_status idbf_transform_set_seed(idbf_transform *transform, uint64_t seed) {
  if (!transform) return IDBF_ERROR_ARGUMENT;
  transform->seed = seed;
  return IDBF_OK;
}

/* ---- Choosing ---- */

void idbf_transform_check_size(idbf_transform *transform, const idbf_transform_choice *choice) {
  const idbf_team *team = &transform->team;
  const int64_t m = choice->sets[0].total, n = choice->sets[1].total;
  const double bytes =
      LEAST_BYTES_PER_POINT * ((double)m + (double)n) / team->size * team->machine_size;
  const double memory = (double)idbf_machine_memory();
  if (m < 1 || n < 1)
    idbf_error_record(
        &transform->error, IDBF_ERROR_ARGUMENT,
        "a transform needs a target and a source, but its size is %" PRId64 " x %" PRId64, m, n);
  else if (idbf_max(m, n) > IDBF_MAX_SIZE)
    idbf_error_record(&transform->error, IDBF_ERROR_LIMIT,
                      "a transform of %" PRId64 " points is past the limit of %" PRId64,
                      idbf_max(m, n), IDBF_MAX_SIZE);
  else if (bytes > memory)
    idbf_error_record(&transform->error, IDBF_ERROR_LIMIT,
                      "a transform of %" PRId64 " x %" PRId64
                      " needs far more than %.3g GB on a machine that has %.3g GB",
                      m, n, bytes / 1e9, memory / 1e9);
}

idbf_status idbf_transform_adopt(idbf_transform *transform, idbf_transform_choice *choice) {
  const idbf_status status = idbf_team_agree(&transform->team, &transform->error);
  free_choice(status == IDBF_OK ? &transform->choice : choice);
  if (status != IDBF_OK) return status;
  transform->choice = *choice;
  transform->data.n = choice->sets[0].total;
  for (int side = 0; side < 2; side++)
    transform->data.points[side] = choice->sets[side].points.data;
  if (choice->kind == IDBF_TRANSFORM_SCHLOMILCH)
    idbf_bessel_init(&transform->data.bessel, choice->order);
  return IDBF_OK;
}

static idbf_status use_grid(idbf_transform *transform, idbf_transform_kind kind, int64_t n,
                            int order) {
  if (!transform) return IDBF_ERROR_ARGUMENT;
  const idbf_team *team = &transform->team;
  idbf_error *error = &transform->error;
  idbf_error_clear(error);
  const uint64_t arguments[] = {kind, (uint64_t)n, (uint64_t)order};
  if (idbf_first_difference(team->comm, 3, arguments) >= 0)
    return idbf_fail(error, IDBF_ERROR_ARGUMENT,
                     "the transform, its size or its order differs between ranks");
  if (order < -IDBF_TRANSFORM_MAX_ORDER || order > IDBF_TRANSFORM_MAX_ORDER)
    return idbf_fail(error, IDBF_ERROR_LIMIT, "the order %d is past the limit of %d in magnitude",
                     order, IDBF_TRANSFORM_MAX_ORDER);
  const int64_t first = idbf_share(n, team->rank, team->size);
  const idbf_transform_set set = {
      .total = n, .first = first, .count = idbf_share(n, team->rank + 1, team->size) - first};
  idbf_transform_choice choice = {kind, 1, order, {set, set}};
  idbf_transform_check_size(transform, &choice);
  return idbf_transform_adopt(transform, &choice);
}

idbf_status idbf_transform_use_fio(idbf_transform *transform, int64_t n) {
  return use_grid(transform, IDBF_TRANSFORM_FIO, n, 0);
}

idbf_status idbf_transform_use_schlomilch(idbf_transform *transform, int64_t n, int order) {
  return use_grid(transform, IDBF_TRANSFORM_SCHLOMILCH, n, order);
}

/* ---- Queries ---- */

bool idbf_transform_is_real(const idbf_transform *transform) {
  return transform && transform->choice.kind == IDBF_TRANSFORM_SCHLOMILCH;
}

int idbf_transform_dim(const idbf_transform *transform) {
  return transform ? transform->choice.dim : 0;
}

static idbf_status begin_query(idbf_transform *transform) {
  if (!transform) return IDBF_ERROR_ARGUMENT;
  idbf_error_clear(&transform->error);
  if (transform->choice.kind != IDBF_TRANSFORM_NONE) return IDBF_OK;
  return idbf_fail(&transform->error, IDBF_ERROR_STATE,
                   "no transform is chosen: call an idbf_transform_use_ function first");
}

/* Begins a query that writes to `out` for each of this rank's targets or sources. */
static idbf_status begin_side(idbf_transform *transform, idbf_transform_side side, bool has_out) {
  IDBF_TRY(begin_query(transform));
  if (side != IDBF_TRANSFORM_TARGETS && side != IDBF_TRANSFORM_SOURCES)
    return idbf_fail(&transform->error, IDBF_ERROR_ARGUMENT, "%d is no side", (int)side);
  if (!has_out && transform->choice.sets[side].count > 0)
    return idbf_fail(&transform->error, IDBF_ERROR_ARGUMENT, "the array to fill is null");
  return IDBF_OK;
}

idbf_status idbf_transform_get_layout(idbf_transform *transform, idbf_transform_side side,
                                      int64_t *total, int64_t *first, int64_t *count) {
  IDBF_TRY(begin_side(transform, side, true));
  const idbf_transform_set *set = &transform->choice.sets[side];
  if (total) *total = set->total;
  if (first) *first = set->first;
  if (count) *count = set->count;
  return IDBF_OK;
}

static double grid_point(const idbf_transform *transform, idbf_transform_side side, int64_t i) {
  const int64_t n = transform->data.n, half = n / 2;
  if (side == IDBF_TRANSFORM_TARGETS) return (double)i / (double)n;
  return transform->choice.kind == IDBF_TRANSFORM_FIO ? (double)(i - half) : (double)(i + 1) * M_PI;
}

idbf_status idbf_transform_get_points(idbf_transform *transform, idbf_transform_side side,
                                      double *points) {
  IDBF_TRY(begin_side(transform, side, points != NULL));
  const idbf_transform_set *set = &transform->choice.sets[side];
  const double *all = set->points.data;
  const int dim = transform->choice.dim;
  for (int64_t i = 0; points && i < set->count * dim; i++)
    points[i] = all ? all[set->first * dim + i] : grid_point(transform, side, set->first + i);
  return IDBF_OK;
}

idbf_status idbf_transform_get_random_vector(idbf_transform *transform, idbf_transform_side side,
                                             idbf_complex *x) {
  IDBF_TRY(begin_side(transform, side, x != NULL));
  const idbf_transform_set *set = &transform->choice.sets[side];
  const uint64_t seed = idbf_random_bits(transform->seed, IDBF_TRANSFORM_VECTOR_STREAM + side);
  for (int64_t i = 0; x && i < set->count; i++) {
    const uint64_t index = 2 * (uint64_t)(set->first + i);
    x[i] = 2 * idbf_random_uniform(seed, index) - 1;
    if (!idbf_transform_is_real(transform))
      x[i] += I * (2 * idbf_random_uniform(seed, index + 1) - 1);
  }
  return IDBF_OK;
}

static idbf_kernel_fn *complex_kernel(const idbf_transform *transform) {
  if (transform->choice.kind == IDBF_TRANSFORM_FIO) return transform->kernels->fio;
  return transform->kernels->nufft[transform->choice.dim - 1];
}

static idbf_status check_indices(idbf_transform *transform, idbf_transform_side side, int64_t count,
                                 const int64_t *indices) {
  const int64_t total = transform->choice.sets[side].total;
  for (int64_t i = 0; i < count; i++)
    if (indices[i] < 0 || indices[i] >= total)
      return idbf_fail(&transform->error, IDBF_ERROR_ARGUMENT,
                       "%s %" PRId64 " is not among the %" PRId64 " of the transform",
                       side == IDBF_TRANSFORM_TARGETS ? "row" : "column", indices[i], total);
  return IDBF_OK;
}

idbf_status idbf_transform_get_entries(idbf_transform *transform, int64_t m, int64_t n,
                                       const int64_t *rows, const int64_t *cols,
                                       idbf_complex *out) {
  IDBF_TRY(begin_query(transform));
  if (m < 0 || n < 0 || (m > 0 && n > 0 && (!rows || !cols || !out)))
    return idbf_fail(&transform->error, IDBF_ERROR_ARGUMENT,
                     "a block of entries has a negative size or a null array");
  if (m == 0 || n == 0) return IDBF_OK;
  IDBF_TRY(check_indices(transform, IDBF_TRANSFORM_TARGETS, m, rows));
  IDBF_TRY(check_indices(transform, IDBF_TRANSFORM_SOURCES, n, cols));
  if (!idbf_transform_is_real(transform)) {
    complex_kernel(transform)(m, n, rows, cols, out, &transform->data);
    return IDBF_OK;
  }
  double *values = (double *)out;
  transform->kernels->schlomilch(m, n, rows, cols, values, &transform->data);
  for (int64_t i = m * n - 1; i >= 0; i--) {
    values[2 * i] = values[i];
    values[2 * i + 1] = 0;
  }
  return IDBF_OK;
}

/* ---- The operator ---- */

static idbf_status give_points(idbf_transform *transform, idbf_transform_side side,
                               idbf_operator *op) {
  const int64_t count = transform->choice.sets[side].count;
  const int dim = transform->choice.dim;
  double *points = IDBF_NEW(double, dim *count, &transform->error);
  if (!points) return IDBF_ERROR_MEMORY;
  idbf_status status = idbf_transform_get_points(transform, side, points);
  if (status == IDBF_OK)
    status = side == IDBF_TRANSFORM_TARGETS ? idbf_operator_set_targets(op, count, dim, points)
                                            : idbf_operator_set_sources(op, count, dim, points);
  free(points);
  return status;
}

static idbf_status give_all(idbf_transform *transform, idbf_operator *op) {
  const idbf_transform_choice *choice = &transform->choice;
  IDBF_TRY(give_points(transform, IDBF_TRANSFORM_TARGETS, op));
  IDBF_TRY(give_points(transform, IDBF_TRANSFORM_SOURCES, op));
  char label[64] = "fio";
  if (choice->kind == IDBF_TRANSFORM_SCHLOMILCH)
    (void)snprintf(label, sizeof label, "schlomilch of order %d", choice->order);
  if (choice->kind == IDBF_TRANSFORM_NUFFT) {
    (void)snprintf(label, sizeof label, "nufft in %dD", choice->dim);
    IDBF_TRY(idbf_operator_set_ordering(op, IDBF_ORDERING_SPATIAL));
  }
  IDBF_TRY(idbf_operator_set_label(op, label));
  if (idbf_transform_is_real(transform))
    return idbf_operator_set_real_kernel(op, transform->kernels->schlomilch, &transform->data);
  return idbf_operator_set_kernel(op, complex_kernel(transform), &transform->data);
}

idbf_status idbf_transform_configure_operator(idbf_transform *transform, idbf_operator *op) {
  IDBF_TRY(begin_query(transform));
  const idbf_status status = op ? give_all(transform, op) : IDBF_ERROR_ARGUMENT;
  if (status != IDBF_OK)
    idbf_error_record(&transform->error, status, "%s",
                      op ? idbf_operator_message(op) : "the operator is null");
  return idbf_team_agree(&transform->team, &transform->error);
}
