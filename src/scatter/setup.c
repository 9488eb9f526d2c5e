/* From a geometry and the settings to the segments and their unknowns. */
#include "geometry/cut.h"
#include "scatter/problem.h"

#include <inttypes.h>

/* Less than any solve takes for an unknown, with its factors and a few vectors. */
enum { LEAST_BYTES_PER_UNKNOWN = 512, SEGMENTS_AT_ONCE = 256 };

static idbf_status compare_settings(idbf_scatter *scatter, const idbf_outline *outline) {
  const idbf_scatter_settings *settings = &scatter->settings;
  static const char *const names[] = {"wavelength",   "number of segments per wavelength",
                                      "problem",      "number of segments",
                                      "polarization", "formulation",
                                      "quadrature",   "weight of the CFIE",
                                      "gap",          "geometry"};
  const uint64_t values[] = {idbf_bits_of(settings->wavelength),
                             idbf_bits_of(settings->segments_per_wavelength),
                             settings->problem,
                             (uint64_t)settings->segments,
                             settings->polarization,
                             settings->formulation,
                             settings->quadrature,
                             idbf_bits_of(settings->cfie_weight),
                             idbf_bits_of(settings->gap),
                             outline ? idbf_bits_of(outline->length) : 0};
  const int differing =
      idbf_first_difference(scatter->team.comm, sizeof values / sizeof *values, values);
  if (differing < 0) return IDBF_OK;
  return idbf_fail(&scatter->error, IDBF_ERROR_ARGUMENT, "the %s differs between ranks",
                   names[differing]);
}

/* The contour of a port's hole, or -1 if the outline is not a rim with one hole. */
static int64_t find_hole(const idbf_outline *outline) {
  const idbf_contour *contours = idbf_outline_contours(outline);
  if (outline->contours != 2 || outline->closed_contours != 2) return -1;
  return contours[0].depth == 1 ? 0 : contours[1].depth == 1 ? 1 : -1;
}

/* Refuses the MFIE beside an open contour, and the CFIE without a closed one. */
static idbf_status check_closed(idbf_scatter *scatter, const idbf_outline *outline) {
  const idbf_formulation formulation = scatter->settings.formulation;
  const bool mfie = formulation == IDBF_FORMULATION_MFIE;
  if (!mfie && (formulation != IDBF_FORMULATION_CFIE || outline->closed_contours)) return IDBF_OK;
  const idbf_contour *contours = idbf_outline_contours(outline);
  for (int64_t c = 0; c < outline->contours; c++) {
    if (contours[c].closed) continue;
    const idbf_run *run = idbf_outline_runs(outline) + contours[c].first_run;
    const idbf_point end = idbf_outline_vertices(outline)[run->first_vertex];
    return idbf_fail(&scatter->error, IDBF_ERROR_ARGUMENT,
                     "the %s holds on closed contours only, and the one that starts at (%g, %g) is "
                     "open: use the EFIE",
                     mfie ? "MFIE" : "CFIE", end.x, end.y);
  }
  return IDBF_OK;
}

static idbf_status check_choices(idbf_scatter *scatter, const idbf_outline *outline) {
  const idbf_scatter_settings *settings = &scatter->settings;
  const bool port = settings->problem == IDBF_SCATTER_PROBLEM_PORT;
  if (settings->wavelength == 0 && settings->segments == 0)
    return idbf_fail(&scatter->error, IDBF_ERROR_ARGUMENT,
                     "the problem needs a wavelength, a frequency or a number of segments");
  if (port && find_hole(outline) < 0)
    return idbf_fail(&scatter->error, IDBF_ERROR_ARGUMENT,
                     "a port needs two closed contours, one inside the other, as the annulus has");
  if (settings->quadrature == IDBF_SCATTER_QUADRATURE_ONE_POINT &&
      (port || settings->polarization != IDBF_POLARIZATION_TM ||
       settings->formulation > IDBF_FORMULATION_EFIE))
    return idbf_fail(&scatter->error, IDBF_ERROR_ARGUMENT,
                     "one-point entries exist for TM scattering by the EFIE only");
  return check_closed(scatter, outline);
}

