/* A scattering problem, as the files of this layer and the solvers see it. */
#ifndef IDBF_SCATTER_PROBLEM_H
#define IDBF_SCATTER_PROBLEM_H

#include "base/memory.h"
#include "geometry/point.h"
#include "parallel/shared.h"
#include "scatter/entries.h"

#include <complex.h>
#include <idbf_scatter.h>

#define IDBF_SPEED_OF_LIGHT 299792458.0
#define IDBF_VACUUM_IMPEDANCE 376.730313668

/* The farthest from the origin that a point may lie, in radians: a phase has four digits there. */
#define IDBF_LARGEST_PHASE 1e12

typedef struct idbf_scatter_settings {
  double wavelength; /* 0 if not set */
  double segments_per_wavelength;
  int64_t segments; /* 0 if not set */
  idbf_scatter_problem problem;
  idbf_polarization polarization;
  idbf_formulation formulation;
  idbf_scatter_quadrature quadrature;
  double cfie_weight, gap;
} idbf_scatter_settings;

struct idbf_scatter {
  idbf_team team;
  idbf_error error;
  idbf_scatter_settings settings;
  double tolerance;
  bool line_source; /* else a plane wave */
  double angle, source[2];

  /* From the setup. */
  int64_t size; /* 0 before it */
  int64_t first, count;
  double wavelength, wavenumber;
  idbf_polarization polarization; /* a port's equations are those of TE */
  idbf_formulation formulation;
  double weight;   /* of the EFIE on a closed contour that is not small */
  double length;   /* of all contours, in radians */
  idbf_box bounds; /* in metres */
  bool any_open;
  int64_t hole_first, hole_count; /* the segments of a port's hole */
  double hole_length;             /* in radians */
  idbf_shared elements;
  int64_t *contour_starts;
  double *weights;
  idbf_tests tests;
  idbf_block_fn *matrix;
  const idbf_entry_kernels *entries;
  const idbf_wave_kernels *waves;
};

static inline const idbf_element *idbf_own_elements(const idbf_scatter *scatter) {
  return scatter->tests.elements + scatter->first;
}

/* Starts a collective call on a problem that must be set up, and agrees on `mistake`, which is null
 * or says what is wrong with this rank's arguments. */
static inline idbf_status idbf_scatter_begin(idbf_scatter *scatter, const char *mistake) {
  idbf_error_clear(&scatter->error);
  if (scatter->size == 0)
    return idbf_fail(&scatter->error, IDBF_ERROR_STATE, "call idbf_scatter_setup first");
  if (mistake) idbf_error_record(&scatter->error, IDBF_ERROR_ARGUMENT, "%s", mistake);
  const idbf_status status = idbf_team_agree(&scatter->team, &scatter->error);
  return status == IDBF_OK && mistake ? IDBF_ERROR_ARGUMENT : status;
}

/* Collective. Fails unless the ranks agree on the incident field and the tolerance. */
idbf_status idbf_scatter_compare_excitation(idbf_scatter *scatter);

/* Collective. Fails unless all ranks have the same finite angles, and the problem has far fields.
 */
idbf_status idbf_scatter_check_angles(idbf_scatter *scatter, int64_t count, const double *angles);

/* Gives the problem the failure of a call on an operator. */
idbf_status idbf_scatter_adopt(idbf_scatter *scatter, const idbf_operator *op, idbf_status status);

/* Collective. A new operator whose targets are the midpoints, with the problem's tolerance. If it
 * is `square` it is hierarchical, and they are its sources too. */
idbf_status idbf_scatter_create_operator(idbf_scatter *scatter, bool square, idbf_kernel_fn *kernel,
                                         void *context, idbf_operator **op);

/* One over the root of the size of the diagonal entry, were the contour straight and the segments
 * short. */
double idbf_scale_of(const idbf_tests *tests, idbf_polarization polarization, int64_t i);

/* What to add to the diagonal of the matrix whose triangular sweep preconditions this one. */
idbf_complex idbf_scatter_sweep_shift(const idbf_scatter *scatter);

/* The unit vector of an angle in degrees. */
void idbf_direction(double angle, double *direction);

/* The right-hand side of a plane wave. */
void idbf_scatter_test_wave(const idbf_scatter *scatter, double angle, idbf_complex *b);

/* This rank's share of F at one angle. */
idbf_complex idbf_scatter_own_far_field(const idbf_scatter *scatter, double angle,
                                        const idbf_complex *x);

/* The field of a port's feed is the sum over the segments of this times their mean of H0. */
double idbf_scatter_feed(const idbf_scatter *scatter, int64_t segment);

#endif
