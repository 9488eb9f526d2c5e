/* A block of the matrix, and the plan of its butterfly.
 *
 * Each side is a chain of stages. A stage has a node for every pair of an own box and an opposite
 * box; from stage to stage own boxes merge and opposite boxes halve, so that their depths add up to
 * `levels`. While the own depth is above that, the opposite box is the whole side, and a butterfly
 * of no levels is a plain low-rank block. The middle joins the skeletons of the two last stages.
 *
 * A large block is cut into pieces. A unit is the outer stages of one own box. A subblock is the
 * inner stages of both sides and the middle, for one row box and one column box. A link carries the
 * values between a unit and a subblock. Plans, and so pieces, do not depend on the ranks. */
#ifndef IDBF_BUTTERFLY_BLOCK_H
#define IDBF_BUTTERFLY_BLOCK_H

#include "base/memory.h"
#include "tree/tree.h"

/* Own depths, counted from the block's box. */
typedef struct idbf_side_plan {
  uint8_t first, middle; /* of the first and the last stage */
  uint8_t bare;          /* no stages: the middle reaches the points. Whole blocks only */
  uint8_t link;          /* of the last outer stage */
  uint8_t unit, cut;     /* of the boxes of units and of subblocks */
} idbf_side_plan;

typedef struct idbf_plan {
  idbf_side_plan side[2];
  uint8_t levels;
  uint8_t whole; /* one piece */
  uint8_t dense; /* every candidate is kept */
  uint8_t split; /* no butterfly: the block gives way to its four quarters */
  float rank;    /* expected */
  float surplus; /* see idbf_compressor */
  double cost;   /* stored entries, and an allowance for each node's overhead */
} idbf_plan;

typedef struct idbf_block {
  idbf_box box[2];
  int64_t group; /* blocks are kept in this order, in which sweeps apply them */
  double share;  /* of the matrix's error allowance */
  idbf_plan plan;
  int owner;     /* the rank that holds all of it, or IDBF_SHARED */
  bool diagonal; /* a dense leaf, stored without its diagonal */
  struct {
    int32_t first, count;
  } tasks[3]; /* this rank's: units of side 0, units of side 1, and subblocks or the whole */
} idbf_block;

enum { IDBF_SHARED = -1, IDBF_INNER = 2 /* the kind of task that is no unit */ };

static inline int idbf_opposite_depth(const idbf_plan *plan, int own) {
  return own < plan->levels ? plan->levels - own : 0;
}

/* The own depth of the next stage. While the opposite box stays, four boxes merge at once: that
 * stores as much as two stages of pairs, in a third of the nodes. */
static inline int idbf_next_depth(const idbf_plan *plan, int side, int own) {
  const idbf_side_plan *s = &plan->side[side];
  return own - 2 >= idbf_max(plan->levels, own > s->link ? s->link : s->middle) ? own - 2 : own - 1;
}

static inline int64_t idbf_stage_nodes(const idbf_plan *plan, int own) {
  return INT64_C(1) << (own + idbf_opposite_depth(plan, own));
}

/* Nodes in the stages of a side whose own depth is below `above`. */
static inline int64_t idbf_side_nodes(const idbf_plan *plan, int side, int above) {
  int64_t nodes = 0;
  const idbf_side_plan *s = &plan->side[side];
  for (int own = s->first; !s->bare && own >= s->middle; own = idbf_next_depth(plan, side, own))
    nodes += own < above ? idbf_stage_nodes(plan, own) : 0;
  return nodes;
}

static inline int64_t idbf_plan_nodes(const idbf_plan *plan) {
  return idbf_side_nodes(plan, 0, 64) + idbf_side_nodes(plan, 1, 64) + (INT64_C(1) << plan->levels);
}

/* Pieces of a kind: the side of the units, or IDBF_INNER. Subblock number i pairs row box
 * i mod 2^cut with column box i / 2^cut, where `cut` is that of the rows. */
static inline int64_t idbf_piece_count(const idbf_plan *plan, int kind) {
  if (plan->whole) return kind == IDBF_INNER;
  return INT64_C(1) << (kind == IDBF_INNER ? plan->side[0].cut + plan->side[1].cut
                                           : plan->side[kind].unit);
}

static inline int64_t idbf_subblock_box(const idbf_plan *plan, int64_t subblock, int side) {
  return side ? subblock >> plan->side[0].cut : subblock & ((INT64_C(1) << plan->side[0].cut) - 1);
}

/* The subblock at the far end of link number `link` of a unit. */
static inline int64_t idbf_linked_subblock(const idbf_plan *plan, int side, int64_t unit,
                                           int64_t link) {
  const int64_t own = unit >> (plan->side[side].unit - plan->side[side].cut);
  return side ? (own << plan->side[0].cut) + link : (link << plan->side[0].cut) + own;
}

/* Links that a piece has on a side. */
static inline int64_t idbf_link_count(const idbf_plan *plan, int kind, int side) {
  if (plan->whole || kind == 1 - side) return 0;
  return INT64_C(1) << (kind == side ? plan->side[1 - side].cut
                                     : plan->side[side].unit - plan->side[side].cut);
}

#endif
