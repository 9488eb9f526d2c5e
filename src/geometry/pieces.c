#include "geometry/pieces.h"

#include "geometry/order.h"

#include <inttypes.h>

void idbf_pieces_free(idbf_pieces *pieces) {
  free(pieces->starts);
  free(pieces->nodes);
  free(pieces->partners);
  *pieces = (idbf_pieces){0};
}

/* Makes a piece of the nodes `first` to `last - 1`. A point is a repeat if it is no more than a
 * millionth of the side before it away. */
static idbf_status add_piece(const idbf_sketch *sketch, int64_t first, int64_t last,
                             idbf_pieces *pieces, idbf_error *error) {
  const idbf_node *nodes = idbf_sketch_nodes(sketch);
  const double resolution = idbf_sketch_resolution(sketch);
  int64_t *kept = pieces->nodes + pieces->starts[pieces->count], count = 1;
  double previous_side = 0;
  kept[0] = first;
  for (int64_t i = first + 1; i < last; i++) {
    const double side = idbf_point_distance(nodes[kept[count - 1]].point, nodes[i].point);
    if (side <= resolution || side <= 1e-6 * previous_side) continue;
    kept[count++] = i;
    previous_side = side;
  }
  if (count < 2)
    return idbf_fail(error, sketch->refusal,
                     "%s %" PRId64 ": the point (%.9g, %.9g) stands alone; a contour needs two "
                     "different points",
                     sketch->noun, nodes[first].origin, nodes[first].point.x, nodes[first].point.y);
  pieces->starts[pieces->count + 1] = pieces->starts[pieces->count] + count;
  pieces->count++;
  return IDBF_OK;
}

static int64_t end_of_piece(const idbf_sketch *sketch, int64_t first, int64_t last) {
  const int64_t back =
      sketch->parts_at_return ? idbf_sketch_find_return(sketch, first, last) : last;
  return back < last ? idbf_sketch_skip_repeats(sketch, first, back, last) : last;
}

static double reach_of_end(const idbf_sketch *sketch, const idbf_pieces *pieces, int64_t end) {
  return idbf_sketch_reach(sketch,
                           idbf_point_distance(idbf_pieces_node(pieces, sketch, end, 0)->point,
                                               idbf_pieces_node(pieces, sketch, end, 1)->point));
}

static idbf_status pair_ends(const idbf_sketch *sketch, const idbf_stop *stops, idbf_pieces *pieces,
                             idbf_error *error) {
  const int64_t ends = 2 * pieces->count;
  for (int64_t i = 0; i < ends; i++) {
    const int64_t a = stops[i].item;
    const double reach = reach_of_end(sketch, pieces, a);
    for (int64_t j = i + 1; j < ends && stops[j].at.x - stops[i].at.x <= reach; j++) {
      const int64_t b = stops[j].item;
      const double gap = idbf_point_distance(stops[i].at, stops[j].at);
      if (gap > reach || gap > reach_of_end(sketch, pieces, b)) continue;
      const idbf_node *node = idbf_pieces_node(pieces, sketch, b, 0);
      if (pieces->partners[a] >= 0 || pieces->partners[b] >= 0)
        return idbf_fail(error, sketch->refusal,
                         "%s %" PRId64 ": three or more sides meet at (%.9g, %.9g), and junctions "
                         "are not supported",
                         sketch->noun, node->origin, node->point.x, node->point.y);
      pieces->partners[a] = b;
      pieces->partners[b] = a;
    }
  }
  return IDBF_OK;
}

static idbf_status find_partners(const idbf_sketch *sketch, idbf_pieces *pieces,
                                 idbf_error *error) {
  const int64_t ends = 2 * pieces->count;
  pieces->partners = IDBF_NEW(int64_t, ends, error);
  idbf_stop *stops = pieces->partners ? IDBF_NEW(idbf_stop, ends, error) : NULL;
  if (!stops) return IDBF_ERROR_MEMORY;
  for (int64_t end = 0; end < ends; end++) {
    pieces->partners[end] = -1;
    stops[end] = (idbf_stop){idbf_pieces_node(pieces, sketch, end, 0)->point, end};
  }
  idbf_stops_sort(stops, ends, sketch->bounds);
  const idbf_status status = pair_ends(sketch, stops, pieces, error);
  free(stops);
  return status;
}

idbf_status idbf_pieces_find(const idbf_sketch *sketch, unsigned breaks, idbf_pieces *pieces,
                             idbf_error *error) {
  *pieces = (idbf_pieces){.starts = IDBF_NEW(int64_t, sketch->count / 2 + 1, error),
                          .nodes = IDBF_NEW(int64_t, sketch->count, error)};
  if (!pieces->starts || !pieces->nodes) return IDBF_ERROR_MEMORY;
  pieces->starts[0] = 0;
  for (int64_t first = 0, lifted = 0; first < sketch->count;) {
    if (first == lifted) lifted = idbf_sketch_find_break(sketch, first, breaks);
    const int64_t last = end_of_piece(sketch, first, lifted);
    IDBF_TRY(add_piece(sketch, first, last, pieces, error));
    first = last;
  }
  return find_partners(sketch, pieces, error);
}
