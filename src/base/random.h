/* Counter-based random numbers: a value depends on its seed and index alone, never on the rank that
 * draws it or on what was drawn before. */
#ifndef IDBF_BASE_RANDOM_H
#define IDBF_BASE_RANDOM_H

#include <stdint.h>

/* 64 random bits, from the SplitMix64 generator. Nest calls to derive seeds from several keys. */
static inline uint64_t idbf_random_bits(uint64_t seed, uint64_t index) {
  uint64_t z = seed * UINT64_C(0xd1342543de82ef95) + (index + 1) * UINT64_C(0x9e3779b97f4a7c15);
  z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
  z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
  return z ^ (z >> 31);
}

/* Uniform in [0, 1). */
static inline double idbf_random_uniform(uint64_t seed, uint64_t index) {
  return (double)(int64_t)(idbf_random_bits(seed, index) >> 11) * 0x1p-53;
}

/* Uniform in [0, bound), for 0 < bound < 2^52. */
static inline int64_t idbf_random_below(uint64_t seed, uint64_t index, int64_t bound) {
  return (int64_t)(idbf_random_uniform(seed, index) * (double)bound);
}

#endif
