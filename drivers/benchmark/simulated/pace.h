/* Simulated products without the host's stalls.
 *
 * Simulated ranks take turns on one core, and a product ends with its slowest rank. One stall of
 * the host, anywhere in the work of all ranks together, would thus count in full against a product
 * that lasts a millisecond. But each product has the same stretches of work between the same MPI
 * calls. So they are timed over several rounds, and a last round charges each with its median. */
#ifndef IDBF_BENCHMARK_SIMULATED_PACE_H
#define IDBF_BENCHMARK_SIMULATED_PACE_H

/* Collective. Takes over from SimGrid's clock, for `rounds` rounds and then the one of medians. */
void pace_start(int rounds);
void pace_stop(void);

/* Begins a round. */
void pace_round(void);

#endif
