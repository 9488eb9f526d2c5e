/* Points sorted along a direction that no drawing favours, so that few of them are level. */
#ifndef IDBF_GEOMETRY_ORDER_H
#define IDBF_GEOMETRY_ORDER_H

#include "geometry/point.h"

#include <stdint.h>

typedef struct idbf_stop {
  idbf_point at; /* in a frame turned to that direction: stops ascend in at.x */
  int64_t item;
} idbf_stop;

/* Takes the stops at their own coordinates, which lie in `bounds`. */
void idbf_stops_sort(idbf_stop *stops, int64_t count, idbf_box bounds);

#endif
