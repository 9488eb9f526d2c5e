/* The choice of instruction set.
 *
 * A tuned source (see idbf_tuned_sources in CMake) is written once against dense/simd.h and
 * compiled once per instruction set. It exports one constant table of functions,
 *
 *     const my_table IDBF_TUNED(idbf_my_table) = {...};
 *
 * which its header declares with IDBF_DECLARE_TUNED(my_table, idbf_my_table). Callers keep the
 * pointer IDBF_PICK_TUNED(idbf_my_table, idbf_isa_choose()) in their handle. */
#ifndef IDBF_DENSE_ISA_H
#define IDBF_DENSE_ISA_H

typedef enum idbf_isa { IDBF_ISA_PORTABLE, IDBF_ISA_AVX2, IDBF_ISA_AVX512 } idbf_isa;

/* The best set that this processor runs. */
idbf_isa idbf_isa_best(void);

/* That set, or a lower one if the environment variable IDBF_ISA names it. */
idbf_isa idbf_isa_choose(void);

/* The `_wide` tables exist in tests only: the eight-lane code of AVX-512, compiled for any
 * processor, so that it is tested on machines without AVX-512 too. */
#define IDBF_DECLARE_TUNED(type, name)                                                             \
  extern const type name##_portable, name##_avx2, name##_avx512, name##_wide

#ifdef __x86_64__
#define IDBF_PICK_TUNED(name, isa)                                                                 \
  ((isa) == IDBF_ISA_AVX512 ? &name##_avx512                                                       \
   : (isa) == IDBF_ISA_AVX2 ? &name##_avx2                                                         \
                            : &name##_portable)
#else
#define IDBF_PICK_TUNED(name, isa) ((void)(isa), &name##_portable)
#endif

#endif
