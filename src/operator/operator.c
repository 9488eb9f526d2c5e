/* The life cycle of an operator, and what it says about itself. */
#include "operator/operator.h"

idbf_status idbf_operator_create(MPI_Comm comm, idbf_operator **op) {
  int started, finished, inter = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&finished);
  if (op) *op = NULL;
  if (!started || finished) return IDBF_ERROR_STATE;
  if (comm != MPI_COMM_NULL) MPI_Comm_test_inter(comm, &inter);
  if (comm == MPI_COMM_NULL || inter) return IDBF_ERROR_ARGUMENT;
  idbf_error error = {.status = op ? IDBF_OK : IDBF_ERROR_ARGUMENT};
  idbf_operator *created = IDBF_NEW_ZEROED(idbf_operator, 1, &error);
  if (idbf_agree(comm, &error) != IDBF_OK || !created || !op) {
    free(created);
    return error.status;
  }
  idbf_team_init(&created->team, comm);
  created->settings =
      (idbf_settings){.tolerance = 1e-6, .oversampling = 1, .check_rows = 256, .attempts = 3};
  created->apply_checks = true;
  created->entries.dense = IDBF_PICK_TUNED(idbf_id_kernels, idbf_isa_choose());
  created->entries.scale = 1;
  *op = created;
  return IDBF_OK;
}

void idbf_operator_discard(idbf_operator *op) {
  idbf_factors_free(&op->factors);
  idbf_tree_free(&op->trees[0]);
  idbf_tree_free(&op->trees[1]);
  idbf_entries_free(&op->entries);
  memset(op->statistics, 0, sizeof op->statistics);
  op->built = false;
}

void idbf_operator_destroy(idbf_operator **op) {
  if (!op || !*op) return;
  idbf_operator_discard(*op);
  for (int side = 0; side < 2; side++) {
    free((*op)->points[side].coordinates);
    free((*op)->starts[side]);
  }
  idbf_team_free(&(*op)->team);
  free(*op);
  *op = NULL;
}

const char *idbf_operator_message(const idbf_operator *op) {
  return op ? op->error.message : "the operator is null";
}

idbf_status idbf_operator_finish_factors(idbf_operator *op) {
  const int64_t *orders[2] = {idbf_operator_tree(op, 0)->order.data,
                              idbf_operator_tree(op, 1)->order.data};
  return idbf_factors_finish(&op->factors, op->starts, orders, &op->error);
}

void idbf_operator_summarise(idbf_operator *op, idbf_statistic first, double elapsed, int repeats) {
  const idbf_traffic traffic = op->team.traffic;
  const double working = elapsed - traffic.wait_seconds;
  double sums[4] = {(double)traffic.messages, (double)traffic.bytes, traffic.wait_seconds, working};
  double largest[2] = {elapsed, working}, *figures = op->statistics + first;
  idbf_reduce_all(&op->team, sums, 4, MPI_DOUBLE, MPI_SUM);
  idbf_reduce_all(&op->team, largest, 2, MPI_DOUBLE, MPI_MAX);
  figures[0] = largest[0] / repeats;
  figures[1] = sums[0] / repeats;
  figures[2] = sums[1] / repeats;
  figures[3] = sums[2] / repeats / op->team.size;
  figures[4] = sums[3] > 0 ? largest[1] * op->team.size / sums[3] : 1;
}

/* An array that a machine's ranks share counts once. */
static int64_t held_bytes(const idbf_operator *op) {
  int64_t bytes = (int64_t)sizeof *op + idbf_factors_bytes(&op->factors);
  for (int side = 0; side < 2; side++) {
    const idbf_tree *tree = &op->trees[side];
    if (tree->order.data) bytes += 8 * tree->size / tree->order.writers;
    if (op->points[side].coordinates) bytes += 8 * op->points[side].count * op->points[side].dim;
  }
  return bytes;
}

void idbf_operator_conclude(idbf_operator *op, double start) {
  for (int side = 0; side < 2; side++) {
    idbf_tree_drop_geometry(&op->trees[side]);
    if (side == 0 && op->factors.shape.hierarchical) continue;
    free(op->points[side].coordinates);
    op->points[side].coordinates = NULL;
  }
  idbf_entries_free(&op->entries);
  op->built = true;
  const idbf_factors *f = &op->factors;
  int64_t sums[3] = {held_bytes(op), f->tally.scalars, op->entries.evaluated};
  int64_t largest[3] = {sums[0], f->tally.max_rank, 0};
  for (int64_t b = 0; b < f->blocks.count; b++)
    if (!idbf_factors_block(f, b)->plan.dense)
      largest[2] = idbf_max(largest[2], idbf_factors_block(f, b)->plan.levels);
  idbf_reduce_all(&op->team, sums, 3, MPI_INT64_T, MPI_SUM);
  idbf_reduce_all(&op->team, largest, 3, MPI_INT64_T, MPI_MAX);
  op->statistics[IDBF_STAT_FACTOR_BYTES] = (double)sums[0];
  op->statistics[IDBF_STAT_STORED_SCALARS] = (double)sums[1];
  op->statistics[IDBF_STAT_ENTRIES_EVALUATED] = (double)sums[2];
  op->statistics[IDBF_STAT_FACTOR_BYTES_MAX_RANK] = (double)largest[0];
  op->statistics[IDBF_STAT_MAX_RANK] = (double)largest[1];
  op->statistics[IDBF_STAT_LEVELS] = (double)largest[2];
  idbf_operator_summarise(op, IDBF_STAT_BUILD_SECONDS, MPI_Wtime() - start, 1);
}

idbf_status idbf_operator_get_statistic(const idbf_operator *op, idbf_statistic which,
                                        double *value) {
  if (!op || !value || (int)which < 0 || (int)which >= IDBF_STATISTICS) return IDBF_ERROR_ARGUMENT;
  *value = op->statistics[which];
  return op->built ? IDBF_OK : IDBF_ERROR_STATE;
}

idbf_status idbf_operator_get_size(const idbf_operator *op, int64_t *rows, int64_t *cols) {
  if (!op) return IDBF_ERROR_ARGUMENT;
  if (!op->built) return IDBF_ERROR_STATE;
  if (rows) *rows = op->factors.shape.sizes[0];
  if (cols) *cols = op->factors.shape.sizes[1];
  return IDBF_OK;
}

idbf_status idbf_operator_get_local_size(const idbf_operator *op, int64_t *rows, int64_t *cols) {
  IDBF_TRY(idbf_operator_get_size(op, NULL, NULL));
  if (rows) *rows = idbf_operator_owned(op, 0);
  if (cols) *cols = idbf_operator_owned(op, 1);
  return IDBF_OK;
}

idbf_status idbf_operator_get_tolerance(const idbf_operator *op, double *tolerance) {
  if (!op || !tolerance) return IDBF_ERROR_ARGUMENT;
  *tolerance = op->settings.tolerance;
  return IDBF_OK;
}

idbf_status idbf_operator_get_format(const idbf_operator *op, idbf_format *format) {
  if (!op || !format) return IDBF_ERROR_ARGUMENT;
  *format = op->settings.format;
  return IDBF_OK;
}
