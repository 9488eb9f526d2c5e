/* From the options to a problem that is set up. */
#include "job.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { MOST_ANGLES = 10000000, MOST_GRID_POINTS = 100000000, FEWEST_PER_WAVELENGTH = 6 };

static const char *const polarizations[] = {"tm", "te", NULL};
static const char *const formulations[] = {"efie", "mfie", "cfie", NULL};
static const char *const quadratures[] = {"galerkin", "one_point", NULL};
static const char *const problems[] = {"scattering", "port", NULL};
static const char *const solvers[] = {"gmres", "dense", "none", NULL};

#define GEOMETRY_CHECK(geometry, call) DRIVER_CHECK(call, idbf_geometry_message(geometry))

/* Refuses an option that would have no effect. */
static void refuse(const char *name, bool pointless, const char *why) {
  if (pointless && driver_given(name)) driver_fail(DRIVER_BAD_INPUT, "%s %s", name, why);
}

static void refuse_conflicts(const scatter_job *job) {
  const bool shape = driver_given("-shape");
  if (!shape && !driver_given("-geometry"))
    driver_fail(DRIVER_BAD_INPUT,
                "give the scatterer with -shape NAME or -geometry FILE; see -help");
  refuse("-geometry", shape, "and -shape exclude each other");
  refuse("-closed", shape, "is for -geometry, not for a built-in shape");
  refuse("-blank_lines", shape, "is for -geometry, not for a built-in shape");
  refuse("-n", !shape,
         "is for built-in shapes: a file is cut by -wavelength or -frequency, and -ppw");
  refuse("-inner_radius", strcasecmp(driver_text("-shape", ""), "annulus"),
         "is for -shape annulus");
  refuse("-frequency", driver_given("-wavelength"), "and -wavelength exclude each other");
  refuse("-gap", !job->port, "is for -problem port");
  refuse("-line_source", job->port, "is not for -problem port, which has its own feed");
  refuse("-monostatic", job->port && job->monostatic, "is not for -problem port");
  refuse("-line_source", job->monostatic, "and -monostatic exclude each other");
  refuse("-incidence", driver_given("-line_source"), "and -line_source exclude each other");
  refuse("-field_box", !driver_given("-field"), "needs -field");
  refuse("-field", job->solver == SOLVER_NONE, "needs a solution, and -solver none gives none");
  refuse("-idbf_save", job->solver == SOLVER_DENSE, "is not for -solver dense");
  refuse("-idbf_load", job->solver == SOLVER_DENSE, "is not for -solver dense");
  if (!driver_given("-wavelength") && !driver_given("-frequency") && !driver_given("-n"))
    driver_fail(DRIVER_BAD_INPUT, "give the wave with -wavelength L or -frequency HZ%s",
                shape ? ", or the size with -n N" : "");
}

/* Job scripts pass one set of options to many runs, so these are no errors. */
static void warn_of_unused(const scatter_job *job) {
  static const char *const not_for_ports[] = {"-polarization", "-incidence", "-angles"};
  for (int i = 0; job->port && i < 3; i++)
    if (driver_given(not_for_ports[i]))
      driver_warn("%s has no effect on -problem port", not_for_ports[i]);
  if (job->monostatic && driver_given("-incidence"))
    driver_warn("-incidence has no effect with -monostatic, where -angles are the incidences");
  if (driver_given("-ppw") && driver_given("-n") &&
      (driver_given("-wavelength") || driver_given("-frequency")))
    driver_warn("-ppw has no effect, since -n and the wave fix the segments per wavelength");
}

static void read_angles(scatter_job *job) {
  double range[3] = {0, 359, 360};
  (void)driver_reals("-angles", ':', 3, range);
  if (range[2] != floor(range[2]) || range[2] < 1 || range[2] > MOST_ANGLES)
    driver_fail(DRIVER_BAD_INPUT, "-angles takes FIRST:LAST:COUNT with a whole COUNT from 1 to %d",
                MOST_ANGLES);
  if (fmax(fabs(range[0]), fabs(range[1])) > 1e9)
    driver_fail(DRIVER_BAD_INPUT, "-angles takes angles of at most 1e9 degrees");
  job->angle_count = (int64_t)range[2];
  job->angles = driver_allocate(job->angle_count, sizeof *job->angles);
  for (int64_t j = 0; j < job->angle_count; j++)
    job->angles[j] = range[0] + (range[1] - range[0]) * (double)j / fmax(1, range[2] - 1);
}

static void read_excitation(scatter_job *job) {
  double source[2];
  job->incidence = driver_real("-incidence", 0);
  if (job->monostatic) job->incidence = job->angles[job->angle_count - 1];
  if (job->port) {
    report_text("excitation", "port");
  } else if (driver_reals("-line_source", ',', 2, source)) {
    SCATTER_CHECK(job, idbf_scatter_set_line_source(job->scatter, source[0], source[1]));
    report_text("excitation", "line_source");
    report_real("source_x", source[0]);
    report_real("source_y", source[1]);
  } else {
    SCATTER_CHECK(job, idbf_scatter_set_plane_wave(job->scatter, job->incidence));
    report_text("excitation", "plane_wave");
    report_real("incidence", job->incidence);
  }
}

