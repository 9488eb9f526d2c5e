/* The handle of a problem: its life cycle, settings and queries. */
#include "scatter/problem.h"

idbf_status idbf_scatter_create(MPI_Comm comm, idbf_scatter **scatter) {
  if (scatter) *scatter = NULL;
  if (comm == MPI_COMM_NULL) return IDBF_ERROR_ARGUMENT;
  idbf_error error = {0};
  if (!scatter) idbf_error_record(&error, IDBF_ERROR_ARGUMENT, "the handle is null");
  idbf_scatter *made = IDBF_NEW_ZEROED(idbf_scatter, 1, &error);
  if (idbf_agree(comm, &error) != IDBF_OK || !made || !scatter) {
    free(made);
    return error.status;
  }
  idbf_team_init(&made->team, comm);
  made->settings = (idbf_scatter_settings){.segments_per_wavelength = 20, .gap = 0.01};
  made->tolerance = 1e-4;
  *scatter = made;
  return IDBF_OK;
}

void idbf_scatter_destroy(idbf_scatter **scatter) {
  if (!scatter || !*scatter) return;
  idbf_shared_free(&(*scatter)->elements);
  free((*scatter)->contour_starts);
  free((*scatter)->weights);
  idbf_team_free(&(*scatter)->team);
  free(*scatter);
  *scatter = NULL;
}

const char *idbf_scatter_message(const idbf_scatter *scatter) {
  return scatter ? scatter->error.message : "the handle of the problem is null";
}

/* ---- Settings ---- */

/* Starts a setter, whose `value` is refused unless `valid`, with the words of `rule`. */
static idbf_status accept(idbf_scatter *scatter, bool valid, const char *rule, double value) {
  if (!scatter) return IDBF_ERROR_ARGUMENT;
  idbf_error_clear(&scatter->error);
  if (valid) return IDBF_OK;
  return idbf_fail(&scatter->error, IDBF_ERROR_ARGUMENT, "%s, not %.15g", rule, value);
}

/* The same for a setting that the setup fixes. */
static idbf_status accept_early(idbf_scatter *scatter, bool valid, const char *rule, double value) {
  IDBF_TRY(accept(scatter, valid, rule, value));
  if (scatter->size == 0) return IDBF_OK;
  return idbf_fail(&scatter->error, IDBF_ERROR_STATE, "this setting is fixed by the setup");
}

static bool positive(double value) {
  return value > 0 && isfinite(value);
}

idbf_status idbf_scatter_set_wavelength(idbf_scatter *scatter, double metres) {
  IDBF_TRY(accept_early(scatter, positive(metres), "the wavelength must be positive", metres));
  scatter->settings.wavelength = metres;
  return IDBF_OK;
}

idbf_status idbf_scatter_set_frequency(idbf_scatter *scatter, double hertz) {
  const bool valid = positive(hertz) && positive(IDBF_SPEED_OF_LIGHT / hertz);
  IDBF_TRY(accept_early(scatter, valid, "the frequency must be positive", hertz));
  scatter->settings.wavelength = IDBF_SPEED_OF_LIGHT / hertz;
  return IDBF_OK;
}

idbf_status idbf_scatter_set_segments_per_wavelength(idbf_scatter *scatter, double number) {
  IDBF_TRY(accept_early(scatter, positive(number), "the segments per wavelength must be positive",
                        number));
  scatter->settings.segments_per_wavelength = number;
  return IDBF_OK;
}

idbf_status idbf_scatter_set_segments(idbf_scatter *scatter, int64_t count) {
  IDBF_TRY(accept_early(scatter, count > 0, "the number of segments must be positive", count));
  scatter->settings.segments = count;
  return IDBF_OK;
}

idbf_status idbf_scatter_set_problem(idbf_scatter *scatter, idbf_scatter_problem problem) {
  IDBF_TRY(accept_early(scatter, (unsigned)problem <= IDBF_SCATTER_PROBLEM_PORT,
                        "the problem must be an idbf_scatter_problem", (int)problem));
  scatter->settings.problem = problem;
  return IDBF_OK;
}

idbf_status idbf_scatter_set_polarization(idbf_scatter *scatter, idbf_polarization polarization) {
  IDBF_TRY(accept_early(scatter, (unsigned)polarization <= IDBF_POLARIZATION_TE,
                        "the polarization must be an idbf_polarization", (int)polarization));
  scatter->settings.polarization = polarization;
  return IDBF_OK;
}

