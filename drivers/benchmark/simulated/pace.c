#include "pace.h"

#include "../support.h"
#include "base/memory.h"

#include <math.h>
#include <simgrid/actor.h>
#include <time.h>
#include <xbt/config.h>

/* The processor time of posting a send or a receive. */
static const double posting_seconds = 0.5e-6;

/* A rank's own, kept with its actor. */
typedef struct pace {
  int rounds, round; /* round is -1 before the first */
  int64_t stretch;   /* within the round */
  int64_t recorded;  /* stretches in the first round */
  idbf_buffer times; /* [recorded][rounds] */
  double started;
  double clock_cost; /* what the clock shows for no work: over a microsecond in some machines */
} pace;

static double thread_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static double clock_cost(void) {
  double least = INFINITY;
  for (int i = 0; i < 16; i++) {
    const double started = thread_seconds();
    least = fmin(least, thread_seconds() - started);
  }
  return least;
}

void pace_start(int rounds) {
  MPI_Barrier(MPI_COMM_WORLD);
  pace *self = allocate(1, sizeof *self);
  *self = (pace){.rounds = rounds, .round = -1, .clock_cost = clock_cost()};
  sg_actor_self_set_data(self);
  sg_cfg_set_boolean("smpi/simulate-computation", "no");
}

void pace_stop(void) {
  pace *self = sg_actor_self_get_data();
  sg_actor_self_set_data(NULL);
  idbf_buffer_free(&self->times);
  free(self);
  MPI_Barrier(MPI_COMM_WORLD);
  sg_cfg_set_boolean("smpi/simulate-computation", "yes");
}

static _Noreturn void give_up(const char *cause) {
  (void)fprintf(stderr, "error: %s\n", cause);
  exit(FAILED);
}

void pace_round(void) {
  pace *self = sg_actor_self_get_data();
  if (self->round == 0) self->recorded = self->stretch;
  if (self->stretch != self->recorded) give_up("the products made different numbers of MPI calls");
  self->round++;
  self->stretch = 0;
  self->started = thread_seconds();
}

/* Charges the rank with the work since its last MPI call, and with the cost of the next. */
static void end_stretch(pace *self, double cost) {
  const double seconds = fmax(0, thread_seconds() - self->started - self->clock_cost) + cost;
  idbf_error error = {0};
  double *times = IDBF_RESERVE(&self->times, double, (self->stretch + 1) * self->rounds, &error);
  if (!times) give_up(error.message);
  if (self->round > 0 && self->stretch >= self->recorded)
    give_up("the products made different numbers of MPI calls");
  times += self->stretch++ * self->rounds;
  if (self->round < self->rounds) times[self->round] = seconds;
  smpi_execute_benched(self->round < self->rounds ? seconds : median(self->rounds, times));
}

/* The linker sends each call of `name` here (see CMakeLists.txt). Every call of a product that lets
 * other ranks run must be listed, or their work would count as this rank's. */
#define PACED(type, name, cost, parameters, arguments)                                             \
  type __real_##name parameters;                                                                   \
  type __wrap_##name parameters;                                                                   \
  type __wrap_##name parameters {                                                                  \
    pace *self = sg_actor_self_get_data();                                                         \
    if (self) end_stretch(self, cost);                                                             \
    const type result = __real_##name arguments;                                                   \
    if (self) self->started = thread_seconds();                                                    \
    return result;                                                                                 \
  }

// clang-format off
PACED(double, MPI_Wtime, 0, (void), ())
PACED(int, MPI_Barrier, 0, (MPI_Comm comm), (comm))
PACED(int, MPI_Allreduce, 0,
      (const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm),
      (in, out, count, type, op, comm))
PACED(int, MPI_Isend, posting_seconds,
      (const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
       MPI_Request *request),
      (data, count, type, to, tag, comm, request))
PACED(int, MPI_Irecv, posting_seconds,
      (void *data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
       MPI_Request *request),
      (data, count, type, from, tag, comm, request))
PACED(int, MPI_Waitall, 0, (int count, MPI_Request *requests, MPI_Status *statuses),
      (count, requests, statuses))
PACED(int, MPI_Testall, 0, (int count, MPI_Request *requests, int *done, MPI_Status *statuses),
      (count, requests, done, statuses))
// clang-format on
