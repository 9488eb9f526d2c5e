#include "ledger.h"

#include <errno.h>
#include <fcntl.h>
#include <mpi.h>
#include <stdlib.h>

enum { MOST_ALLOCATIONS = 1 << 14, MOST_DESCRIPTORS = 128 };

static void *allocations[MOST_ALLOCATIONS];
static int allocated, handles, countdown = -1, failed;

int __real_posix_memalign(void **memory, size_t alignment, size_t bytes);
int __wrap_posix_memalign(void **memory, size_t alignment, size_t bytes);
void __real_free(void *memory);
void __wrap_free(void *memory);

int __wrap_posix_memalign(void **memory, size_t alignment, size_t bytes) {
  if (countdown >= 0 && countdown-- == 0) {
    failed = 1;
    return ENOMEM;
  }
  if (allocated == MOST_ALLOCATIONS) abort();
  const int code = __real_posix_memalign(memory, alignment, bytes);
  if (code == 0) allocations[allocated++] = *memory;
  return code;
}

void __wrap_free(void *memory) {
  int i = memory ? allocated - 1 : -1;
  while (i >= 0 && allocations[i] != memory)
    i--;
  if (i >= 0) allocations[i] = allocations[--allocated];
  __real_free(memory);
}

static int count_communicator(int code, const MPI_Comm *made) {
  handles += *made != MPI_COMM_NULL;
  return code;
}

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *newcomm) {
  return count_communicator(PMPI_Comm_dup(comm, newcomm), newcomm);
}

int MPI_Comm_split(MPI_Comm comm, int color, int key, MPI_Comm *newcomm) {
  return count_communicator(PMPI_Comm_split(comm, color, key, newcomm), newcomm);
}

int MPI_Comm_split_type(MPI_Comm comm, int split_type, int key, MPI_Info info, MPI_Comm *newcomm) {
  return count_communicator(PMPI_Comm_split_type(comm, split_type, key, info, newcomm), newcomm);
}

int MPI_Comm_free(MPI_Comm *comm) {
  handles--;
  return PMPI_Comm_free(comm);
}

int MPI_Win_allocate_shared(MPI_Aint size, int disp_unit, MPI_Info info, MPI_Comm comm,
                            void *baseptr, MPI_Win *win) {
  handles++;
  return PMPI_Win_allocate_shared(size, disp_unit, info, comm, baseptr, win);
}

int MPI_Win_free(MPI_Win *win) {
  handles--;
  return PMPI_Win_free(win);
}

int ledger_held(void) {
  int descriptors = 0;
  for (int i = 0; i < MOST_DESCRIPTORS; i++)
    descriptors += fcntl(i, F_GETFD) >= 0;
  return allocated + handles + descriptors;
}

void ledger_fail(int number) {
  countdown = number;
  failed = 0;
}

bool ledger_has_failed(void) {
  int any = failed;
  ledger_fail(-1);
  MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
  return any;
}
