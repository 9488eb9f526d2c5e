#include "parallel/shared.h"

#include "base/memory.h"
#include "parallel/exchange.h"

#include <string.h>
#include <sys/statvfs.h>

enum { ALIGNMENT = 64, SHORTEST_SEGMENT = 1 << 20 /* bytes */, MOST_SEGMENTS = 1024 };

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
  idbf_team *team;
  const int64_t *starts;
  const int *holders; /* for each rank, the first that sees the same copy */
  int64_t size;
  void *data;
  MPI_Request *requests; /* room for a segment of each rank, and MOST_SEGMENTS more */
  int64_t sent;
} gathering;

/* Receives the items of one copy's ranks and passes them on, segment by segment. A peer of -1
 * stands for none. */
static void relay(gathering *g, int copy, int from, int to) {
  idbf_team *team = g->team;
  const int64_t longest =
      idbf_max(SHORTEST_SEGMENT / g->size, g->starts[team->size] / MOST_SEGMENTS) + 1;
  for (int first = 0, end = 1; first < team->size; first = end++) {
    if (g->holders[first] != copy) continue;
    while (end < team->size && g->holders[end] == copy)
      end++;
    for (int64_t at = g->starts[first]; at < g->starts[end]; at += longest) {
      const int64_t length = idbf_min(longest, g->starts[end] - at);
      if (from >= 0) {
        MPI_Request request =
            idbf_receive(team, (idbf_channel){at, length, from}, g->data, g->size, IDBF_TAG_SETUP);
        idbf_wait(team, 1, &request);
      }
      if (to >= 0)
        g->requests[g->sent++] =
            idbf_send(team, (idbf_channel){at, length, to}, g->data, g->size, IDBF_TAG_SETUP);
    }
  }
}

/* The holder before or after one, in a ring. */
static int neighbour(const gathering *g, int holder, int step) {
  do
    holder = (holder + step + g->team->size) % g->team->size;
  while (g->holders[holder] != holder);
  return holder;
}

/* Items go round the ring of holders, so each link carries each item once, however they are spread.
 */
static void complete(gathering *g) {
  const int rank = g->team->rank, before = neighbour(g, rank, -1), after = neighbour(g, rank, 1);
  int copy = rank;
  do {
    relay(g, copy, copy == rank ? -1 : before, copy == after ? -1 : after);
    copy = neighbour(g, copy, -1);
  } while (copy != rank);
  idbf_wait(g->team, g->sent, g->requests);
}

idbf_status idbf_shared_start_gather(idbf_team *team, const int64_t *starts, size_t size,
                                     const void *own, idbf_shared *shared, idbf_error *error) {
  int *holders = IDBF_NEW(int, team->size, error);
  MPI_Request *requests = IDBF_NEW(MPI_Request, team->size + MOST_SEGMENTS, error);
  const idbf_status status = idbf_shared_create(team, starts[team->size], size, shared, error);
  if (status == IDBF_OK && holders && requests) {
    const size_t bytes = (size_t)(starts[team->rank + 1] - starts[team->rank]) * size;
    if (bytes) memcpy((char *)shared->data + (size_t)starts[team->rank] * size, own, bytes);
    idbf_shared_sync(team, shared);
    const int holder = shared->writers > 1 ? team->leader : team->rank;
    MPI_Allgather(&holder, 1, MPI_INT, holders, 1, MPI_INT, team->comm);
    if (holder == team->rank)
      complete(&(gathering){team, starts, holders, (int64_t)size, shared->data, requests, 0});
  }
  free(holders);
  free(requests);
  return status;
}

idbf_status idbf_shared_gather(idbf_team *team, const int64_t *starts, size_t size, const void *own,
                               idbf_shared *shared, idbf_error *error) {
  IDBF_TRY(idbf_shared_start_gather(team, starts, size, own, shared, error));
  idbf_shared_sync(team, shared);
  return IDBF_OK;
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
