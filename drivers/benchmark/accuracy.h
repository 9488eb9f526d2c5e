/* The paper's error: 256 random rows of a product against exact entries. Calls are collective. */
#ifndef IDBF_BENCHMARK_ACCURACY_H
#define IDBF_BENCHMARK_ACCURACY_H

#include "contender.h"

/* |A x - y| / |A x| on those rows, where x and y are in a contender's layouts. */
double sampled_error(problem *matrix, layout cols, const idbf_complex *x, layout rows,
                     const idbf_complex *y);

#endif
