#include "parallel/span.h"

idbf_status idbf_span_add(idbf_span *span, int64_t first, int64_t count, idbf_error *error) {
  if (count == 0) return IDBF_OK;
  /* Most fall within or beside the first, which is usually the rank's own range. */
  idbf_interval *own = IDBF_ITEMS(&span->intervals, idbf_interval);
  if (span->intervals.count && first >= own->first && first <= own->first + own->count) {
    own->count = idbf_max(own->count, first + count - own->first);
    return IDBF_OK;
  }
  idbf_interval *added = IDBF_APPEND(&span->intervals, idbf_interval, 1, error);
  if (!added) return IDBF_ERROR_MEMORY;
  *added = (idbf_interval){first, count, 0};
  return IDBF_OK;
}

static int by_first(const void *a, const void *b) {
  return idbf_compare(((const idbf_interval *)a)->first, ((const idbf_interval *)b)->first);
}

void idbf_span_close(idbf_span *span) {
  idbf_list_sort(&span->intervals, sizeof(idbf_interval), by_first);
  idbf_interval *intervals = IDBF_ITEMS(&span->intervals, idbf_interval);
  int64_t kept = 0;
  span->length = 0;
  for (int64_t i = 0; i < span->intervals.count; i++) {
    const idbf_interval next = intervals[i];
    if (kept == 0 || next.first > intervals[kept - 1].first + intervals[kept - 1].count)
      intervals[kept++] = (idbf_interval){next.first, 0, span->length};
    idbf_interval *last = &intervals[kept - 1];
    last->count = idbf_max(last->count, next.first + next.count - last->first);
    span->length = last->at + last->count;
  }
  span->intervals.count = kept;
}

int64_t idbf_span_at(const idbf_span *span, int64_t position) {
  const idbf_interval *intervals = IDBF_ITEMS(&span->intervals, idbf_interval);
  int64_t low = 0, high = span->intervals.count;
  if (high == 0) return 0;
  while (high - low > 1) {
    const int64_t middle = (low + high) / 2;
    *(intervals[middle].first <= position ? &low : &high) = middle;
  }
  return intervals[low].at + position - intervals[low].first;
}
