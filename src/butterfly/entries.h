/* The matrix as the factorization sees it: two trees, and a callback that fills blocks. Side 0 is
 * the rows and side 1 the columns. */
#ifndef IDBF_BUTTERFLY_ENTRIES_H
#define IDBF_BUTTERFLY_ENTRIES_H

#include "base/memory.h"
#include "dense/id.h"
#include "tree/tree.h"

#include <idbf.h>

typedef struct idbf_kernel {
  idbf_kernel_fn *complex_entries; /* one of the two is set */
  idbf_real_kernel_fn *real_entries;
  void *context;
} idbf_kernel;

/* The last four fields start zeroed. */
typedef struct idbf_entries {
  idbf_kernel kernel;
  const idbf_id_kernels *dense;
  const idbf_tree *trees[2];
  bool symmetric;
  double scale; /* see idbf_weighted */
  int64_t evaluated;
  idbf_buffer indices[2], block;
} idbf_entries;

static inline int idbf_kernel_parts(const idbf_kernel *kernel) {
  return kernel->real_entries ? 1 : 2;
}

/* Calls the kernel with the user's indices, and refuses entries that are not finite. `out` has
 * IDBF_VECTOR_SLACK doubles to spare. */
idbf_status idbf_entries_call(idbf_entries *entries, int64_t m, int64_t n, const int64_t *rows,
                              const int64_t *cols, double *out, idbf_error *error);

/* The entries between `count` positions of one side and `samples` of the other, sample after
 * sample. */
idbf_status idbf_entries_fill(idbf_entries *entries, int side, int count, const int64_t *own,
                              int samples, const int64_t *opposite, double *out, idbf_error *error);

/* Looks at a few small tiles. Sets the scale, and returns the rounding noise of the entries
 * relative to their size. Local, with the same result on every rank. */
idbf_status idbf_entries_survey(idbf_entries *entries, uint64_t seed, double *noise,
                                idbf_error *error);

void idbf_entries_free(idbf_entries *entries);

#endif
