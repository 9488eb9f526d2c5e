/* Blank lines in a list of points: separators, or strays? */
#ifndef IDBF_GEOMETRY_BLANKS_H
#define IDBF_GEOMETRY_BLANKS_H

#include "geometry/sketch.h"

/* The outline under the only reading of the blank lines that gives a valid one. A blank line inside
 * a contour that returns to its first point is a stray. If two readings give different valid
 * outlines, or none does, returns null with `error` set. */
idbf_outline *idbf_blanks_resolve(idbf_sketch *sketch, bool close, idbf_error *error);

#endif