static void read_settings(scatter_job *job) {
  idbf_scatter *scatter = job->scatter;
  if (driver_given("-wavelength"))
    SCATTER_CHECK(job, idbf_scatter_set_wavelength(scatter, driver_positive("-wavelength", 1)));
  if (driver_given("-frequency"))
    SCATTER_CHECK(job, idbf_scatter_set_frequency(scatter, driver_positive("-frequency", 1)));
  if (driver_given("-n"))
    SCATTER_CHECK(job,
                  idbf_scatter_set_segments(scatter, driver_integer("-n", 1, 1, IDBF_MAX_SIZE)));
  if (driver_given("-cfie_weight"))
    SCATTER_CHECK(job, idbf_scatter_set_cfie_weight(scatter, driver_positive("-cfie_weight", 1)));
  SCATTER_CHECK(job,
                idbf_scatter_set_segments_per_wavelength(scatter, driver_positive("-ppw", 20)));
  SCATTER_CHECK(job, idbf_scatter_set_gap(scatter, driver_positive("-gap", 0.01)));
  SCATTER_CHECK(job, idbf_scatter_set_tolerance(scatter, driver_real("-idbf_tol", 1e-4)));
  const int polarization = driver_choice("-polarization", 0, polarizations);
  const int quadrature = driver_choice("-quadrature", 0, quadratures);
  const int formulation = driver_choice("-formulation", -1, formulations) + IDBF_FORMULATION_EFIE;
  SCATTER_CHECK(job, idbf_scatter_set_problem(scatter, (idbf_scatter_problem)job->port));
  SCATTER_CHECK(job, idbf_scatter_set_polarization(scatter, (idbf_polarization)polarization));
  SCATTER_CHECK(job, idbf_scatter_set_quadrature(scatter, (idbf_scatter_quadrature)quadrature));
  SCATTER_CHECK(job, idbf_scatter_set_formulation(scatter, (idbf_formulation)formulation));
  report_text("problem", problems[job->port]);
  report_text("polarization", job->port ? NULL : polarizations[polarization]);
  report_text("quadrature", quadratures[quadrature]);
  report_text("solver", solvers[job->solver]);
  report_bool("monostatic", job->monostatic);
  if (job->port) report_real("gap", driver_positive("-gap", 0.01));
}

static idbf_geometry *read_geometry(void) {
  static const char *const meanings[] = {"split", "ignore", NULL};
  const int blank_lines = driver_choice("-blank_lines", -1, meanings) + IDBF_BLANK_LINES_SPLIT;
  const char *name = driver_text("-shape", driver_text("-geometry", NULL));
  idbf_geometry *geometry;
  driver_check(idbf_geometry_create(PETSC_COMM_WORLD, &geometry), NULL);
  GEOMETRY_CHECK(geometry, idbf_geometry_set_closed(geometry, driver_flag("-closed")));
  GEOMETRY_CHECK(geometry, idbf_geometry_set_blank_lines(geometry, (idbf_blank_lines)blank_lines));
  GEOMETRY_CHECK(geometry,
                 idbf_geometry_set_inner_radius(geometry, driver_real("-inner_radius", 0.1)));
  GEOMETRY_CHECK(geometry, driver_given("-shape") ? idbf_geometry_use_shape(geometry, name)
                                                  : idbf_geometry_read(geometry, name));
  const int64_t open = idbf_geometry_open_contours(geometry);
  const int64_t closed = idbf_geometry_closed_contours(geometry);
  report_text("geometry", name);
  report_integer("open_contours", open);
  report_integer("closed_contours", closed);
  driver_summary("geometry", "%s: %" PRId64 " open and %" PRId64 " closed contour%s, %.6g m long",
                 name, open, closed, closed == 1 ? "" : "s", idbf_geometry_length(geometry));
  if (*idbf_geometry_note(geometry)) {
    report_text("geometry_note", idbf_geometry_note(geometry));
    driver_summary("note", "%s", idbf_geometry_note(geometry));
  }
  return geometry;
}

/* The contours and a line source, with a margin. */
static void surround(const scatter_job *job, const idbf_geometry *geometry, double *box) {
  double source[2];
  const bool has_source = driver_reals("-line_source", ',', 2, source);
  for (int axis = 0; axis < 2; axis++) {
    box[2 * axis] =
        fmin(idbf_geometry_lower_bound(geometry, axis), has_source ? source[axis] : NAN);
    box[2 * axis + 1] =
        fmax(idbf_geometry_upper_bound(geometry, axis), has_source ? source[axis] : NAN);
  }
  const double margin = (job->port ? 0.02 : 0.4) * fmax(box[1] - box[0], box[3] - box[2]);
  for (int side = 0; side < 4; side++)
    box[side] += side % 2 ? margin : -margin;
}

