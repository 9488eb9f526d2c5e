/* The points of the non-uniform Fourier transform: checked, and shared within each machine. */
#include "transform/transform.h"

#include "base/memory.h"
#include "base/random.h"

#include <inttypes.h>
#include <math.h>

/* Past this many turns, a phase is too coarse for vec_cis_product to reduce. */
static const double max_turns = 1e14;

static const char *const side_names[] = {"target", "source"};

/* One rank's targets or sources, as the caller gave them. */
typedef struct given {
  int64_t count;
  const double *points;
  bool random;     /* no rank has points */
  int64_t *starts; /* of every rank, and the total */
} given;

static void check_arguments(idbf_transform *transform, int dim, const given *sides) {
  idbf_error *error = &transform->error;
  const uint64_t arguments[] = {IDBF_TRANSFORM_NUFFT, (uint64_t)dim, transform->seed};
  if (idbf_first_difference(transform->team.comm, 3, arguments) >= 0)
    idbf_error_record(error, IDBF_ERROR_ARGUMENT,
                      "the transform, its dimension or its seed differs between ranks");
  if (dim < 1 || dim > IDBF_TRANSFORM_MAX_DIM)
    idbf_error_record(error, IDBF_ERROR_ARGUMENT, "points have 1 to 3 coordinates, not %d", dim);
  for (int side = 0; side < 2; side++)
    if (sides[side].count < 0 || sides[side].count > IDBF_MAX_SIZE)
      idbf_error_record(error, sides[side].count < 0 ? IDBF_ERROR_ARGUMENT : IDBF_ERROR_LIMIT,
                        "%" PRId64 " %ss are not between 0 and the limit of %" PRId64,
                        sides[side].count, side_names[side], IDBF_MAX_SIZE);
}

static void lay_out(idbf_transform *transform, int side, given *own, idbf_transform_set *set) {
  const idbf_team *team = &transform->team;
  int present = own->points != NULL;
  MPI_Allreduce(MPI_IN_PLACE, &present, 1, MPI_INT, MPI_MAX, team->comm);
  own->random = !present;
  if (present && !own->points && own->count > 0)
    idbf_error_record(&transform->error, IDBF_ERROR_ARGUMENT,
                      "the %ss are null on rank %d but not on all ranks", side_names[side],
                      team->rank);
  MPI_Allgather(&own->count, 1, MPI_INT64_T, own->starts + 1, 1, MPI_INT64_T, team->comm);
  own->starts[0] = 0;
  for (int rank = 0; rank < team->size; rank++)
    own->starts[rank + 1] += own->starts[rank];
  set->total = own->starts[team->size];
  set->first = own->starts[team->rank];
  set->count = own->count;
}

/* The edge of the cube that holds a side's random points. */
static double random_extent(const idbf_transform_choice *choice, int side) {
  if (side == IDBF_TRANSFORM_SOURCES) return 1;
  const double n = (double)choice->sets[IDBF_TRANSFORM_SOURCES].total;
  return choice->dim == 1 ? n : choice->dim == 2 ? sqrt(n) : cbrt(n);
}

/* Raises `largest` to the magnitude of each coordinate of this rank's points. */
static void measure(const idbf_transform_choice *choice, int side, const given *own,
                    double *largest, idbf_error *error) {
  for (int d = 0; own->random && d < choice->dim; d++)
    largest[d] = random_extent(choice, side);
  for (int64_t i = 0; own->points && i < own->count; i++)
    for (int d = 0; d < choice->dim; d++) {
      const double value = own->points[i * choice->dim + d];
      if (!isfinite(value)) {
        idbf_error_record(error, IDBF_ERROR_NOT_FINITE,
                          "%s %" PRId64 " (counted from 0) has a coordinate that is %s",
                          side_names[side], choice->sets[side].first + i,
                          isnan(value) ? "NaN" : "infinite");
        return;
      }
      if (fabs(value) > largest[d]) largest[d] = fabs(value);
    }
}

static void check_points(idbf_transform *transform, const idbf_transform_choice *choice,
                         const given *sides) {
  double largest[2][IDBF_TRANSFORM_MAX_DIM] = {{0}}, turns = 0;
  for (int side = 0; side < 2; side++)
    measure(choice, side, &sides[side], largest[side], &transform->error);
  MPI_Allreduce(MPI_IN_PLACE, largest, 2 * IDBF_TRANSFORM_MAX_DIM, MPI_DOUBLE, MPI_MAX,
                transform->team.comm);
  for (int d = 0; d < choice->dim; d++)
    turns += largest[0][d] * largest[1][d];
  if (turns > max_turns)
    idbf_error_record(&transform->error, IDBF_ERROR_LIMIT,
                      "phases w . x reach %.3g turns, past the limit of %.0e: check the units of "
                      "the points, or move them towards the origin",
                      turns, max_turns);
}

static idbf_status share(idbf_transform *transform, idbf_transform_choice *choice, int side,
                         const given *own) {
  idbf_team *team = &transform->team;
  idbf_shared *shared = &choice->sets[side].points;
  if (!own->random)
    return idbf_shared_gather(team, own->starts, (size_t)choice->dim * sizeof(double), own->points,
                              shared, &transform->error);
  const int64_t count = choice->sets[side].total * choice->dim;
  IDBF_TRY(idbf_shared_create(team, count, sizeof(double), shared, &transform->error));
  const uint64_t seed = idbf_random_bits(transform->seed, IDBF_TRANSFORM_POINT_STREAM + side);
  const double extent = random_extent(choice, side);
  const double offset = side == IDBF_TRANSFORM_TARGETS ? 0.5 : 0;
  const int64_t end = idbf_share(count, shared->writer + 1, shared->writers);
  double *points = shared->data;
  for (int64_t i = idbf_share(count, shared->writer, shared->writers); i < end; i++)
    points[i] = (idbf_random_uniform(seed, (uint64_t)i) - offset) * extent;
  idbf_shared_sync(team, shared);
  return IDBF_OK;
}

static idbf_status gather(idbf_transform *transform, idbf_transform_choice *choice, given *sides) {
  check_arguments(transform, choice->dim, sides);
  IDBF_TRY(idbf_team_agree(&transform->team, &transform->error));
  for (int side = 0; side < 2; side++)
    lay_out(transform, side, &sides[side], &choice->sets[side]);
  idbf_transform_check_size(transform, choice);
  IDBF_TRY(idbf_team_agree(&transform->team, &transform->error));
  check_points(transform, choice, sides);
  for (int side = 0; side < 2; side++)
    IDBF_TRY(share(transform, choice, side, &sides[side]));
  return IDBF_OK;
}

idbf_status idbf_transform_use_nufft(idbf_transform *transform, int dim, int64_t target_count,
                                     const double *targets, int64_t source_count,
                                     const double *sources) {
  if (!transform) return IDBF_ERROR_ARGUMENT;
  idbf_error_clear(&transform->error);
  idbf_transform_choice choice = {.kind = IDBF_TRANSFORM_NUFFT, .dim = dim};
  given sides[2] = {{.count = target_count, .points = targets},
                    {.count = source_count, .points = sources}};
  for (int side = 0; side < 2; side++)
    sides[side].starts = IDBF_NEW(int64_t, transform->team.size + 1, &transform->error);
  (void)gather(transform, &choice, sides);
  for (int side = 0; side < 2; side++)
    free(sides[side].starts);
  return idbf_transform_adopt(transform, &choice);
}
