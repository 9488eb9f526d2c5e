/* idbf-bandwidth: how fast the ranks read memory, all at once. */
#include "support.h"

#include "base/memory.h"
#include "dense/isa.h"

enum { PASSES = 7, SUMS = 8 };

typedef uint64_t reader_fn(const void *data, int64_t bytes, int streams);

/* The sum of the words of `data`, read in vectors of `width` bytes along 1, 2, 4 or 8 streams. */
#define DEFINE_READER(name, width)                                                                 \
  static uint64_t name(const void *data, int64_t bytes, int streams) {                             \
    typedef uint64_t words __attribute__((vector_size(width)));                                    \
    const int64_t length = bytes / (width) / streams, step = SUMS / streams;                       \
    const words *from[SUMS];                                                                       \
    words sums[SUMS] = {0};                                                                        \
    for (int s = 0; s < SUMS; s++)                                                                 \
      from[s] = (const words *)data + s / step * length + s % step;                                \
    for (int64_t i = 0; i < length; i += step) {                                                   \
      _Pragma("GCC unroll 8") for (int s = 0; s < SUMS; s++) sums[s] += from[s][i];                \
    }                                                                                              \
    uint64_t total = 0;                                                                            \
    for (int s = 0; s < SUMS; s++)                                                                 \
      for (int lane = 0; lane < (width) / 8; lane++)                                               \
        total += sums[s][lane];                                                                    \
    return total;                                                                                  \
  }

DEFINE_READER(read_portable, 16)
#ifdef __x86_64__
__attribute__((target("avx2"))) DEFINE_READER(read_avx2, 32) __attribute__((target("avx512f")))
DEFINE_READER(read_avx512, 64)
#endif

    /* Bytes a second, summed over the ranks: the median of several passes. */
    static double read_rate(reader_fn *reader, const uint64_t *data, int64_t bytes, int streams) {
  const uint64_t words = (uint64_t)bytes / 8, expected = words / 2 * (words - 1);
  double seconds[PASSES];
  for (int pass = 0; pass < PASSES; pass++) {
    MPI_Barrier(MPI_COMM_WORLD);
    const double start = MPI_Wtime();
    const uint64_t sum = reader(data, bytes, streams);
    seconds[pass] = over_ranks(MPI_MAX, MPI_Wtime() - start);
    if (over_ranks(MPI_MAX, sum != expected) > 0) fail(FAILED, "a pass did not read every word");
  }
  return (double)bytes * world_size() / idbf_median(seconds, PASSES);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  option_entry options[] = {
      {"-mib", "1024", "mebibytes that each rank reads, far above its caches"},
      {"-output", NULL, "folder for report.json; else it is printed"},
      {0}};
  options_read(argc, argv, "Measures how fast the ranks read memory, all at once.", options);
  const int64_t bytes = option_integer(&options[0], 1, 1 << 20) << 20;
  FILE *report = report_open(options[1].value);

  uint64_t *data = allocate(bytes / 8, sizeof *data); /* on huge pages, as the factors are */
  for (int64_t i = 0; i < bytes / 8; i++)
    data[i] = (uint64_t)i;
  reader_fn *reader = IDBF_PICK_TUNED(read, idbf_isa_best());
  double best = 0;
  for (int streams = 1; streams <= SUMS; streams *= 2) {
    const double rate = read_rate(reader, data, bytes, streams);
    if (streams == 1) report_number(report, "one_stream_bytes_per_second", rate);
    if (rate > best) best = rate;
  }
  free(data);

  report_number(report, "read_bytes_per_second", best);
  report_close(report);
  MPI_Finalize();
  return 0;
}
