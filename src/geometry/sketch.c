#include "geometry/sketch.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* With the vertices that closing adds, indices stay within 32 bits. */
enum { MOST_NODES = 1 << 30 };

idbf_status idbf_sketch_add(idbf_sketch *sketch, idbf_node node, idbf_error *error) {
  if (!isfinite(node.point.x) || !isfinite(node.point.y))
    return idbf_fail(error, IDBF_ERROR_NOT_FINITE,
                     "%s %" PRId64 ": a coordinate is NaN or infinite", sketch->noun, node.origin);
  if (fmax(fabs(node.point.x), fabs(node.point.y)) > IDBF_LARGEST_COORDINATE)
    return idbf_fail(error, IDBF_ERROR_LIMIT,
                     "%s %" PRId64 ": a coordinate is past the limit of %g", sketch->noun,
                     node.origin, IDBF_LARGEST_COORDINATE);
  if (sketch->count == MOST_NODES)
    return idbf_fail(error, IDBF_ERROR_LIMIT, "there are more than %d points", MOST_NODES);
  idbf_node *nodes = IDBF_RESERVE(&sketch->nodes, idbf_node, sketch->count + 1, error);
  if (!nodes) return IDBF_ERROR_MEMORY;
  if (sketch->count == 0) sketch->bounds = IDBF_EMPTY_BOX;
  idbf_box_include(&sketch->bounds, node.point);
  nodes[sketch->count++] = node;
  return IDBF_OK;
}

void idbf_note_add(char *note, const char *format, ...) {
  char remark[IDBF_NOTE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(remark, sizeof remark, format, arguments);
  va_end(arguments);
  const size_t used = strlen(note);
  if (used + strlen(remark) + 2 < IDBF_NOTE_SIZE)
    (void)snprintf(note + used, IDBF_NOTE_SIZE - used, "%s%s", used ? "; " : "", remark);
}

double idbf_sketch_resolution(const idbf_sketch *sketch) {
  const idbf_point low = sketch->bounds.lower, high = sketch->bounds.upper;
  const double offset = fabs(low.x + high.x) + fabs(low.y + high.y);
  return fmax(1e-12 * idbf_box_size(sketch->bounds) + 1e-15 * offset, IDBF_SMALLEST_EXTENT);
}

double idbf_sketch_reach(const idbf_sketch *sketch, double side) {
  return fmax(idbf_sketch_resolution(sketch),
              fmin(2e-6 * idbf_box_size(sketch->bounds), 1e-3 * side));
}

int64_t idbf_sketch_find_return(const idbf_sketch *sketch, int64_t first, int64_t last) {
  const idbf_node *nodes = idbf_sketch_nodes(sketch);
  const double resolution = idbf_sketch_resolution(sketch);
  double first_side = 0, reach = 0;
  for (int64_t i = first + 1; i < last; i++) {
    const double away = idbf_point_distance(nodes[first].point, nodes[i].point);
    if (first_side <= resolution) {
      first_side = away;
      reach = idbf_sketch_reach(sketch, away);
    } else if (away <= reach &&
               away <= idbf_sketch_reach(sketch,
                                         idbf_point_distance(nodes[i - 1].point, nodes[i].point))) {
      return i;
    }
  }
  return last;
}

int64_t idbf_sketch_skip_repeats(const idbf_sketch *sketch, int64_t first, int64_t back,
                                 int64_t last) {
  const idbf_node *nodes = idbf_sketch_nodes(sketch);
  int64_t next = back + 1;
  while (next < last && !nodes[next].breaks &&
         (idbf_point_equal(nodes[next].point, nodes[back].point) ||
          idbf_point_equal(nodes[next].point, nodes[first].point)))
    next++;
  return next;
}

int64_t idbf_sketch_find_break(const idbf_sketch *sketch, int64_t first, unsigned breaks) {
  int64_t i = first + 1;
  while (i < sketch->count && !(idbf_sketch_nodes(sketch)[i].breaks & breaks))
    i++;
  return i;
}