static void choose_equations(idbf_scatter *scatter, const idbf_outline *outline) {
  const idbf_scatter_settings *settings = &scatter->settings;
  const bool one_point = settings->quadrature == IDBF_SCATTER_QUADRATURE_ONE_POINT;
  const idbf_polarization polarization = settings->problem == IDBF_SCATTER_PROBLEM_PORT
                                             ? IDBF_POLARIZATION_TE
                                             : settings->polarization;
  idbf_formulation formulation = settings->formulation;
  if (formulation == IDBF_FORMULATION_AUTO)
    formulation =
        outline->closed_contours && !one_point ? IDBF_FORMULATION_CFIE : IDBF_FORMULATION_EFIE;
  /* Even weights take the fewest iterations, and are as accurate as any. */
  const double weight = settings->cfie_weight > 0 ? settings->cfie_weight : 0.5;
  const bool efie = formulation == IDBF_FORMULATION_EFIE;
  scatter->polarization = polarization;
  scatter->formulation = formulation;
  scatter->any_open = outline->closed_contours < outline->contours;
  scatter->weight = efie ? 1 : formulation == IDBF_FORMULATION_MFIE ? 0 : weight;
  scatter->entries = IDBF_PICK_TUNED(idbf_entry_table, idbf_isa_choose());
  scatter->waves = IDBF_PICK_TUNED(idbf_wave_table, idbf_isa_choose());
  scatter->matrix = one_point ? scatter->entries->one_point
                    : efie    ? scatter->entries->efie[polarization]
                              : scatter->entries->cfie[polarization];
}

static idbf_status cut_outline(idbf_scatter *scatter, const idbf_outline *outline, idbf_cut *cut) {
  const idbf_scatter_settings *settings = &scatter->settings;
  scatter->wavelength = settings->wavelength;
  if (settings->segments == 0)
    return idbf_cut_by_length(outline, settings->wavelength / settings->segments_per_wavelength,
                              cut, &scatter->error);
  if (settings->wavelength == 0)
    scatter->wavelength =
        settings->segments_per_wavelength * (outline->length / (double)settings->segments);
  return idbf_cut_by_count(outline, settings->segments, cut, &scatter->error);
}

static idbf_status check_limits(idbf_scatter *scatter, const idbf_cut *cut) {
  const idbf_outline *outline = cut->outline;
  const idbf_box box = outline->bounds;
  const double reach = fmax(fmax(-box.lower.x, box.upper.x), fmax(-box.lower.y, box.upper.y));
  const double wavelengths = outline->length / scatter->wavelength;
  if (!(scatter->wavenumber * reach <= IDBF_LARGEST_PHASE))
    return idbf_fail(&scatter->error, IDBF_ERROR_LIMIT,
                     "the geometry reaches %.3g wavelengths from the origin, and the limit is %.3g",
                     reach / scatter->wavelength, IDBF_LARGEST_PHASE / (2 * M_PI));
  if (!(wavelengths >= 1e-12))
    return idbf_fail(&scatter->error, IDBF_ERROR_LIMIT,
                     "the contours are %.3g wavelengths long, and the least is 1e-12", wavelengths);
  if (outline->contours > INT32_MAX)
    return idbf_fail(&scatter->error, IDBF_ERROR_LIMIT, "there are more than 2^31 contours");
  const double share = (double)scatter->team.machine_size / scatter->team.size;
  const double bytes =
      (double)cut->segments * ((double)sizeof(idbf_element) + share * LEAST_BYTES_PER_UNKNOWN);
  const double memory = (double)idbf_machine_memory();
  if (bytes <= memory) return IDBF_OK;
  return idbf_fail(&scatter->error, IDBF_ERROR_LIMIT,
                   "%" PRId64 " segments need more than %.3g GB of memory on a machine that has "
                   "%.3g GB: use a longer wavelength, fewer segments or more machines",
                   cut->segments, bytes / 1e9, memory / 1e9);
}

