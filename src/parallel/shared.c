#include "parallel/shared.h"

#include "base/memory.h"

#include <string.h>
#include <sys/statvfs.h>

enum { LONGEST_MESSAGE = 1 << 30, ALIGNMENT = 64 };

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

static void broadcast(char *data, int64_t bytes, int root, MPI_Comm comm) {
  for (int64_t done = 0; done < bytes; done += LONGEST_MESSAGE)
    MPI_Bcast(data + done, (int)idbf_min(LONGEST_MESSAGE, bytes - done), MPI_BYTE, root, comm);
}

/* Completes an array among the ranks of `comm`, where holder[r] has the items of team rank r. */
static void complete(const idbf_team *team, const int64_t *starts, size_t size, const int *holder,
                     char *data, MPI_Comm comm) {
  for (int first = 0, last = 1; first < team->size; first = last++) {
    while (last < team->size && holder[last] == holder[first])
      last++;
    broadcast(data + (size_t)starts[first] * size, (starts[last] - starts[first]) * (int64_t)size,
              holder[first], comm);
  }
}

idbf_status idbf_shared_gather(idbf_team *team, const int64_t *starts, size_t size, const void *own,
                               idbf_shared *shared, idbf_error *error) {
  int *holder = IDBF_NEW(int, team->size, error);
  const idbf_status status = idbf_shared_create(team, starts[team->size], size, shared, error);
  if (status == IDBF_OK && holder) {
    const size_t bytes = (size_t)(starts[team->rank + 1] - starts[team->rank]) * size;
    if (bytes) memcpy((char *)shared->data + (size_t)starts[team->rank] * size, own, bytes);
    idbf_shared_sync(team, shared);
    int windows = shared->writers > 1, mine = team->rank;
    MPI_Allreduce(MPI_IN_PLACE, &windows, 1, MPI_INT, MPI_MAX, team->comm);
    MPI_Comm copies = windows ? team->leaders : team->comm;
    if (copies != MPI_COMM_NULL) MPI_Comm_rank(copies, &mine);
    if (windows) MPI_Bcast(&mine, 1, MPI_INT, 0, team->machine);
    MPI_Allgather(&mine, 1, MPI_INT, holder, 1, MPI_INT, team->comm);
    if (copies != MPI_COMM_NULL) complete(team, starts, size, holder, shared->data, copies);
    idbf_shared_sync(team, shared);
  }
  free(holder);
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
