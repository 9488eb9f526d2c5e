/* Building the pieces of a block: the IDs of their stages, and the middle. */
#ifndef IDBF_BUTTERFLY_ASSEMBLE_H
#define IDBF_BUTTERFLY_ASSEMBLE_H

#include "base/arena.h"
#include "butterfly/block.h"
#include "butterfly/compress.h"
#include "butterfly/piece.h"

/* A skeleton point on its way from a unit to a subblock. It is as large as a complex number, so it
 * travels in the buffers and messages that later carry its value. */
typedef struct idbf_linked_point {
  int64_t position;
  float weight;
  int32_t node; /* counted within its link */
} idbf_linked_point;

/* The skeletons of a stage, node after node, with own boxes running fastest. */
typedef struct idbf_stage {
  int own, opposite; /* depths */
  bool raw;          /* no stage yet: the candidates are the points of the own box */
  idbf_list positions, weights, starts;
} idbf_stage;

typedef struct idbf_assembler {
  idbf_compressor *compressor;
  idbf_arena *arena;
  idbf_stage stages[2], next; /* the latest stage of each side, and the one being made */
  idbf_stage leaf;            /* the points of one box */
  idbf_list nodes, steps;     /* of the piece being made, in the order of making */
  idbf_buffer block;
} idbf_assembler;

/* Appends the unit's idbf_linked_points to `linked`, link after link. */
idbf_status idbf_assemble_unit(idbf_assembler *assembler, const idbf_block *block, int side,
                               int64_t unit, idbf_list *linked, const idbf_piece **piece,
                               idbf_error *error);

/* Gives the next subblock the points of a link. Links come in order, from number 0. */
idbf_status idbf_assembler_receive(idbf_assembler *assembler, const idbf_block *block, int side,
                                   int64_t link, const idbf_linked_point *points, int64_t count,
                                   idbf_error *error);

/* A subblock whose links have been received, or a whole block. A diagonal leaf leaves its diagonal
 * in `diagonal`. */
idbf_status idbf_assemble_inner(idbf_assembler *assembler, const idbf_block *block,
                                int64_t subblock, double *diagonal, const idbf_piece **piece,
                                idbf_error *error);

void idbf_assembler_free(idbf_assembler *assembler);

#endif
