/* The operator behind the public handle. */
#ifndef IDBF_OPERATOR_OPERATOR_H
#define IDBF_OPERATOR_OPERATOR_H

#include "butterfly/build.h"
#include "operator/probes.h"

#include <idbf.h>

enum { IDBF_LABEL_SIZE = 1024, IDBF_STATISTICS = IDBF_STAT_APPLY_IMBALANCE + 1, IDBF_SETTERS = 16 };

/* This rank's rows or columns. */
typedef struct idbf_points {
  bool given;
  int64_t count;
  int dim;             /* 0 if the index is the coordinate; once laid out, the same on all ranks */
  double *coordinates; /* after a build, kept only for the targets of a hierarchical matrix */
} idbf_points;

/* What must be the same on every rank. */
typedef struct idbf_settings {
  double tolerance, id_tolerance, oversampling;
  bool tolerance_given, symmetric;
  idbf_format format;
  idbf_ordering ordering;
  idbf_sampling sampling;
  int64_t memory_limit, check_rows;
  uint64_t seed;
  int leaf_size, fixed_rank;
  int attempts; /* at a build that meets the tolerance */
  char label[IDBF_LABEL_SIZE];
} idbf_settings;

struct idbf_operator {
  idbf_team team;
  idbf_error error;
  idbf_points points[2];
  idbf_settings settings;
  const char *refusals[IDBF_SETTERS]; /* why a setter's latest value was refused */
  idbf_monitor monitor;
  bool apply_checks;
  idbf_entries entries;

  int64_t *starts[2];       /* the user's layout of the rows and the columns */
  uint64_t point_hashes[2]; /* of all points, whatever the layout; 0 without points */

  bool built;
  idbf_tree trees[2]; /* only their orders outlive a build. A hierarchical matrix has one */
  idbf_factors factors;
  idbf_probes probes;
  double statistics[IDBF_STATISTICS];
};

/* Starts a public call. */
static inline idbf_error *idbf_operator_begin(idbf_operator *op) {
  idbf_error_clear(&op->error);
  return &op->error;
}

static inline const idbf_tree *idbf_operator_tree(const idbf_operator *op, int side) {
  return &op->trees[op->settings.format == IDBF_FORMAT_HIERARCHICAL ? 0 : side];
}

static inline bool idbf_operator_has_kernel(const idbf_operator *op) {
  return op->entries.kernel.complex_entries || op->entries.kernel.real_entries;
}

static inline int64_t idbf_operator_owned(const idbf_operator *op, int side) {
  return op->starts[side][op->team.rank + 1] - op->starts[side][op->team.rank];
}

/* Bytes that the factors may take on this rank. */
static inline int64_t idbf_operator_memory_limit(const idbf_operator *op) {
  const int64_t given = op->settings.memory_limit;
  return given ? given : idbf_machine_memory() / 5 * 4 / op->team.machine_size;
}

/* Collective, and agrees on op->error, including one recorded before. Checks the settings and
 * points of an operator that is not built, and sets `starts`, `point_hashes` and the dimensions. */
idbf_status idbf_operator_lay_out(idbf_operator *op);

/* Collective. Undoes a build or load that failed. */
void idbf_operator_discard(idbf_operator *op);

/* Collective, and agrees on op->error. Finishes the factors (see butterfly/factors.h). */
idbf_status idbf_operator_finish_factors(idbf_operator *op);

/* Collective. Marks the operator as built, drops what it no longer needs, and sets the statistics
 * of its size and of the work since `start`, when the team's traffic was zero. */
void idbf_operator_conclude(idbf_operator *op, double start);

/* Collective. Sets the five statistics from `first` on (seconds, messages, bytes, waiting and
 * imbalance) for `repeats` runs that took this rank `elapsed` and made the team's traffic. */
void idbf_operator_summarise(idbf_operator *op, idbf_statistic first, double elapsed, int repeats);

#endif