/* Each closed contour is the surface of a body of its own, even inside another: the field there is
 * zero anyway, and the CFIE then has no cavity to resonate. Only a port has its field inside. */
static int side_of(const idbf_scatter *scatter, const idbf_contour *contour) {
  if (!contour->closed) return 0;
  const bool port = scatter->settings.problem == IDBF_SCATTER_PROBLEM_PORT;
  return port || contour->depth % 2 ? -contour->outward : contour->outward;
}

static void place_elements(const idbf_scatter *scatter, const idbf_cut *cut, int64_t first,
                           int64_t count, idbf_element *elements) {
  idbf_segment segments[SEGMENTS_AT_ONCE];
  const double k = scatter->wavenumber;
  idbf_cut_segments(cut, first, count, segments);
  for (int64_t i = first; i < first + count; i++) {
    const idbf_segment *s = &segments[i - first];
    const idbf_contour *contour = idbf_outline_contours(cut->outline) + s->contour;
    int64_t previous = i - 1;
    const int64_t *starts = scatter->contour_starts + s->contour;
    if (i == starts[0]) previous = contour->closed ? starts[1] - 1 : i;
    elements[i] = (idbf_element){.x = 0.5 * k * (s->start.x + s->end.x),
                                 .y = 0.5 * k * (s->start.y + s->end.y),
                                 .ax = k * (s->end.x - s->start.x),
                                 .ay = k * (s->end.y - s->start.y),
                                 .previous = previous,
                                 .position = s->position,
                                 .contour = (int32_t)s->contour,
                                 .side = side_of(scatter, contour)};
  }
}

double idbf_scale_of(const idbf_tests *tests, idbf_polarization polarization, int64_t i) {
  const idbf_element *own = tests->elements + i;
  const double h = idbf_element_length(own), e = tests->weights[own->contour], m = 1 - e;
  double re, im;
  if (polarization == IDBF_POLARIZATION_TM) {
    re = e + 2 * m / h;
    im = e * M_2_PI * (1.5 - log(IDBF_EXP_EULER * h / 2));
  } else {
    if (own->previous == i) return 0;
    const double before = idbf_element_length(tests->elements + own->previous);
    re = m * (h + before) * (2.0 / 3);
    im = e * M_2_PI * log(4 * (h + before) * (h + before) / (h * before));
  }
  return 1 / sqrt(sqrt(re * re + im * im));
}

/* The weight of the EFIE on a contour. One that is shorter than a wavelength has no resonance to
 * fear, but even weights would leave it ill conditioned: the TM MFIE all but ignores a constant
 * current, and so does the TE EFIE. Unless the user has chosen, the other equation then leads. The
 * rim of a port is nearly singular in fact, and only the EFIE keeps its capacitance exact. */
static double weight_on(const idbf_scatter *scatter, const idbf_outline *outline, int64_t c) {
  const idbf_contour *contour = idbf_outline_contours(outline) + c;
  if (!contour->closed) return 1;
  if (scatter->formulation != IDBF_FORMULATION_CFIE || scatter->settings.cfie_weight > 0)
    return scatter->weight;
  double length = 0;
  for (int64_t r = contour->first_run; r < contour->first_run + contour->runs; r++)
    for (int64_t side = 0; side < idbf_outline_runs(outline)[r].sides; side++)
      length += idbf_outline_side_length(outline, r, side);
  const double size = fmin(1, length / scatter->wavelength);
  const bool rim = scatter->settings.problem == IDBF_SCATTER_PROBLEM_PORT && contour->depth == 0;
  if (rim || scatter->polarization == IDBF_POLARIZATION_TM) return 1 / (1 + size);
  return size * size / (1 + size * size);
}

