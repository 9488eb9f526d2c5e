/* A sketch as polylines without repeated points, and which of their ends meet. */
#ifndef IDBF_GEOMETRY_PIECES_H
#define IDBF_GEOMETRY_PIECES_H

#include "geometry/sketch.h"

/* Piece p has the nodes starts[p] to starts[p + 1] - 1, at least two. Its first end is numbered
 * 2p and its last end 2p + 1. */
typedef struct idbf_pieces {
  int64_t count;
  int64_t *starts;   /* [count + 1], into `nodes` */
  int64_t *nodes;    /* indices into the sketch */
  int64_t *partners; /* [2 count]: the end that each end meets, or -1 */
} idbf_pieces;

/* `pieces` is to be freed on failure too. */
idbf_status idbf_pieces_find(const idbf_sketch *sketch, unsigned breaks, idbf_pieces *pieces,
                             idbf_error *error);
void idbf_pieces_free(idbf_pieces *pieces);

static inline int64_t idbf_pieces_sides(const idbf_pieces *pieces, int64_t piece) {
  return pieces->starts[piece + 1] - pieces->starts[piece] - 1;
}

/* The node that is `steps` sides away from an end. */
static inline const idbf_node *
idbf_pieces_node(const idbf_pieces *pieces, const idbf_sketch *sketch, int64_t end, int64_t steps) {
  const int64_t *start = pieces->starts + end / 2;
  return idbf_sketch_nodes(sketch) +
         pieces->nodes[end % 2 ? start[1] - 1 - steps : start[0] + steps];
}

#endif
