#include "parallel/team.h"

#include <limits.h>
#include <stdlib.h>

static void split_into_pretend_machines(idbf_team *team) {
  const char *text = getenv("IDBF_RANKS_PER_MACHINE");
  long ranks = text ? strtol(text, NULL, 10) : 0;
  MPI_Bcast(&ranks, 1, MPI_LONG, 0, team->machine);
  if (ranks < 1) return;
  MPI_Comm whole = team->machine;
  int rank;
  MPI_Comm_rank(whole, &rank);
  MPI_Comm_split(whole, (int)(rank / ranks), rank, &team->machine);
  MPI_Comm_free(&whole);
}

void idbf_team_init(idbf_team *team, MPI_Comm comm) {
  *team = (idbf_team){0};
  MPI_Comm_dup(comm, &team->comm);
  /* No rank can go on after a failed message, and return codes are not looked at. */
  MPI_Comm_set_errhandler(team->comm, MPI_ERRORS_ARE_FATAL);
  MPI_Comm_rank(team->comm, &team->rank);
  MPI_Comm_size(team->comm, &team->size);
  MPI_Comm_split_type(team->comm, MPI_COMM_TYPE_SHARED, team->rank, MPI_INFO_NULL, &team->machine);
  split_into_pretend_machines(team);
  MPI_Comm_rank(team->machine, &team->machine_rank);
  MPI_Comm_size(team->machine, &team->machine_size);
  team->leader = team->rank;
  MPI_Bcast(&team->leader, 1, MPI_INT, 0, team->machine);
}

void idbf_team_free(idbf_team *team) {
  MPI_Comm_free(&team->machine);
  MPI_Comm_free(&team->comm);
}

void idbf_spread_error(MPI_Comm comm, idbf_error *error) {
  int rank;
  MPI_Comm_rank(comm, &rank);
  int first = error->status == IDBF_OK ? INT_MAX : rank;
  MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm);
  if (first != INT_MAX) MPI_Bcast(error, sizeof *error, MPI_BYTE, first, comm);
}

int idbf_first_difference(MPI_Comm comm, int count, const uint64_t *values) {
  /* A bit that differs is set somewhere both in the value and in its complement. */
  uint64_t seen[2 * IDBF_MAX_COMPARED];
  for (int i = 0; i < count; i++) {
    seen[i] = values[i];
    seen[count + i] = ~values[i];
  }
  MPI_Allreduce(MPI_IN_PLACE, seen, 2 * count, MPI_UINT64_T, MPI_BOR, comm);
  for (int i = 0; i < count; i++)
    if (seen[i] & seen[count + i]) return i;
  return -1;
}
