#include "parallel/shared.h"

#include "base/memory.h"
#include "parallel/exchange.h"

#include <string.h>
#include <sys/statvfs.h>

enum { ALIGNMENT = 64 };

/* Containers often have a tiny /dev/shm, and a window that outgrows it ends in SIGBUS or a hang. */
static bool window_fits(double bytes) {
  struct statvfs space;
  if (statvfs("/dev/shm", &space) != 0) return true;
  return 1.1 * bytes + 8e6 < (double)space.f_bavail * (double)space.f_frsize;
}

static void create_window(idbf_team *team, size_t bytes, idbf_shared *shared) {
  MPI_Aint size = team->machine_rank == 0 ? (MPI_Aint)bytes + ALIGNMENT : 0;
  int unit;
  char *base;
  MPI_Win_allocate_shared(size, 1, MPI_INFO_NULL, team->machine, &base, &shared->window);
  MPI_Win_shared_query(shared->window, 0, &size, &unit, &base);
  MPI_Win_lock_all(MPI_MODE_NOCHECK, shared->window);
  /* Mappings start on a page, so every rank rounds up by the same amount. */
  shared->data = base + (-(uintptr_t)base & (ALIGNMENT - 1));
  shared->writer = team->machine_rank;
  shared->writers = team->machine_size;
}

idbf_status idbf_shared_create(idbf_team *team, int64_t count, size_t size, idbf_shared *shared,
                               idbf_error *error) {
  *shared = (idbf_shared){.writers = 1};
  const double bytes = (double)count * (double)size;
  int verdict[2] = {error->status != IDBF_OK, team->machine_rank == 0 && !window_fits(bytes)};
  MPI_Allreduce(MPI_IN_PLACE, verdict, 2, MPI_INT, MPI_MAX, team->comm);
  if (verdict[0]) return idbf_team_agree(team, error);
  if (team->machine_size > 1 && !verdict[1])
    create_window(team, (size_t)count * size, shared);
  else
    shared->data = idbf_allocate(count, size, error);
  const idbf_status status = idbf_team_agree(team, error);
  if (status != IDBF_OK) idbf_shared_free(shared);
  return status;
}

void idbf_shared_sync(idbf_team *team, const idbf_shared *shared) {
  if (shared->writers <= 1) return;
  const double start = MPI_Wtime();
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
  MPI_Barrier(team->machine);
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
  team->traffic.wait_seconds += MPI_Wtime() - start;
}

typedef struct gathering {
  const int64_t *starts;
  const int *holders; /* for each rank, the first that sees the same copy */
  int64_t size;
  void *data;
} gathering;

/* Starts the messages with all items of one copy's ranks, one for each run of such ranks. */
static int64_t start_runs(idbf_team *team, const gathering *g, int copy, bool sending, int peer,
                          MPI_Request *requests) {
  int64_t started = 0;
  for (int first = 0, end = 1; first < team->size; first = end++) {
    if (g->holders[first] != copy) continue;
    while (end < team->size && g->holders[end] == copy)
      end++;
    const idbf_channel run = {g->starts[first], g->starts[end] - g->starts[first], peer};
    requests[started++] = sending ? idbf_send(team, run, g->data, g->size, IDBF_TAG_SETUP)
                                  : idbf_receive(team, run, g->data, g->size, IDBF_TAG_SETUP);
  }
  return started;
}

/* The holder before or after one, in a ring. */
static int neighbour(const idbf_team *team, const gathering *g, int holder, int step) {
  do
    holder = (holder + step + team->size) % team->size;
  while (g->holders[holder] != holder);
  return holder;
}

/* Each holder passes on what it last received, so every link carries every item once. */
static void complete(idbf_team *team, const gathering *g, MPI_Request *requests) {
  const int before = neighbour(team, g, team->rank, -1), after = neighbour(team, g, team->rank, 1);
  for (int known = team->rank, next = before; next != team->rank;
       known = next, next = neighbour(team, g, next, -1)) {
    const int64_t started = start_runs(team, g, next, false, before, requests);
    idbf_wait(team, started + start_runs(team, g, known, true, after, requests + started),
              requests);
  }
}

idbf_status idbf_shared_gather(idbf_team *team, const int64_t *starts, size_t size, const void *own,
                               idbf_shared *shared, idbf_error *error) {
  int *holders = IDBF_NEW(int, team->size, error);
  MPI_Request *requests = IDBF_NEW(MPI_Request, team->size, error);
  const idbf_status status = idbf_shared_create(team, starts[team->size], size, shared, error);
  if (status == IDBF_OK && holders && requests) {
    const size_t bytes = (size_t)(starts[team->rank + 1] - starts[team->rank]) * size;
    if (bytes) memcpy((char *)shared->data + (size_t)starts[team->rank] * size, own, bytes);
    idbf_shared_sync(team, shared);
    const int holder = shared->writers > 1 ? team->leader : team->rank;
    MPI_Allgather(&holder, 1, MPI_INT, holders, 1, MPI_INT, team->comm);
    if (holder == team->rank)
      complete(team, &(gathering){starts, holders, (int64_t)size, shared->data}, requests);
    idbf_shared_sync(team, shared);
  }
  free(holders);
  free(requests);
  return status;
}

void idbf_shared_free(idbf_shared *shared) {
  if (shared->writers > 1) {
    MPI_Win_unlock_all(shared->window);
    MPI_Win_free(&shared->window);
  } else {
    free(shared->data);
  }
  *shared = (idbf_shared){0};
}
