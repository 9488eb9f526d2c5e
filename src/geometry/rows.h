/* The rows of a list of points, found among its title, header and notes. */
#ifndef IDBF_GEOMETRY_ROWS_H
#define IDBF_GEOMETRY_ROWS_H

#include "geometry/sketch.h"
#include "text/text.h"

typedef struct idbf_listing {
  bool dat;      /* given: the file's name ends in .dat, so its first line may be any title */
  bool titled;   /* found: there is text above the points */
  bool headed;   /* found: a header names the columns */
  bool labelled; /* found: a column names the contours */
} idbf_listing;

/* Adds the points of decoded text to an empty sketch. There is at least one on success. */
idbf_status idbf_rows_read(idbf_span text, idbf_listing *listing, idbf_sketch *sketch,
                           idbf_error *error);

#endif