static void list_contours(idbf_scatter *scatter, const idbf_cut *cut) {
  const int64_t contours = cut->outline->contours;
  free(scatter->contour_starts);
  free(scatter->weights);
  int64_t *starts = IDBF_NEW(int64_t, contours + 1, &scatter->error);
  double *weights = IDBF_NEW(double, contours, &scatter->error);
  for (int64_t c = 0; starts && c <= contours; c++)
    starts[c] = idbf_cut_contour_start(cut, c);
  for (int64_t c = 0; weights && c < contours; c++)
    weights[c] = weight_on(scatter, cut->outline, c);
  scatter->tests.contour_starts = scatter->contour_starts = starts;
  scatter->tests.weights = scatter->weights = weights;
}

static idbf_status make_elements(idbf_scatter *scatter, const idbf_cut *cut) {
  idbf_shared *shared = &scatter->elements;
  IDBF_TRY(idbf_shared_create(&scatter->team, cut->segments, sizeof(idbf_element), shared,
                              &scatter->error));
  idbf_element *elements = shared->data;
  scatter->tests.elements = elements;
  const int64_t first = idbf_share(cut->segments, shared->writer, shared->writers);
  const int64_t last = idbf_share(cut->segments, shared->writer + 1, shared->writers);
  for (int64_t i = first; i < last; i += SEGMENTS_AT_ONCE)
    place_elements(scatter, cut, i, idbf_min(SEGMENTS_AT_ONCE, last - i), elements);
  idbf_shared_sync(&scatter->team, shared);
  for (int64_t i = first; i < last; i++)
    elements[i].scale = idbf_scale_of(&scatter->tests, scatter->polarization, i);
  idbf_shared_sync(&scatter->team, shared);
  return IDBF_OK;
}

static void measure_hole(idbf_scatter *scatter, const idbf_cut *cut) {
  const int64_t hole = find_hole(cut->outline);
  scatter->hole_first = idbf_cut_contour_start(cut, hole);
  scatter->hole_count = idbf_cut_contour_start(cut, hole + 1) - scatter->hole_first;
  double length = 0;
  for (int64_t i = 0; i < scatter->count; i++)
    if (idbf_own_elements(scatter)[i].contour == hole)
      length += idbf_element_length(idbf_own_elements(scatter) + i);
  MPI_Allreduce(&length, &scatter->hole_length, 1, MPI_DOUBLE, MPI_SUM, scatter->team.comm);
}

idbf_status idbf_scatter_setup(idbf_scatter *scatter, const idbf_geometry *geometry) {
  if (!scatter) return IDBF_ERROR_ARGUMENT;
  idbf_error_clear(&scatter->error);
  if (scatter->size > 0)
    return idbf_fail(&scatter->error, IDBF_ERROR_STATE, "the problem is set up already");
  const idbf_outline *outline = geometry ? idbf_geometry_outline(geometry) : NULL;
  IDBF_TRY(compare_settings(scatter, outline));
  if (!outline)
    return idbf_fail(&scatter->error, IDBF_ERROR_ARGUMENT, "the geometry has no contours");
  IDBF_TRY(check_choices(scatter, outline));
  choose_equations(scatter, outline);

  idbf_cut cut;
  if (cut_outline(scatter, outline, &cut) == IDBF_OK) {
    scatter->wavenumber = 2 * M_PI / scatter->wavelength;
    if (check_limits(scatter, &cut) == IDBF_OK) list_contours(scatter, &cut);
  }
  const idbf_status status = make_elements(scatter, &cut); /* agrees on the errors so far */
  if (status == IDBF_OK) {
    const idbf_team *team = &scatter->team;
    scatter->size = cut.segments;
    scatter->first = idbf_share(cut.segments, team->rank, team->size);
    scatter->count = idbf_share(cut.segments, team->rank + 1, team->size) - scatter->first;
    scatter->bounds = outline->bounds;
    scatter->length = scatter->wavenumber * outline->length;
    scatter->tests.longest = scatter->wavenumber * cut.longest;
    if (scatter->settings.problem == IDBF_SCATTER_PROBLEM_PORT) measure_hole(scatter, &cut);
  }
  idbf_cut_free(&cut);
  return status;
}
