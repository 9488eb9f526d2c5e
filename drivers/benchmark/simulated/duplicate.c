/* SimGrid 3.32 does not stop a rank's clock in MPI_Comm_dup, so it charges the rank with all that
 * the other ranks compute meanwhile. Its MPI_Comm_split has no such fault. The linker sends the
 * library's calls here. */
#include <mpi.h>

int __wrap_MPI_Comm_dup(MPI_Comm comm, MPI_Comm *duplicate);

int __wrap_MPI_Comm_dup(MPI_Comm comm, MPI_Comm *duplicate) {
  return MPI_Comm_split(comm, 0, 0, duplicate);
}