static void read_grid(scatter_job *job, const idbf_geometry *geometry, double wavelength) {
  if (!driver_given("-field")) return;
  double *box = job->grid_box, points[2];
  if (!driver_reals("-field_box", ',', 4, box)) surround(job, geometry, box);
  if (box[0] > box[1] || box[2] > box[3])
    driver_fail(DRIVER_BAD_INPUT, "-field_box takes X0,X1,Y0,Y1 with X0 <= X1 and Y0 <= Y1");
  if (fmax(fmax(-box[0], box[1]), fmax(-box[2], box[3])) > 1e11 * wavelength)
    driver_fail(DRIVER_BAD_INPUT, "-field_box reaches more than 1e11 wavelengths from the origin");
  const bool both = strchr(driver_text("-field", ""), ',');
  (void)driver_reals("-field", ',', both ? 2 : 1, points);
  const double aspect = box[1] > box[0] ? (box[3] - box[2]) / (box[1] - box[0]) : 1;
  if (!both) points[1] = 1 + round((points[0] - 1) * aspect);
  if (points[0] != floor(points[0]) || points[1] != floor(points[1]) ||
      !(fmin(points[0], points[1]) >= 1 && points[0] * points[1] <= MOST_GRID_POINTS))
    driver_fail(DRIVER_BAD_INPUT, "-field takes whole numbers from 1 on, for at most %d points",
                MOST_GRID_POINTS);
  job->grid[0] = (int64_t)points[0];
  job->grid[1] = (int64_t)points[1];
}

static void describe(const scatter_job *job, const idbf_geometry *geometry) {
  static const char *const capitals[] = {"EFIE", "MFIE", "CFIE"};
  double wavelength, density, weight;
  idbf_formulation formulation;
  SCATTER_CHECK(job, idbf_scatter_get_wavelength(job->scatter, &wavelength, &density));
  SCATTER_CHECK(job, idbf_scatter_get_formulation(job->scatter, &formulation, &weight));
  refuse("-cfie_weight", formulation != IDBF_FORMULATION_CFIE,
         "is for the CFIE, which is not in use");
  report_integer("n", job->size);
  report_real("wavelength", wavelength);
  report_real("segments_per_wavelength", density);
  report_text("formulation", formulations[formulation - IDBF_FORMULATION_EFIE]);
  report_real("cfie_weight", weight);
  const bool te = driver_choice("-polarization", 0, polarizations) == IDBF_POLARIZATION_TE;
  driver_summary("problem", "%s %s, wavelength %.6g m, %" PRId64 " segments, %.3g per wavelength",
                 job->port ? "port"
                 : te      ? "TE"
                           : "TM",
                 capitals[formulation - IDBF_FORMULATION_EFIE], wavelength, job->size, density);
  /* Its far field is then a small difference between large currents. */
  const double size = idbf_geometry_length(geometry) / wavelength;
  if (te && !job->port && idbf_geometry_closed_contours(geometry) > 0 && size < 2e-3 &&
      (formulation != IDBF_FORMULATION_EFIE || job->solver != SOLVER_DENSE))
    driver_warn("the contours are only %.2g wavelengths long, where the TE far field of a closed "
                "one loses accuracy: use -formulation efie -solver dense",
                size);
  if (density < FEWEST_PER_WAVELENGTH * (1 - 1e-9))
    driver_warn("only %.3g segments per wavelength: fewer than %d give results that cannot be "
                "trusted",
                density, FEWEST_PER_WAVELENGTH);
}

void read_problem(scatter_job *job) {
  job->port = driver_choice("-problem", 0, problems) == IDBF_SCATTER_PROBLEM_PORT;
  job->solver = (solver_kind)driver_choice("-solver", SOLVER_GMRES, solvers);
  job->monostatic = driver_flag("-monostatic");
  refuse_conflicts(job);
  driver_check(idbf_scatter_create(PETSC_COMM_WORLD, &job->scatter), NULL);
  read_angles(job);
  read_settings(job);
  read_excitation(job);
  idbf_geometry *geometry = read_geometry();
  SCATTER_CHECK(job, idbf_scatter_setup(job->scatter, geometry));
  SCATTER_CHECK(job, idbf_scatter_get_layout(job->scatter, &job->size, &job->first, &job->count));
  double wavelength;
  SCATTER_CHECK(job, idbf_scatter_get_wavelength(job->scatter, &wavelength, NULL));
  read_grid(job, geometry, wavelength);
  describe(job, geometry);
  idbf_geometry_destroy(&geometry);
  warn_of_unused(job);
}
