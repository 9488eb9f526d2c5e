/* idbf as a contender. Its time to solution comes from idbf-scatter, which has PETSc's GMRES. */
#include "contender.h"
#include "simulated/pace.h"

#include <stdlib.h>

enum { PHASES = IDBF_PHASE_CHECK + 1, PROFILES = 3 };

struct contender {
  idbf_operator *op;
  int64_t count, *index;
  double phase_start, phase_seconds[PHASES];
};

static void time_phases(idbf_phase phase, double fraction, void *context) {
  contender *self = context;
  if (fraction == 0) self->phase_start = MPI_Wtime();
  if (fraction == 1 && (int)phase < PHASES)
    self->phase_seconds[phase] += MPI_Wtime() - self->phase_start;
}

contender *contender_create(problem *matrix, double tolerance, const char *settings) {
  if (settings) fail(BAD_INPUT, "-settings is for the peer: idbf runs with its defaults");
  contender *self = allocate(1, sizeof *self);
  self->count = matrix->count;
  self->index = allocate(self->count, sizeof *self->index);
  for (int64_t i = 0; i < self->count; i++)
    self->index[i] = matrix->first + i;
  require(idbf_operator_create(MPI_COMM_WORLD, &self->op), NULL);
  problem_configure(matrix, self->op);
  REQUIRE(idbf_operator_set_tolerance(self->op, tolerance), idbf_operator_message(self->op));
  require(idbf_operator_set_monitor(self->op, time_phases, self), NULL);
  require(idbf_operator_set_apply_checks(self->op, false), NULL); /* as in a solve */
  return self;
}

void contender_destroy(contender *self) {
  idbf_operator_destroy(&self->op);
  free(self->index);
  free(self);
}

void contender_build(contender *self) {
  REQUIRE(idbf_operator_build(self->op), idbf_operator_message(self->op));
}

layout contender_rows(const contender *self) {
  return (layout){self->count, self->index};
}

layout contender_cols(const contender *self) {
  return contender_rows(self);
}

void contender_apply(contender *self, int count, const idbf_complex *x, idbf_complex *y) {
  REQUIRE(idbf_operator_apply(self->op, IDBF_FORWARD, count, x, self->count, y, self->count),
          idbf_operator_message(self->op));
}

int contender_solve(contender *self, double tolerance, idbf_complex *b, idbf_complex *x) {
  (void)self, (void)tolerance, (void)b, (void)x;
  return -1;
}

void contender_report(contender *self, FILE *report) {
  static const char *const statistics[] = {[IDBF_STAT_FACTOR_BYTES] = "factor_bytes",
                                           [IDBF_STAT_FACTOR_BYTES_MAX_RANK] =
                                               "factor_bytes_max_rank",
                                           [IDBF_STAT_STORED_SCALARS] = "nnz",
                                           [IDBF_STAT_MAX_RANK] = "max_rank",
                                           [IDBF_STAT_LEVELS] = "levels",
                                           [IDBF_STAT_ENTRIES_EVALUATED] = "entries_evaluated",
                                           [IDBF_STAT_BUILD_ATTEMPTS] = "build_attempts",
                                           [IDBF_STAT_BUILD_MESSAGES] = "build_messages",
                                           [IDBF_STAT_BUILD_BYTES_SENT] = "build_bytes_sent",
                                           [IDBF_STAT_BUILD_WAIT_SECONDS] = "build_wait_seconds",
                                           [IDBF_STAT_BUILD_IMBALANCE] = "build_imbalance",
                                           [IDBF_STAT_APPLY_MESSAGES] = "apply_messages",
                                           [IDBF_STAT_APPLY_BYTES_SENT] = "apply_bytes_sent",
                                           [IDBF_STAT_APPLY_WAIT_SECONDS] = "apply_wait_seconds",
                                           [IDBF_STAT_APPLY_IMBALANCE] = "apply_imbalance"};
  static const char *const phases[PHASES] = {"build_trees_seconds", "build_plan_seconds",
                                             "build_outer_seconds", "build_subblocks_seconds",
                                             "build_check_seconds"};
  pace profiles = {0};
  for (int i = 0; i < (simulated ? PROFILES : 1); i++) {
    pace_begin(&profiles);
    const idbf_status status = idbf_operator_profile(self->op, 1);
    pace_end();
    REQUIRE(status, idbf_operator_message(self->op));
  }
  pace_free(&profiles);
  report_word(report, "code", "idbf");
  report_word(report, "version", idbf_version());
  for (size_t which = 0; which < sizeof statistics / sizeof *statistics; which++) {
    double value;
    if (!statistics[which]) continue;
    require(idbf_operator_get_statistic(self->op, (idbf_statistic)which, &value), NULL);
    report_number(report, statistics[which], value);
  }
  for (int phase = 0; phase < PHASES; phase++)
    report_number(report, phases[phase],
                  over_ranks(MPI_SUM, self->phase_seconds[phase]) / world_size());
}
