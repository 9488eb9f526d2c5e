/* Choosing the levels, leaves and pieces of a block from the ranks that a few IDs show. */
#ifndef IDBF_BUTTERFLY_PLAN_H
#define IDBF_BUTTERFLY_PLAN_H

#include "butterfly/compress.h"
#include "butterfly/factors.h"

/* Sets block->plan. Local, with the same result on every rank. */
idbf_status idbf_plan_block(idbf_compressor *compressor, idbf_block *block, idbf_error *error);

/* Collective, and agrees on `error`. Plans the blocks (see idbf_factors_build), and adds to the
 * factors those that are shared or this rank's. */
idbf_status idbf_plan_blocks(idbf_factors *factors, idbf_compressor *compressor,
                             const idbf_list *blocks, idbf_error *error);

#endif
