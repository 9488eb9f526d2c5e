/* Far fields, and total fields at points. */
#include "base/random.h"
#include "scatter/sum.h"

enum { MOST_ANGLES = 1 << 28 };

/* A butterfly costs about as much for each row and each column as this many entries do. */
enum { FAR_FIELD_COST = 2500, FIELD_COST = 5000 };

/* The sign with which the unknowns radiate. */
static double sign_of(const idbf_scatter *scatter) {
  return scatter->polarization == IDBF_POLARIZATION_TM ? -1 : 1;
}

/* H0(k r) tends to sqrt(2 / (pi k r)) exp(j pi / 4 - j k r). */
static idbf_complex far_factor(const idbf_scatter *scatter) {
  return sign_of(scatter) * (1 + I) / sqrt(M_PI * scatter->wavenumber);
}

idbf_complex idbf_scatter_own_far_field(const idbf_scatter *scatter, double angle,
                                        const idbf_complex *x) {
  double direction[2];
  idbf_direction(angle, direction);
  const idbf_block_source source =
      idbf_radiation(scatter, scatter->waves->plane_waves[scatter->polarization], direction);
  idbf_complex sum;
  idbf_own_sums(scatter, &source, x, 0, 1, &sum);
  return far_factor(scatter) * sum;
}

idbf_status idbf_scatter_check_angles(idbf_scatter *scatter, int64_t count, const double *angles) {
  if (scatter->settings.problem == IDBF_SCATTER_PROBLEM_PORT)
    return idbf_fail(&scatter->error, IDBF_ERROR_STATE, "a port has no far field");
  uint64_t hash = (uint64_t)count;
  bool finite = true;
  for (int64_t j = 0; count <= MOST_ANGLES && j < count; j++) {
    hash = idbf_random_bits(hash, idbf_bits_of(angles[j]));
    finite = finite && isfinite(angles[j]);
  }
  if (idbf_first_difference(scatter->team.comm, 1, &hash) >= 0)
    return idbf_fail(&scatter->error, IDBF_ERROR_ARGUMENT, "the angles differ between ranks");
  if (count > MOST_ANGLES)
    return idbf_fail(&scatter->error, IDBF_ERROR_LIMIT, "there are more than 2^28 angles");
  if (finite) return IDBF_OK;
  return idbf_fail(&scatter->error, IDBF_ERROR_NOT_FINITE, "an angle is NaN or infinite");
}

static idbf_sum_method cheaper_method(int64_t rows, int64_t columns, double entries) {
  const double direct = (double)rows * (double)columns;
  return direct > entries * (double)(rows + columns) ? IDBF_SUM_BUTTERFLY : IDBF_SUM_DIRECT;
}

idbf_status idbf_scatter_far_field(idbf_scatter *scatter, const idbf_complex *x, int64_t count,
                                   const double *angles, idbf_complex *far) {
  if (!scatter) return IDBF_ERROR_ARGUMENT;
  const bool given = (x || scatter->count == 0) && (count == 0 || (count > 0 && angles && far));
  IDBF_TRY(idbf_scatter_begin(scatter, given ? NULL : "an array is null, or the count negative"));
  IDBF_TRY(idbf_scatter_check_angles(scatter, count, angles));
  IDBF_TRY(idbf_scatter_compare_excitation(scatter));
  if (count == 0) return IDBF_OK;
  const idbf_team *team = &scatter->team;
  const int64_t first = idbf_share(count, team->rank, team->size);
  const int64_t own = idbf_share(count, team->rank + 1, team->size) - first;
  double *directions = IDBF_NEW(double, 2 * own, &scatter->error);
  for (int64_t j = 0; directions && j < own; j++)
    idbf_direction(angles[first + j], directions + 2 * j);
  const idbf_status status = idbf_sum(scatter, scatter->waves->plane_waves[scatter->polarization],
                                      cheaper_method(scatter->size, count, FAR_FIELD_COST), x, own,
                                      directions, far + first);
  free(directions);
  IDBF_TRY(status);
  for (int64_t j = 0; j < count; j++)
    far[j] = j >= first && j < first + own ? far_factor(scatter) * far[j] : 0;
  MPI_Allreduce(MPI_IN_PLACE, far, 2 * (int)count, MPI_DOUBLE, MPI_SUM, team->comm);
  return IDBF_OK;
}

/* At a point in radians. */
static idbf_complex incident_field(const idbf_scatter *scatter, const double *direction,
                                   const double *point) {
  if (!scatter->line_source) return cexp(I * (direction[0] * point[0] + direction[1] * point[1]));
  const double k = scatter->wavenumber;
  const double r = hypot(point[0] - k * scatter->source[0], point[1] - k * scatter->source[1]);
  return r > 0 ? (j0(r) - I * y0(r)) : 0;
}

