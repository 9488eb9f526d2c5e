#include "parallel/exchange.h"

#include "base/memory.h"

enum { GIBIBYTE = 1 << 30, LONGEST_REDUCTION = 1 << 26 };

MPI_Datatype idbf_long_type(int64_t bytes) {
  MPI_Datatype types[2] = {MPI_BYTE, MPI_BYTE}, whole;
  MPI_Type_contiguous(GIBIBYTE, MPI_BYTE, &types[0]);
  const int counts[2] = {(int)(bytes / GIBIBYTE), (int)(bytes % GIBIBYTE)};
  const MPI_Aint offsets[2] = {0, (MPI_Aint)(bytes - counts[1])};
  MPI_Type_create_struct(2, counts, offsets, types, &whole);
  MPI_Type_commit(&whole);
  MPI_Type_free(&types[0]);
  return whole;
}

MPI_Request idbf_send(idbf_team *team, idbf_channel channel, const void *buffer, int64_t size,
                      int tag) {
  MPI_Request request = MPI_REQUEST_NULL;
  const int64_t bytes = channel.length * size;
  if (bytes == 0) return request;
  MPI_Datatype type = bytes < GIBIBYTE ? MPI_BYTE : idbf_long_type(bytes);
  MPI_Isend((const char *)buffer + channel.offset * size, bytes < GIBIBYTE ? (int)bytes : 1, type,
            channel.peer, tag, team->comm, &request);
  if (bytes >= GIBIBYTE) MPI_Type_free(&type);
  team->traffic.messages++;
  team->traffic.bytes += bytes;
  return request;
}

MPI_Request idbf_receive(idbf_team *team, idbf_channel channel, void *buffer, int64_t size,
                         int tag) {
  MPI_Request request = MPI_REQUEST_NULL;
  const int64_t bytes = channel.length * size;
  if (bytes == 0) return request;
  MPI_Datatype type = bytes < GIBIBYTE ? MPI_BYTE : idbf_long_type(bytes);
  MPI_Irecv((char *)buffer + channel.offset * size, bytes < GIBIBYTE ? (int)bytes : 1, type,
            channel.peer, tag, team->comm, &request);
  if (bytes >= GIBIBYTE) MPI_Type_free(&type);
  return request;
}

bool idbf_test(int64_t count, MPI_Request *requests) {
  int done = 1;
  if (count > 0) MPI_Testall((int)count, requests, &done, MPI_STATUSES_IGNORE);
  return done;
}

void idbf_wait(idbf_team *team, int64_t count, MPI_Request *requests) {
  if (count == 0) return;
  const double start = MPI_Wtime();
  MPI_Waitall((int)count, requests, MPI_STATUSES_IGNORE);
  team->traffic.wait_seconds += MPI_Wtime() - start;
}

void idbf_reduce_all(idbf_team *team, void *values, int64_t count, MPI_Datatype type, MPI_Op op) {
  if (team->size == 1) return;
  int size;
  MPI_Type_size(type, &size);
  const double start = MPI_Wtime();
  for (int64_t done = 0; done < count; done += LONGEST_REDUCTION)
    MPI_Allreduce(MPI_IN_PLACE, (char *)values + done * size,
                  (int)idbf_min(LONGEST_REDUCTION, count - done), type, op, team->comm);
  team->traffic.wait_seconds += MPI_Wtime() - start;
}

void idbf_gather_starts(idbf_team *team, int64_t own, int64_t *starts) {
  starts[0] = 0;
  MPI_Allgather(&own, 1, MPI_INT64_T, starts + 1, 1, MPI_INT64_T, team->comm);
  for (int r = 0; r < team->size; r++)
    starts[r + 1] += starts[r];
}
