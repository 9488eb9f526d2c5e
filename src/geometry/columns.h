/* What the header of a list of points says about its columns. */
#ifndef IDBF_GEOMETRY_COLUMNS_H
#define IDBF_GEOMETRY_COLUMNS_H

#include "text/table.h"

typedef enum idbf_role {
  IDBF_ROLE_X,
  IDBF_ROLE_Y,
  IDBF_ROLE_Z,
  IDBF_ROLE_CONTOUR,
  IDBF_ROLES
} idbf_role;

typedef struct idbf_columns {
  int64_t count;
  int64_t of[IDBF_ROLES]; /* the column in each role, or -1 */
  double metres[2];       /* in a unit of x and of y */
  const char *flaw;       /* why these columns cannot be read, or null */
} idbf_columns;

/* Whether a line is a header that names x and y, or that names polar coordinates (a flaw). */
bool idbf_columns_from_header(idbf_span line, idbf_dialect dialect, idbf_columns *columns);

/* The metres in a unit of length such as "mm" or "[in]", or 0 if it is none. */
double idbf_unit_in_metres(idbf_span field);

/* Whether a word of the line is a unit of length other than the metre. */
bool idbf_line_mentions_unit(idbf_span line);

#endif
