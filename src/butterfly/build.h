/* Compressing blocks into factors, on all ranks together. */
#ifndef IDBF_BUTTERFLY_BUILD_H
#define IDBF_BUTTERFLY_BUILD_H

#include "butterfly/compress.h"
#include "butterfly/factors.h"

typedef struct idbf_monitor {
  idbf_monitor_fn *function;
  void *context;
} idbf_monitor;

static inline void idbf_monitor_report(const idbf_monitor *monitor, idbf_phase phase,
                                       double fraction) {
  if (monitor->function) monitor->function(phase, fraction, monitor->context);
}

typedef struct idbf_build {
  idbf_entries *entries;
  idbf_method method;
  double tolerance;     /* to estimate the bytes of an entry */
  int64_t memory_limit; /* bytes on one rank */
  const idbf_monitor *monitor;
} idbf_build;

/* Collective, and agrees on `error`. Takes initialised factors through all steps but the last (see
 * butterfly/factors.h). `blocks` has the blocks that are shared, in the same order on every rank,
 * and this rank's own; they need their boxes, group, share and owner. */
idbf_status idbf_factors_build(idbf_factors *factors, const idbf_build *build,
                               const idbf_list *blocks, idbf_error *error);

#endif
