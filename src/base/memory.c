#include "base/memory.h"

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };

void *idbf_allocate(int64_t count, size_t size, idbf_error *error) {
  size_t bytes = 0;
  void *memory = NULL;
  const bool fits = !__builtin_mul_overflow(count, size, &bytes) && bytes <= PTRDIFF_MAX / 2;
  const size_t alignment = bytes >= HUGE_PAGE ? HUGE_PAGE : CACHE_LINE;
  if (!fits || posix_memalign(&memory, alignment, bytes ? bytes : 1) != 0) {
    idbf_error_record(error, IDBF_ERROR_MEMORY, "out of memory: cannot allocate %.3g bytes",
                      (double)count * (double)size);
    return NULL;
  }
#ifdef MADV_HUGEPAGE
  if (bytes >= HUGE_PAGE) (void)madvise(memory, bytes - bytes % HUGE_PAGE, MADV_HUGEPAGE);
#endif
  return memory;
}

void *idbf_allocate_zeroed(int64_t count, size_t size, idbf_error *error) {
  void *memory = idbf_allocate(count, size, error);
  if (memory) memset(memory, 0, (size_t)count * size);
  return memory;
}

void *idbf_buffer_grow(idbf_buffer *buffer, int64_t count, size_t size, idbf_error *error) {
  const int64_t roomy = idbf_max(count, (int64_t)(buffer->capacity / size / 2 * 3 + 1));
  void *data = idbf_allocate(count < 0 ? count : roomy, size, error);
  if (!data) return NULL;
  if (buffer->data) memcpy(data, buffer->data, buffer->capacity);
  free(buffer->data);
  *buffer = (idbf_buffer){data, (size_t)roomy * size};
  return data;
}

void idbf_buffer_free(idbf_buffer *buffer) {
  free(buffer->data);
  *buffer = (idbf_buffer){0};
}

static int by_value(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

void idbf_sort_doubles(double *values, int64_t count) {
  qsort(values, (size_t)count, sizeof *values, by_value);
}

double idbf_median(double *values, int64_t count) {
  idbf_sort_doubles(values, count);
  return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

/* The number in a control group's limit file, or INT64_MAX if it holds none. */
static int64_t read_limit(const char *path) {
  char text[32] = "";
  FILE *file = fopen(path, "r");
  if (!file) return INT64_MAX;
  const long long limit = fgets(text, sizeof text, file) ? strtoll(text, NULL, 10) : 0;
  (void)fclose(file);
  return limit > 0 ? limit : INT64_MAX;
}

/* The tightest limit on the way from this process's version 2 control group to the root: batch
 * systems put the limit on the job, above the group of its tasks. */
static int64_t group_limit(void) {
  char line[512] = "";
  FILE *file = fopen("/proc/self/cgroup", "r");
  if (!file) return INT64_MAX;
  bool found = false;
  while (!found && fgets(line, sizeof line, file))
    found = strncmp(line, "0::", 3) == 0;
  (void)fclose(file);
  int64_t limit = INT64_MAX;
  for (char *end = found ? strchr(line, '\n') : NULL; end; end = strrchr(line, '/')) {
    char path[600];
    *end = '\0';
    (void)snprintf(path, sizeof path, "/sys/fs/cgroup%s/memory.max", line + 3);
    limit = idbf_min(limit, read_limit(path));
  }
  return limit;
}

int64_t idbf_machine_memory(void) {
  const int64_t physical = (int64_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  const int64_t version_1 = read_limit("/sys/fs/cgroup/memory/memory.limit_in_bytes");
  return idbf_min(physical, idbf_min(version_1, group_limit()));
}
