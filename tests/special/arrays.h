/* The special functions over arrays of COUNT arguments, for each instruction set. */
#ifndef IDBF_TESTS_SPECIAL_ARRAYS_H
#define IDBF_TESTS_SPECIAL_ARRAYS_H

#include "dense/isa.h"
#include "dense/special_order.h"

#include <idbf_base.h>

enum { COUNT = 2048 };

typedef enum function { TURNS, RADIANS, PRODUCT, HANKEL0, HANKEL1, BOTH0, BOTH1 } function;

typedef struct special_arrays {
  /* Only PRODUCT reads `factor`. Writes the first `count` results. */
  void (*evaluate)(function which, int count, const double *x, double factor, idbf_complex *out);
  /* J_n(2 pi t) */
  void (*bessel)(const idbf_bessel *bessel, const double *t, double *out);
} special_arrays;

IDBF_DECLARE_TUNED(special_arrays, arrays);

#endif
