/* What idbf-transform is asked to do. Calls are collective, and fail as those of driver.h do. */
#ifndef IDBF_DRIVERS_TRANSFORM_PROBLEM_H
#define IDBF_DRIVERS_TRANSFORM_PROBLEM_H

#include "driver.h"

#include <idbf_array.h>
#include <idbf_transform.h>

typedef enum kernel { KERNEL_FIO, KERNEL_SCHLOMILCH, KERNEL_NUFFT } kernel;

/* This rank's rows of some vectors, one vector after the other. */
typedef struct vectors {
  int64_t total, first, count; /* rows of all ranks; this rank's */
  idbf_complex *values;
} vectors;

typedef struct problem {
  kernel kind;
  idbf_mode mode;
  idbf_transform *transform;
  vectors x, y;
  int64_t columns;  /* of x and y */
  int dimensions;   /* of x and y as arrays */
  bool real_result; /* the kernel and x are both real */
} problem;

/* Reads the options and the files, refuses what is wrong, and adds the problem to the report. */
void problem_read(problem *p);
void problem_free(problem *p);

/* Applies the built operator, and measures the result against exact entries. */
void problem_apply(problem *p, idbf_operator *op);

/* Writes y, and whatever was drawn at random. */
void problem_write(const problem *p);

/* Refuses a run whose results would replace a file that an option names. */
void problem_claim_results(const problem *p);

#endif
