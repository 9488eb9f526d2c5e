/* A file that all ranks write under a temporary name, and that takes its own name only when whole.
 * Messages leave the name of the file to the caller. */
#ifndef IDBF_PARALLEL_STAGED_H
#define IDBF_PARALLEL_STAGED_H

#include "parallel/team.h"

typedef struct idbf_staged {
  idbf_team *team;
  const char *path; /* the caller's, the same on all ranks */
  char temporary[4200];
  int descriptor;
} idbf_staged;

/* Collective, and agrees on `error`. After a failure there is nothing to finish. */
idbf_status idbf_staged_begin(idbf_team *team, const char *path, idbf_staged *file,
                              idbf_error *error);

/* Called by every rank. Claims the room for a file of `size` bytes where the file system
 * can, so that a full disk or a limit on the size of files shows before any writing. */
idbf_status idbf_staged_reserve(idbf_staged *file, int64_t size, idbf_error *error);

/* Ranks write ranges that do not overlap. */
idbf_status idbf_staged_write(idbf_staged *file, int64_t offset, const char *bytes, int64_t size,
                              idbf_error *error);

/* Collective, and agrees on `error`. Renames the file, or removes it if any rank has failed. */
idbf_status idbf_staged_finish(idbf_staged *file, idbf_error *error);

#endif
