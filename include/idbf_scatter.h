/* Scattering from perfect conductors in two dimensions, by integral equations on their contours.
 *
 * Lengths are in metres, and angles in degrees from +x, counter-clockwise. Time goes as
 * exp(+j omega t). A problem goes through create, setters and setup. It then gives its matrix and
 * right-hand sides, and turns a solution into currents and fields. All that needs MPI alone; the
 * solvers at the end of this header are in the library that needs PETSc.
 *
 * Setters are local, must be given the same values on every rank, and change nothing if they fail.
 * Calls marked "collective" are made by all ranks of the communicator and return the same status on
 * all of them. Getters are local. A point has as many coordinates as the geometry: two.
 *
 * There is one unknown for each segment, and a vector is this rank's part of them. Unknowns are
 * scaled so that the matrix has a diagonal of about unit size: their meaning is private, and
 * idbf_scatter_current gives the physical values. */
#ifndef IDBF_SCATTER_H
#define IDBF_SCATTER_H

#include <idbf.h>
#include <idbf_geometry.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct idbf_scatter idbf_scatter;
typedef struct idbf_scatter_solver idbf_scatter_solver;

typedef enum idbf_scatter_problem {
  IDBF_SCATTER_PROBLEM_SCATTERING = 0,
  /* Two parallel plates cover the region between a closed contour and one hole in it. They are open
   * at the rim, and fed by 1 A spread evenly around the hole. */
  IDBF_SCATTER_PROBLEM_PORT = 1
} idbf_scatter_problem;

typedef enum idbf_polarization {
  IDBF_POLARIZATION_TM = 0, /* E along z: sound-soft */
  IDBF_POLARIZATION_TE = 1  /* H along z: sound-hard */
} idbf_polarization;

typedef enum idbf_formulation {
  IDBF_FORMULATION_AUTO = 0, /* the CFIE on closed contours, the EFIE on open ones */
  IDBF_FORMULATION_EFIE = 1,
  IDBF_FORMULATION_MFIE = 2, /* needs every contour closed */
  IDBF_FORMULATION_CFIE = 3  /* needs a closed contour; open ones beside it get the EFIE */
} idbf_formulation;

typedef enum idbf_scatter_quadrature {
  IDBF_SCATTER_QUADRATURE_GALERKIN = 0, /* integrals over both segments */
  IDBF_SCATTER_QUADRATURE_ONE_POINT = 1 /* the paper's entries, from the midpoints: TM EFIE only */
} idbf_scatter_quadrature;

/* ---- Life cycle ---- */

/* Collective. The problem works on its own duplicate of `comm`. */
IDBF_API idbf_status idbf_scatter_create(MPI_Comm comm, idbf_scatter **scatter);

/* Collective. Takes a null handle, and nulls the handle. */
IDBF_API void idbf_scatter_destroy(idbf_scatter **scatter);

/* The cause of the latest failure on this handle or on one of its solvers, in one line. Valid until
 * the next call on either. */
IDBF_API const char *idbf_scatter_message(const idbf_scatter *scatter);

/* ---- Settings, before the setup ---- */

/* The wave in vacuum: either call replaces the other. */
IDBF_API idbf_status idbf_scatter_set_wavelength(idbf_scatter *scatter, double metres);
IDBF_API idbf_status idbf_scatter_set_frequency(idbf_scatter *scatter, double hertz);

/* No segment is longer than the wavelength over this. Default 20. */
IDBF_API idbf_status idbf_scatter_set_segments_per_wavelength(idbf_scatter *scatter, double number);

/* Cuts a built-in shape into this many segments instead. If no wave is set, the wavelength is then
 * the mean length of a segment times the segments per wavelength. */
IDBF_API idbf_status idbf_scatter_set_segments(idbf_scatter *scatter, int64_t count);

/* The defaults are the first values of their types. A port ignores the polarization. */
IDBF_API idbf_status idbf_scatter_set_problem(idbf_scatter *scatter, idbf_scatter_problem problem);
IDBF_API idbf_status idbf_scatter_set_polarization(idbf_scatter *scatter,
                                                   idbf_polarization polarization);
IDBF_API idbf_status idbf_scatter_set_formulation(idbf_scatter *scatter,
                                                  idbf_formulation formulation);
IDBF_API idbf_status idbf_scatter_set_quadrature(idbf_scatter *scatter,
                                                 idbf_scatter_quadrature quadrature);

/* The share of the EFIE in the CFIE, between 0 and 1. The default, 0, is one half, but suits each
 * contour that is shorter than a wavelength. */
IDBF_API idbf_status idbf_scatter_set_cfie_weight(idbf_scatter *scatter, double weight);

