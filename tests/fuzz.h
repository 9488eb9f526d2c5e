/* Fuzzing of a reader. A test includes this header, and defines:
 *
 *   static void fuzz_samples(fuzz_corpus *corpus);           valid files, given to fuzz_add
 *   static void fuzz_one(const uint8_t *data, size_t size);  reads one input; CHECKs the outcome
 *   FUZZ_MAIN(rounds)
 *
 * Run without arguments, the program reads the samples and `rounds` seeded mutations of them.
 * "ROUNDS [SEED]" makes a longer or another round, and "--samples DIR" writes the samples out.
 * Compiled by clang with -DIDBF_LIBFUZZER -fsanitize=fuzzer, it is a libFuzzer target instead. */
#ifndef IDBF_TESTS_FUZZ_H
#define IDBF_TESTS_FUZZ_H

#include "base/random.h"
#include "check.h"

#include <stdlib.h>
#include <string.h>

enum { FUZZ_MOST_SAMPLES = 32, FUZZ_GROWTH = 256 };

typedef struct fuzz_input {
  uint8_t *data;
  size_t size;
} fuzz_input;

typedef struct fuzz_corpus {
  int count;
  fuzz_input samples[FUZZ_MOST_SAMPLES];
} fuzz_corpus;

static void fuzz_samples(fuzz_corpus *corpus);
static void fuzz_one(const uint8_t *data, size_t size);

/* A copy with `spare` bytes of room; with none, a sanitizer sees any read past its end. */
static inline fuzz_input fuzz_copy(const void *data, size_t size, size_t spare) {
  const fuzz_input copy = {malloc(size + spare ? size + spare : 1), size};
  if (!copy.data) abort();
  memcpy(copy.data, data, size);
  return copy;
}

/* Copies a sample. */
static inline void fuzz_add(fuzz_corpus *corpus, const void *data, size_t size) {
  if (corpus->count >= FUZZ_MOST_SAMPLES) abort();
  corpus->samples[corpus->count++] = fuzz_copy(data, size, 0);
}

/* Replaces `removed` bytes at `at` by `added` others, if the result fits in `capacity`. */
static inline void fuzz_splice(fuzz_input *input, size_t capacity, size_t at, size_t removed,
                               const void *bytes, size_t added) {
  if (removed > input->size - at) removed = input->size - at;
  if (input->size - removed + added > capacity) return;
  memmove(input->data + at + added, input->data + at + removed, input->size - at - removed);
  memcpy(input->data + at, bytes, added);
  input->size += added - removed;
}

static inline void fuzz_mutate(fuzz_input *input, size_t capacity, uint64_t seed) {
  static const char *const words[] = {"\n", "\n\n", " ",   ",",     ";",           "\t", "-",
                                      "0",  "\"",   "nan", "1e308", "99999999999", "#",  "\r"};
  static const uint64_t integers[] = {0, 1, 255, INT32_MAX, UINT32_MAX, INT64_MAX, UINT64_MAX};
  const uint64_t choice = idbf_random_bits(seed, 0), pick = idbf_random_bits(seed, 1);
  /* One change in four falls in the first bytes, where the headers are. */
  const size_t range = (choice >> 32) % 4 == 0 && input->size > 160 ? 160 : input->size;
  const size_t at = idbf_random_bits(seed, 2) % (range + 1), from = pick % (input->size + 1);
  const size_t length = 1 + (pick >> 32) % 32, width = (size_t)4 << (pick >> 63);
  const char *word = words[pick % (sizeof words / sizeof *words)];
  uint8_t piece[32] = {(uint8_t)pick};
  if (choice % 16 < 3 && at < input->size) {
    input->data[at] ^= (uint8_t)(1U << pick % 8);
  } else if (choice % 16 < 6) {
    if (choice % 2) piece[0] = (uint8_t)('0' + pick % 10);
    fuzz_splice(input, capacity, at, 1, piece, 1);
  } else if (choice % 16 < 9) {
    fuzz_splice(input, capacity, at, pick >> 63, word, strlen(word));
  } else if (choice % 16 < 11) {
    fuzz_splice(input, capacity, at, width, &integers[pick % 7], width);
  } else if (choice % 16 < 13) {
    const size_t copied = length < input->size - from ? length : input->size - from;
    memcpy(piece, input->data + from, copied);
    fuzz_splice(input, capacity, at, 0, piece, copied);
  } else {
    fuzz_splice(input, capacity, at, choice % 16 == 15 ? input->size : length, piece, 0);
  }
}

static inline void fuzz_round(const fuzz_corpus *corpus, uint64_t seed, uint64_t round) {
  const fuzz_input *sample = &corpus->samples[round % (uint64_t)corpus->count];
  fuzz_input input = fuzz_copy(sample->data, sample->size, FUZZ_GROWTH);
  const uint64_t key = idbf_random_bits(seed, round);
  const uint64_t changes = round < (uint64_t)corpus->count ? 0 : 1 + key % 4;
  for (uint64_t i = 0; i < changes; i++)
    fuzz_mutate(&input, sample->size + FUZZ_GROWTH, idbf_random_bits(key, i));
  const fuzz_input exact = fuzz_copy(input.data, input.size, 0);
  const int failed_before = checks_failed;
  fuzz_one(exact.data, exact.size);
  CHECK_THAT(checks_failed == failed_before, "in round %llu of seed %llu",
             (unsigned long long)round, (unsigned long long)seed);
  free(exact.data);
  free(input.data);
}

static inline void fuzz_write_samples(const fuzz_corpus *corpus, const char *folder) {
  for (int i = 0; i < corpus->count; i++) {
    char path[4096];
    (void)snprintf(path, sizeof path, "%s/sample-%d", folder, i);
    FILE *file = fopen(path, "wb");
    CHECK_THAT(file, "cannot write %s", path);
    if (!file) return;
    const fuzz_input *sample = &corpus->samples[i];
    CHECK(fwrite(sample->data, 1, sample->size, file) == sample->size);
    CHECK(fclose(file) == 0);
  }
}

static inline int fuzz_run(int argc, char **argv, uint64_t rounds) {
  fuzz_corpus corpus = {0};
  fuzz_samples(&corpus);
  if (argc == 3 && strcmp(argv[1], "--samples") == 0) {
    fuzz_write_samples(&corpus, argv[2]);
  } else {
    if (argc > 1) rounds = strtoull(argv[1], NULL, 10);
    const uint64_t seed = argc > 2 ? strtoull(argv[2], NULL, 10) : 1;
    for (uint64_t round = 0; round < rounds && corpus.count > 0 && !checks_failed; round++)
      fuzz_round(&corpus, seed, round);
  }
  for (int i = 0; i < corpus.count; i++)
    free(corpus.samples[i].data);
  return check_finish();
}

#ifdef IDBF_LIBFUZZER
#define FUZZ_MAIN(rounds)                                                                          \
  int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);                                    \
  int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {                                   \
    fuzz_one(data, size);                                                                          \
    if (checks_failed) abort();                                                                    \
    checks_made = 0;                                                                               \
    return 0;                                                                                      \
  }
#else
#define FUZZ_MAIN(rounds)                                                                          \
  int main(int argc, char **argv) {                                                                \
    return fuzz_run(argc, argv, rounds);                                                           \
  }
#endif

#endif
