/* A compressed matrix as one rank holds it: blocks, this rank's pieces of them, and the plans of
 * the exchanges that all blocks share.
 *
 * Each rank has a home, a range of each tree. A block within one home, or a small one, belongs to
 * one rank. The others are shared: their units go to the homes of their boxes, and their subblocks
 * to whoever has the least to hold. A product has four rounds of messages: from the user's vector
 * to the spans, inwards from units to subblocks, outwards again, and from the spans to the result.
 *
 * Factors are made by a build or a load, in these steps:
 *   idbf_factors_init; blocks are added; idbf_factors_place_outer; units get their pieces;
 *   idbf_factors_place_subblocks; idbf_factors_connect; subblocks get their pieces;
 *   idbf_factors_finish. Whole blocks get theirs at any time between being added and the last. */
#ifndef IDBF_BUTTERFLY_FACTORS_H
#define IDBF_BUTTERFLY_FACTORS_H

#include "base/arena.h"
#include "butterfly/block.h"
#include "butterfly/piece.h"
#include "parallel/route.h"

typedef struct idbf_shape {
  int64_t sizes[2];
  int parts;         /* of an entry: 1 if real, 2 if complex */
  bool hierarchical; /* one tree for both sides, and the diagonal stands apart from the leaves */
  bool symmetric;    /* each block off the diagonal stands for its transpose too */
  int leaf_depth;    /* of a hierarchical matrix: homes are made of whole leaves */
} idbf_shape;

typedef struct idbf_task {
  const idbf_piece *piece;
  int64_t index; /* among the block's pieces of its kind */
  /* For its end towards each side: the place of its points in the span, or its first link. */
  int64_t at[2];
} idbf_task;

/* The end of a piece at which the links of a side are. */
static inline int idbf_link_end(int kind, int side) {
  return kind == IDBF_INNER ? side : 1 - side;
}

/* A slice of the link buffers. */
typedef struct idbf_link {
  int64_t offset, length;
} idbf_link;

/* Links that travel in one message. */
typedef struct idbf_parcel {
  idbf_channel channel;
  int side;
  int64_t group; /* of their blocks, if they have one in common */
  int64_t last;  /* the last task that has one of them */
} idbf_parcel;

enum { IDBF_UNIT_END, IDBF_SUBBLOCK_END };

/* What applying pieces needs. */
typedef struct idbf_runner {
  const idbf_product_kernels *kernels;
  idbf_product product;
  double *scratch[2]; /* each of the tally's longest and IDBF_VECTOR_SLACK values */
} idbf_runner;

typedef struct idbf_factors {
  idbf_team *team;
  idbf_shape shape;
  int64_t *homes[2];     /* rank r's is from homes[side][r] to homes[side][r + 1] */
  idbf_list blocks;      /* the shared ones and this rank's own, in the order of their groups */
  idbf_range own_blocks; /* no block outside it is this rank's own */
  idbf_list busy_blocks; /* int64_t: the shared ones in which it has tasks */
  idbf_list tasks[3];
  idbf_arena arena;
  idbf_tally tally;
  double *diagonal; /* of a square matrix: complex, for the home of the rows */

  int64_t shared_subblocks; /* numbered block after block */
  int *subblock_owners;     /* of those, until the links are connected */

  idbf_list links;
  int64_t link_values;
  idbf_list parcels[2];       /* at each end: for whole products, in the order of `last` */
  idbf_list group_parcels[2]; /* and for sweeps, in the order of `group` and then `last` */
  MPI_Request *requests;

  idbf_span spans[2]; /* a hierarchical matrix has one for both sides */
  idbf_route routes[2];
  int route_count; /* 1 if both sides can use the first */

  int width; /* of the panels that the buffers below have room for */
  idbf_buffer vectors[2], link_buffer, scratch;
  idbf_runner runner;
} idbf_factors;

/* Local. `factors` can be freed whatever this returns. */
idbf_status idbf_factors_init(idbf_factors *factors, idbf_team *team, const idbf_shape *shape,
                              idbf_error *error);
void idbf_factors_free(idbf_factors *factors);

/* The rank that should hold a block, or IDBF_SHARED. Before the block is planned, with a zeroed
 * plan, this may say IDBF_SHARED for one that turns out whole. */
int idbf_factors_owner(const idbf_factors *factors, const idbf_block *block);
int idbf_factors_unit_owner(const idbf_factors *factors, const idbf_block *block, int side,
                            int64_t unit);

/* Local. Adds a planned block if it is shared or this rank's, and its task if it is whole. */
idbf_status idbf_factors_add(idbf_factors *factors, const idbf_block *block, idbf_error *error);

/* Local. Orders the blocks, and makes the spans and the other tasks, but for shared subblocks. */
idbf_status idbf_factors_place_outer(idbf_factors *factors, idbf_error *error);

/* Collective, and leaves agreeing on a failure to the next step. Deals out the shared subblocks so
 * that all ranks take about as long over a product. `bytes` has the size of each, the same on every
 * rank, and `held` is what this rank holds without them. */
void idbf_factors_place_subblocks(idbf_factors *factors, const int64_t *bytes, int64_t held,
                                  idbf_error *error);

/* Collective, and agrees on `error`. Lays out the links and their messages, from the units. */
idbf_status idbf_factors_connect(idbf_factors *factors, idbf_error *error);

/* Collective, and agrees on `error`. Makes the routes and buffers. Rank r owns the user's indices
 * from starts[side][r] on, and orders[side] is that of the tree, or null. */
idbf_status idbf_factors_finish(idbf_factors *factors, int64_t *const starts[2],
                                const int64_t *const orders[2], idbf_error *error);

/* All that this rank holds. */
int64_t idbf_factors_bytes(const idbf_factors *factors);

/* Values in the link buffer. A symmetric matrix has them for both directions. */
static inline int64_t idbf_link_room(const idbf_factors *factors) {
  return (factors->shape.symmetric ? 2 : 1) * factors->link_values + IDBF_VECTOR_SLACK;
}

static inline idbf_block *idbf_factors_block(const idbf_factors *factors, int64_t i) {
  return IDBF_ITEMS(&factors->blocks, idbf_block) + i;
}

static inline idbf_task *idbf_block_task(const idbf_factors *factors, const idbf_block *block,
                                         int kind, int64_t i) {
  return IDBF_ITEMS(&factors->tasks[kind], idbf_task) + block->tasks[kind].first + i;
}

static inline idbf_range idbf_factors_home(const idbf_factors *factors, int side) {
  const int64_t *own = factors->homes[side] + factors->team->rank;
  return (idbf_range){own[0], own[1] - own[0]};
}

static inline const idbf_span *idbf_factors_span(const idbf_factors *factors, int side) {
  return &factors->spans[factors->shape.hierarchical ? 0 : side];
}

static inline idbf_route *idbf_factors_route(idbf_factors *factors, int side) {
  return &factors->routes[side % factors->route_count];
}

#endif
