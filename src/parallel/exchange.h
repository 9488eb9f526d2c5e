/* Point-to-point messages of any length. */
#ifndef IDBF_PARALLEL_EXCHANGE_H
#define IDBF_PARALLEL_EXCHANGE_H

#include "parallel/team.h"

/* A slice of a buffer that goes to or comes from one rank, counted in values. */
typedef struct idbf_channel {
  int64_t offset, length;
  int peer;
} idbf_channel;

/* The rounds of a product, and the other exchanges. Rounds that involve both sides of a matrix add
 * the side to their tag. */
enum {
  IDBF_TAG_SETUP,
  IDBF_TAG_FETCH,
  IDBF_TAG_RETURN,
  IDBF_TAG_INWARD,
  IDBF_TAG_OUTWARD = IDBF_TAG_INWARD + 2
};

/* Start a message of values of `size` bytes each. An empty one gives a null request. */
MPI_Request idbf_send(idbf_team *team, idbf_channel channel, const void *buffer, int64_t size,
                      int tag);
MPI_Request idbf_receive(idbf_team *team, idbf_channel channel, void *buffer, int64_t size,
                         int tag);

/* Whether the requests are complete. Many MPI libraries move long messages and collectives only
 * inside a call such as this. */
bool idbf_test(int64_t count, MPI_Request *requests);

/* Completes the requests, and adds to the team's waiting time. */
void idbf_wait(idbf_team *team, int64_t count, MPI_Request *requests);

/* A committed type of `bytes` contiguous bytes, which may be more than an int counts. */
MPI_Datatype idbf_long_type(int64_t bytes);

/* Collective, in place. Counts past the range of an int are reduced in several steps. */
void idbf_reduce_all(idbf_team *team, void *values, int64_t count, MPI_Datatype type, MPI_Op op);

/* Collective. starts[r] is the sum of `own` over the ranks below r, for r up to the team's size. */
void idbf_gather_starts(idbf_team *team, int64_t own, int64_t *starts);

#endif
