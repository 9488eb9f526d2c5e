/* The entries of the transforms, as kernels for the core. */
#ifndef IDBF_TRANSFORM_ENTRIES_H
#define IDBF_TRANSFORM_ENTRIES_H

#include "dense/isa.h"
#include "dense/special_order.h"

#include <idbf.h>

enum { IDBF_TRANSFORM_MAX_DIM = 3 };

/* The context of every kernel. */
typedef struct idbf_transform_data {
  int64_t n;               /* FIO, Schlomilch: rows, and columns */
  idbf_bessel bessel;      /* Schlomilch */
  const double *points[2]; /* NUFFT: all targets and all sources, point after point */
} idbf_transform_data;

typedef struct idbf_transform_kernels {
  idbf_kernel_fn *fio;
  idbf_real_kernel_fn *schlomilch;
  idbf_kernel_fn *nufft[IDBF_TRANSFORM_MAX_DIM]; /* by dimension, from 1 */
} idbf_transform_kernels;

IDBF_DECLARE_TUNED(idbf_transform_kernels, idbf_transform_entries);

#endif
