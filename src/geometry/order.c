#include "geometry/order.h"

#include <stdlib.h>

static int compare_stops(const void *left, const void *right) {
  const idbf_stop *a = left, *b = right;
  if (a->at.x != b->at.x) return a->at.x < b->at.x ? -1 : 1;
  if (a->at.y != b->at.y) return a->at.y < b->at.y ? -1 : 1;
  return (a->item > b->item) - (a->item < b->item);
}

void idbf_stops_sort(idbf_stop *stops, int64_t count, idbf_box bounds) {
  const double c = cos(0.4321), s = sin(0.4321);
  for (int64_t i = 0; i < count; i++) {
    const double x = stops[i].at.x - bounds.lower.x, y = stops[i].at.y - bounds.lower.y;
    stops[i].at = (idbf_point){c * x + s * y, c * y - s * x};
  }
  qsort(stops, (size_t)count, sizeof *stops, compare_stops);
}
