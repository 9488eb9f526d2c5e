#include "base/arena.h"

#include "base/memory.h"

#include <string.h>

enum { SLACK = 128, SMALLEST_CHUNK = 1 << 16, HUGE_CHUNK = 2 << 20, LARGEST_CHUNK = 64 << 20 };

struct idbf_arena_chunk {
  struct idbf_arena_chunk *earlier;
  char *end;
};

/* What is still expected, or else a quarter of what is used. A huge page is touched whole, so a
 * chunk is not rounded up to one. */
static int64_t next_chunk_bytes(const idbf_arena *arena) {
  const int64_t size = idbf_max(arena->expected_bytes - arena->used_bytes, arena->used_bytes / 4);
  if (size < HUGE_CHUNK) return idbf_max(size, SMALLEST_CHUNK);
  return idbf_min(size / HUGE_CHUNK * HUGE_CHUNK, LARGEST_CHUNK);
}

void *idbf_arena_take(idbf_arena *arena, int64_t bytes, idbf_error *error) {
  bytes = (bytes + 7) / 8 * 8;
  if (!arena->latest || bytes > arena->free_bytes) {
    const int64_t overhead = (int64_t)sizeof *arena->latest + SLACK;
    const int64_t size = idbf_max(next_chunk_bytes(arena), bytes + overhead);
    struct idbf_arena_chunk *chunk = idbf_allocate(size, 1, error);
    if (!chunk) return NULL;
    *chunk = (struct idbf_arena_chunk){arena->latest, (char *)chunk + size - SLACK};
    arena->latest = chunk;
    arena->free_bytes = size - overhead;
  }
  char *memory = arena->latest->end - arena->free_bytes;
  arena->free_bytes -= bytes;
  arena->used_bytes += bytes;
  memset(memory + bytes, 0, SLACK);
  return memory;
}

void idbf_arena_free(idbf_arena *arena) {
  while (arena->latest) {
    struct idbf_arena_chunk *earlier = arena->latest->earlier;
    free(arena->latest);
    arena->latest = earlier;
  }
  *arena = (idbf_arena){0};
}
