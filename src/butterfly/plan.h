/* Choosing the levels, leaves and pieces of a block from the ranks that a few IDs show. */
#ifndef IDBF_BUTTERFLY_PLAN_H
#define IDBF_BUTTERFLY_PLAN_H

#include "butterfly/compress.h"
#include "butterfly/factors.h"

/* Sets block->plan. Local, with the same result on every rank. */
idbf_status idbf_plan_block(idbf_compressor *compressor, idbf_block *block, idbf_error *error);

/* Planning all blocks (see idbf_factors_build), in two collective steps that add to the factors
 * those that are shared or this rank's. The first adds its own. The plans of the shared ones are
 * then on their way, so there is time for other work. The ranks need not agree on `error` after. */
typedef struct idbf_planning {
  idbf_factors *f;
  idbf_compressor *compressor;
  idbf_error *error;
  idbf_list pending; /* shared blocks without plans */
  idbf_plan *plans;  /* theirs, once the request is complete; null if none are on their way */
  MPI_Request request;
} idbf_planning;

void idbf_planning_start(idbf_planning *planning, idbf_factors *factors,
                         idbf_compressor *compressor, const idbf_list *blocks, idbf_error *error);
void idbf_planning_finish(idbf_planning *planning);

#endif
