/* Arrays that stand once per machine, in an MPI shared window. */
#ifndef IDBF_PARALLEL_SHARED_H
#define IDBF_PARALLEL_SHARED_H

#include "parallel/team.h"

#include <stddef.h>

/* Starts zeroed. The ranks that see one copy fill it together: writer w of `writers` takes its
 * share, then all call idbf_shared_sync. Where shared memory is short, each rank has a copy of its
 * own and is its only writer. */
typedef struct idbf_shared {
  void *data;
  int writer, writers;
  MPI_Win window; /* if writers > 1 */
} idbf_shared;

/* Collective on the team, and agrees on `error`, including one recorded before the call. */
idbf_status idbf_shared_create(idbf_team *team, int64_t count, size_t size, idbf_shared *shared,
                               idbf_error *error);

/* Collective on the machine. Makes what each writer wrote visible to the others. */
void idbf_shared_sync(idbf_team *team, const idbf_shared *shared);

/* Collective on the team, and agrees on `error`. Creates the array of all ranks' items in rank
 * order. Rank r has items starts[r] to starts[r + 1], and this rank's are `own`. */
idbf_status idbf_shared_gather(idbf_team *team, const int64_t *starts, size_t size, const void *own,
                               idbf_shared *shared, idbf_error *error);

/* The same, but the array is complete only after idbf_shared_sync. The first rank of each machine
 * passes the items on, and the others return while it does. */
idbf_status idbf_shared_start_gather(idbf_team *team, const int64_t *starts, size_t size,
                                     const void *own, idbf_shared *shared, idbf_error *error);

/* Collective on the machine. Harmless on a zeroed or freed array. */
void idbf_shared_free(idbf_shared *shared);

#endif
