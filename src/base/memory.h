/* Checked allocation. Everything here is released with free(). */
#ifndef IDBF_BASE_MEMORY_H
#define IDBF_BASE_MEMORY_H

#include "base/error.h"

#include <stddef.h>
#include <stdlib.h>

/* `count` items of `size` bytes, aligned to a cache line, and to a huge page when large. Never null
 * on success, even for no items; null with `error` set on overflow or failure. */
void *idbf_allocate(int64_t count, size_t size, idbf_error *error);
void *idbf_allocate_zeroed(int64_t count, size_t size, idbf_error *error);

#define IDBF_NEW(type, count, error) ((type *)idbf_allocate(count, sizeof(type), error))
#define IDBF_NEW_ZEROED(type, count, error)                                                        \
  ((type *)idbf_allocate_zeroed(count, sizeof(type), error))

/* Memory that grows on demand and keeps its content. Starts zeroed. */
typedef struct idbf_buffer {
  void *data;
  size_t capacity; /* bytes */
} idbf_buffer;

void *idbf_buffer_grow(idbf_buffer *buffer, int64_t count, size_t size, idbf_error *error);
void idbf_buffer_free(idbf_buffer *buffer);

/* Room for `count` items of `size` bytes, or null with `error` set and the buffer unchanged. */
static inline void *idbf_buffer_reserve(idbf_buffer *buffer, int64_t count, size_t size,
                                        idbf_error *error) {
  size_t bytes;
  if (buffer->data && !__builtin_mul_overflow(count, size, &bytes) && bytes <= buffer->capacity)
    return buffer->data;
  return idbf_buffer_grow(buffer, count, size, error);
}

#define IDBF_RESERVE(buffer, type, count, error)                                                   \
  ((type *)idbf_buffer_reserve(buffer, count, sizeof(type), error))

/* Bytes of memory that this machine, or the control group of this process, has. */
int64_t idbf_machine_memory(void);

static inline int64_t idbf_min(int64_t a, int64_t b) {
  return a < b ? a : b;
}

static inline int64_t idbf_max(int64_t a, int64_t b) {
  return a > b ? a : b;
}

/* floor(total * part / parts) without overflow, for part <= parts < 2^31. */
static inline int64_t idbf_share(int64_t total, int64_t part, int64_t parts) {
  return total / parts * part + total % parts * part / parts;
}

#endif
