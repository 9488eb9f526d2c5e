/* The two passes of classical Gram-Schmidt over a basis of complex vectors of length n. */
#ifndef IDBF_DENSE_KRYLOV_H
#define IDBF_DENSE_KRYLOV_H

#include "dense/isa.h"

#include <idbf_base.h>

typedef struct idbf_krylov_kernels {
  /* dots[j] = sum over i of x[i] conj(basis[j][i]) */
  void (*project)(int64_t n, const idbf_complex *x, int count, const idbf_complex *const *basis,
                  idbf_complex *dots);
  /* y += sum over j of weights[j] basis[j] */
  void (*combine)(int64_t n, idbf_complex *y, int count, const idbf_complex *const *basis,
                  const idbf_complex *weights);
} idbf_krylov_kernels;

IDBF_DECLARE_TUNED(idbf_krylov_kernels, idbf_krylov);

#endif
