/* The ranks of a communicator, grouped by machine, and how they agree on errors. */
#ifndef IDBF_PARALLEL_TEAM_H
#define IDBF_PARALLEL_TEAM_H

#include "base/error.h"

#include <mpi.h>

/* What a rank has sent and how long it has waited. */
typedef struct idbf_traffic {
  int64_t messages, bytes;
  double wait_seconds;
} idbf_traffic;

typedef struct idbf_team {
  MPI_Comm comm; /* a private duplicate */
  int rank, size;
  MPI_Comm machine; /* the ranks that share memory with this one */
  int machine_rank, machine_size;
  int leader; /* the first rank of this machine */
  idbf_traffic traffic;
} idbf_team;

/* Collective; allocates nothing. The environment variable IDBF_RANKS_PER_MACHINE cuts each machine
 * into pretend machines of that many ranks. */
void idbf_team_init(idbf_team *team, MPI_Comm comm);
void idbf_team_free(idbf_team *team);

/* Collective. Gives every rank the failure of the lowest rank that has one. */
void idbf_spread_error(MPI_Comm comm, idbf_error *error);

/* Collective. The same, returning the agreed status. */
static inline idbf_status idbf_agree(MPI_Comm comm, idbf_error *error) {
  const idbf_status own = error->status;
  idbf_spread_error(comm, error);
  /* `own` matters only to static analysis, which cannot see that a failure is never cleared. */
  return error->status != IDBF_OK ? error->status : own;
}

/* The same on a team, whose waiting time it adds to. */
static inline idbf_status idbf_team_agree(idbf_team *team, idbf_error *error) {
  const double start = MPI_Wtime();
  const idbf_status status = idbf_agree(team->comm, error);
  team->traffic.wait_seconds += MPI_Wtime() - start;
  return status;
}

enum { IDBF_MAX_COMPARED = 32 };

/* Collective. The index of the first of `count` values that differs between ranks, or -1. */
int idbf_first_difference(MPI_Comm comm, int count, const uint64_t *values);

/* The bits of a double, to compare or hash it. */
static inline uint64_t idbf_bits_of(double value) {
  const union {
    double value;
    uint64_t bits;
  } both = {value};
  return both.bits;
}

#endif