idbf_status idbf_scatter_set_formulation(idbf_scatter *scatter, idbf_formulation formulation) {
  IDBF_TRY(accept_early(scatter, (unsigned)formulation <= IDBF_FORMULATION_CFIE,
                        "the formulation must be an idbf_formulation", (int)formulation));
  scatter->settings.formulation = formulation;
  return IDBF_OK;
}

idbf_status idbf_scatter_set_quadrature(idbf_scatter *scatter, idbf_scatter_quadrature quadrature) {
  IDBF_TRY(accept_early(scatter, (unsigned)quadrature <= IDBF_SCATTER_QUADRATURE_ONE_POINT,
                        "the quadrature must be an idbf_scatter_quadrature", (int)quadrature));
  scatter->settings.quadrature = quadrature;
  return IDBF_OK;
}

idbf_status idbf_scatter_set_cfie_weight(idbf_scatter *scatter, double weight) {
  IDBF_TRY(accept_early(scatter, weight >= 0 && weight < 1,
                        "the weight of the EFIE in the CFIE must lie between 0 and 1", weight));
  scatter->settings.cfie_weight = weight;
  return IDBF_OK;
}

idbf_status idbf_scatter_set_gap(idbf_scatter *scatter, double metres) {
  IDBF_TRY(accept_early(scatter, positive(metres), "the gap must be positive", metres));
  scatter->settings.gap = metres;
  return IDBF_OK;
}

idbf_status idbf_scatter_set_plane_wave(idbf_scatter *scatter, double angle) {
  IDBF_TRY(accept(scatter, isfinite(angle), "the angle of incidence must be finite", angle));
  scatter->line_source = false;
  scatter->angle = angle;
  return IDBF_OK;
}

idbf_status idbf_scatter_set_line_source(idbf_scatter *scatter, double x, double y) {
  IDBF_TRY(accept(scatter, isfinite(x) && isfinite(y),
                  "the coordinates of a line source must be finite", isfinite(x) ? y : x));
  scatter->line_source = true;
  scatter->source[0] = x;
  scatter->source[1] = y;
  return IDBF_OK;
}

idbf_status idbf_scatter_set_tolerance(idbf_scatter *scatter, double tolerance) {
  IDBF_TRY(accept(scatter, tolerance > 0 && tolerance < 1, "the tolerance must lie between 0 and 1",
                  tolerance));
  scatter->tolerance = tolerance;
  return IDBF_OK;
}

/* ---- Queries ---- */

static idbf_status readable(const idbf_scatter *scatter) {
  if (!scatter) return IDBF_ERROR_ARGUMENT;
  return scatter->size > 0 ? IDBF_OK : IDBF_ERROR_STATE;
}

idbf_status idbf_scatter_get_layout(const idbf_scatter *scatter, int64_t *total, int64_t *first,
                                    int64_t *count) {
  IDBF_TRY(readable(scatter));
  if (total) *total = scatter->size;
  if (first) *first = scatter->first;
  if (count) *count = scatter->count;
  return IDBF_OK;
}

idbf_status idbf_scatter_get_wavelength(const idbf_scatter *scatter, double *metres,
                                        double *segments_per_wavelength) {
  IDBF_TRY(readable(scatter));
  if (metres) *metres = scatter->wavelength;
  if (segments_per_wavelength) *segments_per_wavelength = 2 * M_PI / scatter->tests.longest;
  return IDBF_OK;
}

idbf_status idbf_scatter_get_formulation(const idbf_scatter *scatter, idbf_formulation *formulation,
                                         double *weight) {
  IDBF_TRY(readable(scatter));
  if (formulation) *formulation = scatter->formulation;
  if (weight) *weight = scatter->weight;
  return IDBF_OK;
}

idbf_status idbf_scatter_get_segment(const idbf_scatter *scatter, int64_t index, double *midpoint,
                                     int64_t *contour, bool *closed, int64_t *position) {
  IDBF_TRY(readable(scatter));
  if (index < 0 || index >= scatter->size) return IDBF_ERROR_ARGUMENT;
  const idbf_element *element = scatter->tests.elements + index;
  if (midpoint) {
    midpoint[0] = element->x / scatter->wavenumber;
    midpoint[1] = element->y / scatter->wavenumber;
  }
  if (contour) *contour = element->contour;
  if (closed) *closed = element->side != 0;
  if (position) *position = element->position;
  return IDBF_OK;
}
