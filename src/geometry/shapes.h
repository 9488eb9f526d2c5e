/* The built-in shapes. */
#ifndef IDBF_GEOMETRY_SHAPES_H
#define IDBF_GEOMETRY_SHAPES_H

#include "geometry/outline.h"

/* Null with `error` set on failure. */
idbf_outline *idbf_shape_outline(const char *name, double inner_radius, idbf_error *error);

#endif
