/* The clock of a simulated rank, without the host's stalls.
 *
 * Simulated ranks take turns on one core, and a run ends with its slowest rank. One stall of the
 * host, anywhere in the work of all ranks together, would thus count in full against a run that
 * lasts milliseconds. But each round of the same task has the same stretches of work between the
 * same MPI calls. So every stretch is charged with its median, or its least time, in the rounds so
 * far: the first round has the stalls, and the last has few. Work outside a round takes no
 * simulated time. */
#ifndef IDBF_BENCHMARK_SIMULATED_PACE_H
#define IDBF_BENCHMARK_SIMULATED_PACE_H

#include "base/memory.h"

enum { MOST_ROUNDS = 1000 };

/* The rounds of one task on one rank. Starts zeroed but for `least`. */
typedef struct pace {
  bool least; /* for a task with too few rounds for a median to be free of stalls */
  int rounds;
  int64_t stretches; /* in each */
  idbf_list seconds; /* round after round */
} pace;

#ifdef IDBF_SIMULATED
static const bool simulated = true;
void pace_begin(pace *task);
void pace_end(pace *task);
#else
static const bool simulated = false;
#define pace_begin(task) (void)(task)
#define pace_end(task) (void)(task)
#endif

static inline void pace_free(pace *task) {
  idbf_list_free(&task->seconds);
}

#endif
