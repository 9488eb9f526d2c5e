/* Outlines from users' data. All return null with `error` set on failure. */
#ifndef IDBF_GEOMETRY_READ_H
#define IDBF_GEOMETRY_READ_H

#include "geometry/outline.h"
#include "text/text.h"

typedef struct idbf_reading {
  bool closed;
  idbf_blank_lines blank_lines;
  bool dat; /* the name of the file ends in .dat */
} idbf_reading;

/* From the content of a file. */
idbf_outline *idbf_outline_from_bytes(idbf_span bytes, idbf_reading reading, idbf_error *error);

/* Sets reading.dat itself, and starts a message with the path. */
idbf_outline *idbf_outline_from_file(const char *path, idbf_reading reading, idbf_error *error);

/* From the arguments of idbf_geometry_use_points. */
idbf_outline *idbf_outline_from_points(int64_t contours, const int64_t *sizes, const double *points,
                                       bool closed, idbf_error *error);

#endif
