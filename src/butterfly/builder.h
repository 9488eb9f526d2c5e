/* What the sources behind butterfly/build.h share. */
#ifndef IDBF_BUTTERFLY_BUILDER_H
#define IDBF_BUTTERFLY_BUILDER_H

#include "butterfly/assemble.h"
#include "butterfly/build.h"

/* What this rank has built of its whole blocks. */
typedef struct idbf_wholes {
  double all, done, left; /* in the cost of the plans */
  int64_t bytes, work;    /* of those done */
  double sampled_bytes;   /* for each unit of cost */
} idbf_wholes;

typedef struct idbf_builder {
  idbf_factors *f;
  const idbf_build *build;
  idbf_compressor compressor;
  idbf_assembler assembler;
  idbf_list linked;   /* the skeletons at the links of this rank's units, in the order of making */
  double entry_bytes; /* an estimate */
  int64_t pieces;     /* built so far */
  idbf_wholes wholes;
  idbf_phase phase;
  double done, total, reported; /* of the phase, in the cost of the plans */
  idbf_error *error;
} idbf_builder;

/* See idbf_id_effort. */
static inline int64_t idbf_work_done(const idbf_builder *b) {
  return b->build->entries->evaluated + b->compressor.effort + IDBF_PIECE_EFFORT * b->pieces;
}

/* The work expected of whole blocks of this cost. */
static inline int64_t idbf_work_of_wholes(const idbf_builder *b, double cost) {
  return b->wholes.done > 0 ? (int64_t)(cost * (double)b->wholes.work / b->wholes.done) : 0;
}

/* The task of a whole block that is neither built nor lent, or null. */
static inline idbf_task *idbf_open_whole(const idbf_factors *f, const idbf_block *block) {
  idbf_task *task = block->plan.whole ? idbf_block_task(f, block, IDBF_INNER, 0) : NULL;
  return task && !task->piece ? task : NULL;
}

/* Collective, and agrees on the error. Once the units are built: deals out the subblocks, connects
 * the links, and sends the skeletons along them. */
idbf_status idbf_deal_subblocks(idbf_builder *b);

/* The work expected of this rank's subblocks, once they are dealt. */
int64_t idbf_work_of_subblocks(const idbf_builder *b);

/* Whole blocks that one rank builds for another. Pieces that do not fit the room are left out. */
typedef struct idbf_loan {
  idbf_channel blocks; /* in the list of blocks */
  idbf_channel pieces; /* their room in the buffer, in bytes */
} idbf_loan;

/* A rank lends or borrows, never both. Starts zeroed. */
typedef struct idbf_loans {
  bool lending;
  int count;
  idbf_loan *each;
  MPI_Request *requests;
  idbf_list blocks;
  char *pieces;
} idbf_loans;

/* Collective, and agrees on the error. If that is none, every rank must take the next two steps. */
idbf_status idbf_lend(idbf_builder *b, idbf_loans *loans);

/* Builds what this rank has borrowed, and starts its way back. */
void idbf_build_borrowed(idbf_builder *b, idbf_loans *loans);

/* Waits for the pieces. Blocks that come back without one are open again. */
void idbf_settle_loans(idbf_builder *b, idbf_loans *loans);
void idbf_loans_free(idbf_loans *loans);

#endif
