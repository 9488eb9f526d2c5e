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

/* A buffer with a count of the items in it. Starts zeroed. */
typedef struct idbf_list {
  idbf_buffer buffer;
  int64_t count;
} idbf_list;

/* Room for `more` items at the end, which then count. Null with `error` set on failure. */
static inline void *idbf_list_append(idbf_list *list, int64_t more, size_t size,
                                     idbf_error *error) {
  char *data = idbf_buffer_reserve(&list->buffer, list->count + more, size, error);
  if (!data) return NULL;
  list->count += more;
  return data + (size_t)(list->count - more) * size;
}

static inline void idbf_list_free(idbf_list *list) {
  idbf_buffer_free(&list->buffer);
  list->count = 0;
}

static inline void idbf_list_sort(idbf_list *list, size_t size,
                                  int (*compare)(const void *, const void *)) {
  if (list->count > 1) qsort(list->buffer.data, (size_t)list->count, size, compare);
}

#define IDBF_APPEND(list, type, more, error)                                                       \
  ((type *)idbf_list_append(list, more, sizeof(type), error))
#define IDBF_ITEMS(list, type) ((type *)(list)->buffer.data)

/* Starts to bring memory into the cache. */
static inline void idbf_prefetch(const void *start, int64_t bytes) {
  for (int64_t at = -(int64_t)((uintptr_t)start % 64); at < bytes; at += 64)
    __builtin_prefetch((const char *)start + at);
  __asm__ volatile(""); /* GCC drops the calls of a function that does nothing but prefetch */
}

/* -1, 0 or 1, for sorting. */
static inline int idbf_compare(int64_t a, int64_t b) {
  return (a > b) - (a < b);
}

void idbf_sort_doubles(double *values, int64_t count);

/* Of at least one value. Sorts them. */
double idbf_median(double *values, int64_t count);

/* The last i below `count` with starts[i] <= value, in a list that never falls; 0 if none. */
static inline int64_t idbf_find_start(const int64_t *starts, int64_t count, int64_t value) {
  int64_t low = 0;
  while (count > 1) {
    const int64_t half = count / 2;
    low += starts[low + half] <= value ? half : 0;
    count -= half;
  }
  return low;
}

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
