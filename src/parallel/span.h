/* The positions of a vector that a rank works on: a few intervals, packed one after the other. */
#ifndef IDBF_PARALLEL_SPAN_H
#define IDBF_PARALLEL_SPAN_H

#include "base/memory.h"

typedef struct idbf_interval {
  int64_t first, count;
  int64_t at; /* where it is packed */
} idbf_interval;

/* Starts zeroed. Add intervals, close, then look positions up. */
typedef struct idbf_span {
  idbf_list intervals;
  int64_t length;
} idbf_span;

idbf_status idbf_span_add(idbf_span *span, int64_t first, int64_t count, idbf_error *error);

/* Sorts and merges the intervals. */
void idbf_span_close(idbf_span *span);

/* Where a position within the span is packed. */
int64_t idbf_span_at(const idbf_span *span, int64_t position);

#endif