/* The distance between the plates of a port. Default 0.01. */
IDBF_API idbf_status idbf_scatter_set_gap(idbf_scatter *scatter, double metres);

/* Collective. Cuts the geometry into segments, and keeps no reference to it. Refuses a problem that
 * cannot fit in memory. After an error, change a setting and try again. */
IDBF_API idbf_status idbf_scatter_setup(idbf_scatter *scatter, const idbf_geometry *geometry);

/* ---- Settings, at any time ---- */

/* The incident field, of which either call replaces the other: a plane wave that comes from
 * `angle`, with amplitude 1 and phase 0 at the origin, or the field H0^(2)(k r) of a line source.
 * Default: a plane wave from 0 degrees. A port ignores it. */
IDBF_API idbf_status idbf_scatter_set_plane_wave(idbf_scatter *scatter, double angle);
IDBF_API idbf_status idbf_scatter_set_line_source(idbf_scatter *scatter, double x, double y);

/* The tolerance of the butterflies that large far fields, fields and feeds go through, and the one
 * that idbf_scatter_configure_operator sets. Past 20 segments per wavelength they all get a tighter
 * one, so that refinement lowers the error. Default 1e-4. */
IDBF_API idbf_status idbf_scatter_set_tolerance(idbf_scatter *scatter, double tolerance);

/* ---- Queries after the setup: local; any result pointer may be null ---- */

/* The number of unknowns, this rank's first one, and its count of them. */
IDBF_API idbf_status idbf_scatter_get_layout(const idbf_scatter *scatter, int64_t *total,
                                             int64_t *first, int64_t *count);

/* The wavelength, and how often the longest segment goes into it. */
IDBF_API idbf_status idbf_scatter_get_wavelength(const idbf_scatter *scatter, double *metres,
                                                 double *segments_per_wavelength);

/* The formulation in use, never IDBF_FORMULATION_AUTO, and the share of the EFIE in it. */
IDBF_API idbf_status idbf_scatter_get_formulation(const idbf_scatter *scatter,
                                                  idbf_formulation *formulation, double *weight);

/* Any segment. They are numbered contour after contour, each along its length; `position` is the
 * segment's place in the order of the input, and `midpoint` takes x and y. */
IDBF_API idbf_status idbf_scatter_get_segment(const idbf_scatter *scatter, int64_t index,
                                              double *midpoint, int64_t *contour, bool *closed,
                                              int64_t *position);

/* ---- The linear system ---- */

/* The entries of the matrix: an idbf_kernel_fn whose context is the problem. */
IDBF_API int idbf_scatter_kernel(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                                 idbf_complex *out, void *scatter);

/* Collective. Gives a new operator on the same ranks its points, kernel, format, ordering,
 * symmetry, label and tolerance. The operator's own setters come after this call, which would
 * replace their values. Then build or load it. The problem must outlive it. */
IDBF_API idbf_status idbf_scatter_configure_operator(idbf_scatter *scatter, idbf_operator *op);

/* Collective. The vector b of the incident field, or of the feed of a port. A line source inside a
 * closed contour is refused unless the formulation is the EFIE. */
IDBF_API idbf_status idbf_scatter_right_hand_side(idbf_scatter *scatter, idbf_complex *b);

/* Collective. |A x - b| / |b|, estimated from 256 random rows of the exact matrix. */
IDBF_API idbf_status idbf_scatter_residual(idbf_scatter *scatter, const idbf_complex *b,
                                           const idbf_complex *x, double *residual);

/* ---- Results of a solution x ---- */

/* Collective. The current at the midpoints of the segments, in the order of the input: this rank
 * gets as many, from the same first position, as it has unknowns. It is J_z in A/m for a TM field
 * in V/m. For a TE field in A/m it flows counter-clockwise on a closed contour, and along an open
 * one. For a port it is the voltage. `midpoints` takes x and y for each, and may be null. */
IDBF_API idbf_status idbf_scatter_current(idbf_scatter *scatter, const idbf_complex *x,
                                          double *midpoints, idbf_complex *current);

/* Collective. F, where the scattered field tends to F exp(-j k rho) / sqrt(rho). The echo width is
 * 2 pi |F|^2. All ranks pass the same angles and get all values. */
IDBF_API idbf_status idbf_scatter_far_field(idbf_scatter *scatter, const idbf_complex *x,
                                            int64_t count, const double *angles, idbf_complex *far);

/* Collective. The total field, or the voltage of a port. Each rank passes points of its own, as
 * x, y, x, y, ..., and gets their values. A line source adds nothing at its own place. */
IDBF_API idbf_status idbf_scatter_field(idbf_scatter *scatter, const idbf_complex *x, int64_t count,
                                        const double *points, idbf_complex *values);

