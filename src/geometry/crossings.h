/* How the contours of an outline lie to one another. */
#ifndef IDBF_GEOMETRY_CROSSINGS_H
#define IDBF_GEOMETRY_CROSSINGS_H

#include "geometry/sketch.h"

/* Refuses sides that cross or touch, naming the `origins` of their vertices in the sketch. Sets the
 * depth and the outward side of each contour. Takes time n log n in the number of sides. */
idbf_status idbf_outline_check(idbf_outline *outline, const idbf_sketch *sketch,
                               const int64_t *origins, idbf_error *error);

#endif
