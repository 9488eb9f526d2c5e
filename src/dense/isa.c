#include "dense/isa.h"

#include <idbf_base.h>
#include <stdlib.h>
#include <string.h>

static const char *const isa_names[] = {"portable", "avx2", "avx512"};

idbf_isa idbf_isa_best(void) {
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return IDBF_ISA_PORTABLE;
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  return avx512 ? IDBF_ISA_AVX512 : IDBF_ISA_AVX2;
#else
  return IDBF_ISA_PORTABLE;
#endif
}

idbf_isa idbf_isa_choose(void) {
  const idbf_isa best = idbf_isa_best();
  const char *wanted = getenv("IDBF_ISA");
  for (int isa = IDBF_ISA_PORTABLE; wanted && isa < (int)best; isa++)
    if (strcmp(wanted, isa_names[isa]) == 0) return (idbf_isa)isa;
  return best;
}

const char *idbf_instruction_set(void) {
  return isa_names[idbf_isa_choose()];
}