/* Collective. The input impedance of a port in ohms: the mean voltage around the hole. */
IDBF_API idbf_status idbf_scatter_impedance(idbf_scatter *scatter, const idbf_complex *x,
                                            idbf_complex *impedance);

/* ---- Solvers: these need PETSc, and PetscInitialize before them ---- */

/* Figures of a solver, the same on every rank. Later releases may add some. */
typedef enum idbf_scatter_solver_statistic {
  IDBF_SCATTER_SOLVER_ITERATIONS = 0, /* in the latest call: the most for one right-hand side */
  IDBF_SCATTER_SOLVER_TOTAL_ITERATIONS = 1, /* the same, summed over its right-hand sides */
  IDBF_SCATTER_SOLVER_TOLERANCE = 2,        /* the relative residual aimed at; 0 if dense */
  IDBF_SCATTER_SOLVER_FILL_SECONDS = 3,     /* computing the dense matrix; 0 if iterative */
  IDBF_SCATTER_SOLVER_APPLY_SECONDS = 4,    /* median of five products with it; 0 if iterative */
  IDBF_SCATTER_SOLVER_SETUP_SECONDS = 5, /* preparing the preconditioner, or the LU factorization */
  IDBF_SCATTER_SOLVER_BYTES = 6,         /* what the preconditioner or the dense matrix holds */
  IDBF_SCATTER_SOLVER_BYTES_MAX_RANK = 7 /* the dense matrix on the fullest rank; 0 if iterative */
} idbf_scatter_solver_statistic;

/* Called on every rank after each iteration, with the number of right-hand sides that the call has
 * finished and the largest relative residual among those in hand. It must not communicate. */
typedef void idbf_scatter_solver_monitor_fn(int64_t finished, int64_t iteration, double residual,
                                            void *context);

/* Collective. GMRES to a relative residual of 1e-5 on `op`, which is configured by this problem and
 * built. PETSc's options under `prefix`, which may be null, change the method and the
 * preconditioner. The problem and the operator must outlive the solver. */
IDBF_API idbf_status idbf_scatter_solver_create_iterative(idbf_scatter *scatter, idbf_operator *op,
                                                          const char *prefix,
                                                          idbf_scatter_solver **solver);

/* Collective. Computes the exact matrix and its LU factors, or refuses at once if they cannot fit
 * in memory. The problem must outlive the solver. */
IDBF_API idbf_status idbf_scatter_solver_create_dense(idbf_scatter *scatter,
                                                      idbf_scatter_solver **solver);

/* Collective. Takes a null handle, and nulls the handle. */
IDBF_API void idbf_scatter_solver_destroy(idbf_scatter_solver **solver);

/* A null monitor turns monitoring off. May be set on some ranks only. */
IDBF_API idbf_status idbf_scatter_solver_set_monitor(idbf_scatter_solver *solver,
                                                     idbf_scatter_solver_monitor_fn *monitor,
                                                     void *context);

/* Collective. Solves for `count` vectors, laid out as in idbf_operator_apply. Several of them share
 * each pass over the factors. After IDBF_NOT_CONVERGED, x holds the last iterates. */
IDBF_API idbf_status idbf_scatter_solver_solve(idbf_scatter_solver *solver, int64_t count,
                                               const idbf_complex *b, int64_t ldb, idbf_complex *x,
                                               int64_t ldx);

/* Collective. F at backscatter for a plane wave from each angle. All ranks pass the same angles and
 * get all values, also after IDBF_NOT_CONVERGED. `x` may be null, or takes the solution for the
 * last angle. */
IDBF_API idbf_status idbf_scatter_solver_monostatic(idbf_scatter_solver *solver, int64_t count,
                                                    const double *angles, idbf_complex *far,
                                                    idbf_complex *x);

IDBF_API idbf_status idbf_scatter_solver_get_statistic(const idbf_scatter_solver *solver,
                                                       idbf_scatter_solver_statistic which,
                                                       double *value);

/* The relative residuals of the latest call from iteration 0 on, each the largest among its
 * right-hand sides; none if dense. The array belongs to the solver, until its next solve. */
IDBF_API idbf_status idbf_scatter_solver_get_history(const idbf_scatter_solver *solver,
                                                     int64_t *count, const double **residuals);

/* The method and the preconditioner by their names in PETSc, or "dense" and "none". The texts
 * belong to the solver. Either pointer may be null. */
IDBF_API idbf_status idbf_scatter_solver_get_method(const idbf_scatter_solver *solver,
                                                    const char **method,
                                                    const char **preconditioner);

#ifdef __cplusplus
}
#endif
#endif