/* Collective. The field of the feed alone, which its segments radiate as TM currents do. */
static idbf_status feed_field(idbf_scatter *scatter, idbf_sum_method method, int64_t count,
                              const double *points, idbf_complex *values) {
  idbf_complex *strengths = IDBF_NEW(idbf_complex, scatter->count, &scatter->error);
  for (int64_t i = 0; strengths && i < scatter->count; i++)
    strengths[i] =
        idbf_scatter_feed(scatter, scatter->first + i) / idbf_own_elements(scatter)[i].scale;
  const idbf_status status = idbf_sum(scatter, scatter->entries->line_sources[IDBF_POLARIZATION_TM],
                                      method, strengths, count, points, values);
  free(strengths);
  return status;
}

/* Collective. Points among the contours make the blocks of a butterfly singular, and it is then
 * slower than the direct sum. So it serves those that lie off to one side. */
static idbf_sum_method method_for_points(const idbf_scatter *scatter, int64_t count,
                                         const double *points) {
  const idbf_point lower = scatter->bounds.lower, upper = scatter->bounds.upper;
  double gaps[4] = {INFINITY, INFINITY, INFINITY, INFINITY};
  for (int64_t j = 0; j < count; j++) {
    const double x = points[2 * j] / scatter->wavenumber,
                 y = points[2 * j + 1] / scatter->wavenumber;
    const double own[4] = {lower.x - x, x - upper.x, lower.y - y, y - upper.y};
    for (int side = 0; side < 4; side++)
      gaps[side] = fmin(gaps[side], own[side]);
  }
  MPI_Allreduce(MPI_IN_PLACE, gaps, 4, MPI_DOUBLE, MPI_MIN, scatter->team.comm);
  MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPI_INT64_T, MPI_SUM, scatter->team.comm);
  const double gap = fmax(fmax(gaps[0], gaps[1]), fmax(gaps[2], gaps[3]));
  if (gap < 0.05 * fmax(upper.x - lower.x, upper.y - lower.y)) return IDBF_SUM_DIRECT;
  return cheaper_method(scatter->size, count, FIELD_COST);
}

static idbf_status total_field(idbf_scatter *scatter, const idbf_complex *x, int64_t count,
                               const double *points, idbf_complex *scattered,
                               idbf_complex *values) {
  const idbf_sum_method method = method_for_points(scatter, count, points);
  IDBF_TRY(idbf_sum(scatter, scatter->entries->line_sources[scatter->polarization], method, x,
                    count, points, scattered));
  if (scatter->settings.problem == IDBF_SCATTER_PROBLEM_PORT) {
    IDBF_TRY(feed_field(scatter, method, count, points, values));
  } else {
    double direction[2];
    idbf_direction(scatter->angle, direction);
    for (int64_t j = 0; j < count; j++)
      values[j] = incident_field(scatter, direction, points + 2 * j);
  }
  for (int64_t j = 0; j < count; j++)
    values[j] += sign_of(scatter) * scattered[j];
  return IDBF_OK;
}

idbf_status idbf_scatter_field(idbf_scatter *scatter, const idbf_complex *x, int64_t count,
                               const double *points, idbf_complex *values) {
  if (!scatter) return IDBF_ERROR_ARGUMENT;
  const bool given = (x || scatter->count == 0) && (count == 0 || (count > 0 && points && values));
  IDBF_TRY(idbf_scatter_begin(scatter, given ? NULL : "an array is null, or the count negative"));
  IDBF_TRY(idbf_scatter_compare_excitation(scatter));
  double *radians = idbf_allocate(count, 2 * sizeof(double), &scatter->error);
  idbf_complex *scattered = IDBF_NEW(idbf_complex, count, &scatter->error);
  for (int64_t j = 0; radians && j < 2 * count; j++) {
    radians[j] = scatter->wavenumber * points[j];
    if (!(fabs(radians[j]) <= IDBF_LARGEST_PHASE))
      idbf_error_record(&scatter->error,
                        isfinite(points[j]) ? IDBF_ERROR_LIMIT : IDBF_ERROR_NOT_FINITE,
                        "a point of the field has the coordinate %g, and the limit is %.3g",
                        points[j], IDBF_LARGEST_PHASE / scatter->wavenumber);
  }
  idbf_status status = idbf_team_agree(&scatter->team, &scatter->error);
  if (status == IDBF_OK && radians && scattered)
    status = total_field(scatter, x, count, radians, scattered, values);
  free(radians);
  free(scattered);
  return status;
}
