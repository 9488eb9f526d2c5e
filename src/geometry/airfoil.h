/* Airfoils among lists of points. */
#ifndef IDBF_GEOMETRY_AIRFOIL_H
#define IDBF_GEOMETRY_AIRFOIL_H

#include "geometry/rows.h"

/* Drops the rows of a sketch that are counts or separators and no points, and says whether the rest
 * is an airfoil, or several. If so, its contours are to be closed, and start where
 * IDBF_BREAK_CONTOUR says. */
idbf_status idbf_airfoil_recognise(idbf_sketch *sketch, const idbf_listing *listing, bool *airfoil,
                                   idbf_error *error);

#endif
