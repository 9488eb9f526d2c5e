/* A few entries that a build notes, so that a load can tell whether its kernel is the same. */
#ifndef IDBF_OPERATOR_PROBES_H
#define IDBF_OPERATOR_PROBES_H

#include "butterfly/entries.h"

enum { IDBF_PROBES = 6 }; /* rows, and columns; fixed by the format of files */

/* All zeros if the matrix is empty. */
typedef struct idbf_probes {
  int64_t indices[2][IDBF_PROBES];
  double values[2 * IDBF_PROBES * IDBF_PROBES]; /* complex, column after column */
} idbf_probes;

/* Local, with the same result on every rank. */
idbf_status idbf_probes_take(idbf_entries *entries, const int64_t sizes[2], idbf_probes *probes,
                             idbf_error *error);

/* Local. Refuses a kernel whose entries differ from the probes by more than this fraction. */
idbf_status idbf_probes_compare(idbf_entries *entries, const idbf_probes *probes, double fraction,
                                idbf_error *error);

#endif
