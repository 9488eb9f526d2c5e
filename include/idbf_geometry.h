/* The shape of a scatterer: open and closed contours in the plane, in metres. Needs MPI, not PETSc.
 *
 * A geometry gets its contours from a built-in shape, from arrays of points or from a file. Each of
 * those three calls replaces the contours, and leaves them as they were if it fails. Setters are
 * local and act on the calls that follow. Calls marked "collective" are made by all ranks of the
 * communicator and return the same status on all of them. They use the arguments and settings of
 * rank 0, and ignore those of the other ranks.
 *
 * The direction and the order of the sides do not matter. Open pieces that meet end to end are
 * joined, and a closed contour inside another one is a hole in it. Sides that cross or touch, and
 * junctions of three or more, are refused. */
#ifndef IDBF_GEOMETRY_H
#define IDBF_GEOMETRY_H

#include <idbf_base.h>
#include <mpi.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct idbf_geometry idbf_geometry;

/* What a blank line inside an open contour of a list of points means. */
typedef enum idbf_blank_lines {
  IDBF_BLANK_LINES_ASK = 0,   /* refuse the file if both readings are possible */
  IDBF_BLANK_LINES_SPLIT = 1, /* the next contour starts */
  IDBF_BLANK_LINES_IGNORE = 2 /* nothing */
} idbf_blank_lines;

/* ---- Life cycle ---- */

/* Collective. The geometry works on its own duplicate of `comm`, and starts without contours. */
IDBF_API idbf_status idbf_geometry_create(MPI_Comm comm, idbf_geometry **geometry);

/* Collective. Takes a null handle, and nulls the handle. */
IDBF_API void idbf_geometry_destroy(idbf_geometry **geometry);

/* The cause of the latest failure on this handle, in one line. Valid until the next call on it. */
IDBF_API const char *idbf_geometry_message(const idbf_geometry *geometry);

/* ---- Settings ---- */

/* The radius of the hole of the annulus, between 0 and 1. Default 0.1. */
IDBF_API idbf_status idbf_geometry_set_inner_radius(idbf_geometry *geometry, double radius);

/* Closes each open contour of points or of a file with a straight side. Default false. */
IDBF_API idbf_status idbf_geometry_set_closed(idbf_geometry *geometry, bool closed);

/* Default IDBF_BLANK_LINES_ASK. */
IDBF_API idbf_status idbf_geometry_set_blank_lines(idbf_geometry *geometry,
                                                   idbf_blank_lines meaning);

/* ---- Contours ---- */

/* The name of built-in shape `index`, counted from 0, or null past the last. */
IDBF_API const char *idbf_geometry_shape_name(int index);

/* Collective. "circle", "arc", "spiral", "strip", "corner", "cavity", "kite" or "annulus". */
IDBF_API idbf_status idbf_geometry_use_shape(idbf_geometry *geometry, const char *name);

/* Collective. `contours` polylines, one after another in `points` as x, y, x, y, ... Polyline c has
 * sizes[c] points, and is closed if it ends on its first point. The points are copied. */
IDBF_API idbf_status idbf_geometry_use_points(idbf_geometry *geometry, int64_t contours,
                                              const int64_t *sizes, const double *points);

/* Collective. A list of points, an airfoil or a Gmsh mesh, told apart by content. Only rank 0 opens
 * the file. */
IDBF_API idbf_status idbf_geometry_read(idbf_geometry *geometry, const char *path);

/* ---- Queries: local, with the same answer on every rank ---- */

IDBF_API int64_t idbf_geometry_open_contours(const idbf_geometry *geometry);
IDBF_API int64_t idbf_geometry_closed_contours(const idbf_geometry *geometry);

/* The length of all contours together. */
IDBF_API double idbf_geometry_length(const idbf_geometry *geometry);

/* The least and the greatest value of a coordinate: axis 0 is x, 1 is y, and any other gives 0. */
IDBF_API double idbf_geometry_lower_bound(const idbf_geometry *geometry, int axis);
IDBF_API double idbf_geometry_upper_bound(const idbf_geometry *geometry, int axis);

/* What the reader did that the user should know, in one line: a unit converted, a line of numbers
 * skipped, an airfoil closed. Empty if there is nothing. Valid until the contours are replaced. */
IDBF_API const char *idbf_geometry_note(const idbf_geometry *geometry);

#ifdef __cplusplus
}
#endif
#endif
