/* Memory that is handed out in order and released all at once. */
#ifndef IDBF_BASE_ARENA_H
#define IDBF_BASE_ARENA_H

#include "base/error.h"

/* Starts zeroed. */
typedef struct idbf_arena {
  struct idbf_arena_chunk *latest;
  int64_t free_bytes;     /* in the latest chunk */
  int64_t used_bytes;     /* in all */
  int64_t expected_bytes; /* a hint of how many it will hold in the end */
} idbf_arena;

/* Aligned to eight bytes, and followed by at least 128 that may be read. Null on failure. */
void *idbf_arena_take(idbf_arena *arena, int64_t bytes, idbf_error *error);
void idbf_arena_free(idbf_arena *arena);

#endif
