/* Right-hand sides: plane waves, line sources and the feed of a port. */
#include "scatter/sum.h"

/* From this many segments on the hole, compressing the feed costs less than summing it. */
enum { LONG_HOLE = 2048, FEED_ROWS = 32, FEED_COLUMNS = 64 };

void idbf_direction(double angle, double *direction) {
  /* Reduced in degrees, so that the axes are exact. */
  int quadrant;
  const double rest = remquo(angle, 90, &quadrant) * (M_PI / 180), c = cos(rest), s = sin(rest);
  const double cosines[4] = {c, -s, -c, s};
  direction[0] = cosines[(unsigned)quadrant % 4];
  direction[1] = cosines[((unsigned)quadrant + 3) % 4];
}

void idbf_scatter_test_wave(const idbf_scatter *scatter, double angle, idbf_complex *b) {
  double direction[2];
  idbf_direction(angle, direction);
  idbf_block_source source = {scatter->waves->plane_waves[scatter->polarization], scatter->tests};
  source.tests.points = direction;
  idbf_own_column(scatter, &source, 0, b);
}

/* Collective. Whether a closed contour surrounds a point: each turns once about it towards its own
 * side. */
static bool enclosed(const idbf_scatter *scatter, const double *point) {
  double angle = 0;
  for (int64_t i = 0; i < scatter->count; i++) {
    const idbf_element *e = idbf_own_elements(scatter) + i;
    const double dx = e->x - point[0], dy = e->y - point[1];
    if (e->side)
      angle += e->side * atan2(dx * e->ay - dy * e->ax,
                               dx * dx + dy * dy - (e->ax * e->ax + e->ay * e->ay) / 4);
  }
  MPI_Allreduce(MPI_IN_PLACE, &angle, 1, MPI_DOUBLE, MPI_SUM, scatter->team.comm);
  return angle > 0.1;
}

static idbf_status test_line_source(idbf_scatter *scatter, idbf_complex *b) {
  const double k = scatter->wavenumber, point[2] = {k * scatter->source[0], k * scatter->source[1]};
  if (!(hypot(point[0], point[1]) <= IDBF_LARGEST_PHASE))
    return idbf_fail(&scatter->error, IDBF_ERROR_LIMIT,
                     "the line source is more than %.3g wavelengths from the origin",
                     IDBF_LARGEST_PHASE / (2 * M_PI));
  if (scatter->formulation != IDBF_FORMULATION_EFIE && enclosed(scatter, point))
    return idbf_fail(&scatter->error, IDBF_ERROR_ARGUMENT,
                     "the line source at (%g, %g) is inside a closed contour: move it out, or use "
                     "the EFIE to treat the contour as a hollow shell",
                     scatter->source[0], scatter->source[1]);
  idbf_block_source source = {scatter->entries->line_sources[scatter->polarization],
                              scatter->tests};
  source.tests.points = point;
  idbf_own_column(scatter, &source, 0, b);
  return IDBF_OK;
}

/* A current I into plates a gap d apart makes dV/dn = -j k eta d I / perimeter, which radiates
 * through the Green function -j H0 / 4 with a minus sign. */
double idbf_scatter_feed(const idbf_scatter *scatter, int64_t segment) {
  if (segment < scatter->hole_first || segment >= scatter->hole_first + scatter->hole_count)
    return 0;
  const double share =
      idbf_element_length(scatter->tests.elements + segment) / scatter->hole_length;
  return scatter->wavenumber * IDBF_VACUUM_IMPEDANCE * scatter->settings.gap * share / 4;
}

static void sum_feed(const idbf_scatter *scatter, idbf_complex *b) {
  int64_t rows[FEED_ROWS], cols[FEED_COLUMNS];
  idbf_complex block[FEED_ROWS * FEED_COLUMNS];
  for (int64_t i = 0; i < scatter->count; i++)
    b[i] = 0;
  for (int64_t i = 0; i < scatter->count; i += FEED_ROWS) {
    const int64_t m = idbf_enumerate(scatter->first + i, scatter->count - i, FEED_ROWS, rows);
    for (int64_t j = 0; j < scatter->hole_count; j += FEED_COLUMNS) {
      const int64_t n =
          idbf_enumerate(scatter->hole_first + j, scatter->hole_count - j, FEED_COLUMNS, cols);
      scatter->entries->feed(&scatter->tests, m, n, rows, cols, block);
      for (int64_t c = 0; c < n; c++) {
        const double strength = idbf_scatter_feed(scatter, cols[c]);
        for (int64_t r = 0; r < m; r++)
          b[i + r] += strength * block[r + m * c];
      }
    }
  }
}

static idbf_status compress_feed(idbf_scatter *scatter, idbf_complex *b) {
  idbf_block_source source = {scatter->entries->feed, scatter->tests};
  idbf_complex *strengths = IDBF_NEW(idbf_complex, scatter->count, &scatter->error);
  for (int64_t i = 0; strengths && i < scatter->count; i++)
    strengths[i] = idbf_scatter_feed(scatter, scatter->first + i);
  idbf_operator *op;
  idbf_status status = idbf_scatter_create_operator(scatter, true, idbf_block_kernel, &source, &op);
  if (status == IDBF_OK)
    status = idbf_scatter_apply_once(scatter, &op, IDBF_FORWARD, strengths, b, scatter->count);
  free(strengths);
  return status;
}

static idbf_status test_feed(idbf_scatter *scatter, idbf_complex *b) {
  if (scatter->hole_count >= LONG_HOLE) {
    const idbf_status status = compress_feed(scatter, b);
    if (status != IDBF_MISSED_TOLERANCE) return status;
  }
  sum_feed(scatter, b);
  return IDBF_OK;
}

idbf_status idbf_scatter_compare_excitation(idbf_scatter *scatter) {
  const uint64_t values[] = {
      idbf_bits_of(scatter->tolerance), scatter->line_source,
      idbf_bits_of(scatter->line_source ? scatter->source[0] : scatter->angle),
      idbf_bits_of(scatter->line_source ? scatter->source[1] : 0)};
  const int differing = idbf_first_difference(scatter->team.comm, 4, values);
  if (differing < 0) return IDBF_OK;
  return idbf_fail(&scatter->error, IDBF_ERROR_ARGUMENT, "the %s differs between ranks",
                   differing == 0 ? "tolerance" : "incident field");
}

idbf_status idbf_scatter_right_hand_side(idbf_scatter *scatter, idbf_complex *b) {
  if (!scatter) return IDBF_ERROR_ARGUMENT;
  IDBF_TRY(idbf_scatter_begin(scatter, b || scatter->count == 0 ? NULL : "the vector is null"));
  IDBF_TRY(idbf_scatter_compare_excitation(scatter));
  if (scatter->settings.problem == IDBF_SCATTER_PROBLEM_PORT) return test_feed(scatter, b);
  if (scatter->line_source) return test_line_source(scatter, b);
  idbf_scatter_test_wave(scatter, scatter->angle, b);
  return IDBF_OK;
}
