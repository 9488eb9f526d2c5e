/* The clock of a simulated rank, without the host's stalls.
 *
 * Simulated ranks take turns on one core, and a run ends with its slowest rank. One stall of the
 * host, anywhere in the work of all ranks together, would thus count in full against a run that
 * lasts milliseconds. But each round of the same task builds the same pieces, and has the same
 * stretches of other work between its MPI calls. So each of those is charged with its median, or
 * its least time, in the rounds so far: the first round has the stalls, and the last has few. Work
 * outside a round takes no simulated time. */
#ifndef IDBF_BENCHMARK_SIMULATED_PACE_H
#define IDBF_BENCHMARK_SIMULATED_PACE_H

#include <stdbool.h>

/* The rounds of one task on one rank. Starts zeroed but for `least`. */
typedef struct pace {
  bool least;    /* for a task with too few rounds for a median to be free of stalls */
  void *records; /* a search tree of times */
} pace;

#ifdef IDBF_SIMULATED
static const bool simulated = true;
void pace_begin(pace *task);
void pace_end(void);
void pace_free(pace *task);
#else
static const bool simulated = false;
#define pace_begin(task) (void)(task)
#define pace_end() (void)0
#define pace_free(task) (void)(task)
#endif

#endif
