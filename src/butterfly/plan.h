/* Choosing the levels, leaves and pieces of a block from the ranks that a few IDs show. */
#ifndef IDBF_BUTTERFLY_PLAN_H
#define IDBF_BUTTERFLY_PLAN_H

#include "butterfly/block.h"
#include "butterfly/compress.h"

/* Sets block->plan. Local, with the same result on every rank. */
idbf_status idbf_plan_block(idbf_compressor *compressor, idbf_block *block, idbf_error *error);

#endif
