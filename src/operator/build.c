/* The build: trees, exact rows, factors, the check, and further attempts if it fails. */
#include "hierarchy/blocks.h"
#include "operator/check.h"

#include <math.h>

/* The errors of all nodes together may come to this much of the tolerance. Ranks are whole numbers,
 * so they come to less, which leaves room for what the check's sample of rows misses. */
static const double budget = 0.5;

/* An error above this much of the tolerance is too close to call, and the build is repeated. */
static const double closest_pass = 0.85;

/* An error of this much of the tolerance, relative to a node, is harmless in any node. */
static const double negligible = 0.02;

/* An ID stops this far above the noise of the entries. */
static const double noise_margin = 3;

enum { PAPER_LEAF = 8, FEWEST_FOR_NORM = 32 /* exact rows */, EXTREME_EXPONENT = 100 };

_Static_assert((int)IDBF_TREE_AUTO == IDBF_ORDERING_AUTO &&
                   (int)IDBF_TREE_CURVE == IDBF_ORDERING_CURVE &&
                   (int)IDBF_TREE_SPATIAL == IDBF_ORDERING_SPATIAL,
               "an ordering is passed to the tree by a cast");

static int tree_count(const idbf_shape *shape) {
  return shape->hierarchical ? 1 : 2;
}

static idbf_status gather_points(idbf_operator *op, const idbf_shape *shape) {
  idbf_monitor_report(&op->monitor, IDBF_PHASE_TREES, 0);
  for (int side = 0; side < tree_count(shape) && op->error.status == IDBF_OK; side++)
    (void)idbf_tree_gather(&op->team, op->starts[side], op->points[side].dim,
                           op->points[side].coordinates, &op->trees[side], &op->error);
  idbf_monitor_report(&op->monitor, IDBF_PHASE_TREES, 1);
  return op->error.status;
}

static idbf_status arrange_trees(idbf_operator *op, const idbf_shape *shape) {
  idbf_monitor_report(&op->monitor, IDBF_PHASE_TREES, 0);
  for (int side = 0; side < tree_count(shape) && op->error.status == IDBF_OK; side++)
    (void)idbf_tree_arrange(&op->team, op->starts[side], (idbf_tree_order)op->settings.ordering,
                            &op->trees[side], &op->error);
  for (int side = 0; side < 2; side++)
    op->entries.trees[side] = idbf_operator_tree(op, side);
  idbf_monitor_report(&op->monitor, IDBF_PHASE_TREES, 1);
  return op->error.status;
}

static idbf_status evaluate_rows(idbf_operator *op, const idbf_shape *shape, bool gathering,
                                 idbf_reference *reference) {
  idbf_monitor_report(&op->monitor, IDBF_PHASE_CHECK, 0);
  const int64_t rows =
      idbf_max(FEWEST_FOR_NORM, idbf_min(op->settings.check_rows, IDBF_CHECK_BATCH));
  (void)idbf_reference_make(op, idbf_min(rows, shape->sizes[0]), 0, gathering, reference);
  idbf_monitor_report(&op->monitor, IDBF_PHASE_CHECK, 1);
  return op->error.status;
}

static idbf_status survey(idbf_operator *op, const idbf_shape *shape) {
  idbf_monitor_report(&op->monitor, IDBF_PHASE_CHECK, 0);
  const int64_t evaluated = op->entries.evaluated;
  (void)idbf_entries_survey(&op->entries, op->settings.seed, &op->statistics[IDBF_STAT_NOISE_FLOOR],
                            &op->error);
  if (op->error.status == IDBF_OK)
    (void)idbf_probes_take(&op->entries, shape->sizes, &op->probes, &op->error);
  if (op->team.rank > 0) op->entries.evaluated = evaluated;
  const idbf_status status = idbf_team_agree(&op->team, &op->error);
  idbf_monitor_report(&op->monitor, IDBF_PHASE_CHECK, 1);
  return status;
}

/* Makes the trees and the exact rows, and estimates the squared norm of the scaled matrix. The rows
 * fill the time while the points travel. That is before the scale is known, so if it turns out
 * extreme their squares are taken again. */
static idbf_status prepare(idbf_operator *op, const idbf_shape *shape, idbf_reference *reference,
                           double *norm) {
  op->entries.scale = 1;
  IDBF_TRY(gather_points(op, shape));
  IDBF_TRY(evaluate_rows(op, shape, op->points[tree_count(shape) - 1].dim > 0, reference));
  IDBF_TRY(arrange_trees(op, shape));
  IDBF_TRY(survey(op, shape));
  const bool extreme = abs(ilogb(op->entries.scale)) > EXTREME_EXPONENT;
  if (extreme) IDBF_TRY(evaluate_rows(op, shape, false, reference));
  *norm = idbf_reference_norm(reference, shape->sizes[0], extreme ? 1 : op->entries.scale);
  if (isfinite(*norm)) return IDBF_OK;
  return idbf_fail(&op->error, IDBF_ERROR_NOT_FINITE,
                   "the entries span too many orders of magnitude to be squared");
}

/* A hierarchical matrix gets its diagonal from its leaves. */
static idbf_status evaluate_diagonal(idbf_operator *op) {
  const idbf_range home = idbf_factors_home(&op->factors, 0);
  for (int64_t i = 0; op->factors.diagonal && i < home.count; i++) {
    const int64_t index = idbf_tree_index(&op->trees[0], home.first + i);
    double entry[2 + IDBF_VECTOR_SLACK] = {0};
    IDBF_TRY(idbf_entries_call(&op->entries, 1, 1, &index, &index, entry, &op->error));
    memcpy(op->factors.diagonal + 2 * i, entry, 2 * sizeof(double));
  }
  return IDBF_OK;
}

static idbf_status list_blocks(idbf_operator *op, const idbf_shape *shape, idbf_list *blocks) {
  IDBF_TRY(idbf_factors_init(&op->factors, &op->team, shape, &op->error));
  if (shape->hierarchical) return idbf_hierarchy_blocks(&op->factors, blocks, &op->error);
  IDBF_TRY(evaluate_diagonal(op));
  if (shape->sizes[0] == 0 || shape->sizes[1] == 0) return IDBF_OK;
  idbf_block *block = IDBF_APPEND(blocks, idbf_block, 1, &op->error);
  if (!block) return IDBF_ERROR_MEMORY;
  *block = (idbf_block){.share = 1};
  block->owner = idbf_factors_owner(&op->factors, block);
  return IDBF_OK;
}

static idbf_status attempt(idbf_operator *op, const idbf_shape *shape, const idbf_build *build,
                           const idbf_reference *reference) {
  idbf_list blocks = {0};
  idbf_factors_free(&op->factors);
  (void)list_blocks(op, shape, &blocks);
  const idbf_status status = idbf_factors_build(&op->factors, build, &blocks, &op->error);
  idbf_list_free(&blocks);
  IDBF_TRY(status);
  IDBF_TRY(idbf_operator_finish_factors(op));
  op->statistics[IDBF_STAT_BUILD_ATTEMPTS]++;
  return idbf_measure_error(op, op->settings.check_rows, reference);
}

static idbf_build describe_build(idbf_operator *op) {
  const idbf_settings *s = &op->settings;
  const bool adaptive = s->sampling == IDBF_SAMPLING_ADAPTIVE;
  const idbf_method method = {.sampling = s->sampling,
                              .leaf_size = s->leaf_size || adaptive ? s->leaf_size : PAPER_LEAF,
                              .fixed_rank = s->fixed_rank,
                              .id_tolerance = s->id_tolerance > 0 ? s->id_tolerance : s->tolerance,
                              .oversampling = s->oversampling,
                              .seed = s->seed};
  const int64_t limit = idbf_operator_memory_limit(op);
  return (idbf_build){&op->entries, method, s->tolerance, limit, &op->monitor};
}

static idbf_status describe_shape(idbf_operator *op, const idbf_build *build, idbf_shape *shape) {
  const int64_t m = op->starts[0][op->team.size], n = op->starts[1][op->team.size];
  const bool hierarchical = op->settings.format == IDBF_FORMAT_HIERARCHICAL;
  *shape = (idbf_shape){{m, n},
                        idbf_kernel_parts(&op->entries.kernel),
                        hierarchical,
                        hierarchical && op->settings.symmetric,
                        hierarchical ? idbf_hierarchy_leaf_depth(m, build->method.leaf_size) : 0};
  op->entries.symmetric = shape->symmetric;
  if (hierarchical && m != n)
    return idbf_fail(&op->error, IDBF_ERROR_ARGUMENT,
                     "the hierarchical format needs a square matrix");
  /* Before any work: a product alone needs this much. */
  const double vectors = 32 * (double)idbf_max(m, n) / op->team.size;
  if (vectors > (double)build->memory_limit)
    idbf_error_record(
        &op->error, IDBF_ERROR_LIMIT,
        "the vectors alone would need %.3g GB on a rank, above the memory limit of %.3g GB",
        vectors / 1e9, (double)build->memory_limit / 1e9);
  return idbf_team_agree(&op->team, &op->error);
}

/* The error of a small matrix comes from few nodes, so it varies more from vector to vector. */
static double fluctuation_margin(const idbf_shape *shape) {
  return fmax(0.45, fmin(1, pow((double)(shape->sizes[0] + shape->sizes[1]) / 65536, 0.2)));
}

/* The larger of the errors seen in rows and in columns. The latter is reported in place of the
 * former only if it alone shows a miss. Rows of a symmetric matrix are its columns. */
static idbf_status cross_check(idbf_operator *op, double norm, double *error) {
  double *reported = &op->statistics[IDBF_STAT_ERROR], in_columns = 0;
  if (!op->factors.shape.symmetric &&
      op->statistics[IDBF_STAT_CHECKED_ROWS] < (double)op->factors.shape.sizes[0]) {
    idbf_monitor_report(&op->monitor, IDBF_PHASE_CHECK, 0);
    const idbf_status status = idbf_measure_columns(op, norm, &in_columns);
    idbf_monitor_report(&op->monitor, IDBF_PHASE_CHECK, 1);
    IDBF_TRY(status);
  }
  *error = fmax(*reported, in_columns);
  if (*reported <= op->settings.tolerance && in_columns > op->settings.tolerance)
    *reported = in_columns;
  return IDBF_OK;
}

static idbf_status build_checked(idbf_operator *op) {
  idbf_build build = describe_build(op);
  idbf_shape shape;
  idbf_reference reference;
  double norm;
  IDBF_TRY(describe_shape(op, &build, &shape));
  IDBF_TRY(prepare(op, &shape, &reference, &norm));
  const double tolerance = op->settings.tolerance,
               noise = noise_margin * op->statistics[IDBF_STAT_NOISE_FLOOR];
  for (double aim = budget * fluctuation_margin(&shape) * tolerance;; build.method.caution++) {
    build.tolerance = fmax(tolerance, noise);
    build.method.allowance = pow(fmax(aim, noise), 2) * norm;
    build.method.noise = pow(fmax(negligible * aim / budget, noise), 2);
    IDBF_TRY(attempt(op, &shape, &build, &reference));
    double error;
    IDBF_TRY(cross_check(op, norm, &error));
    if (error <= closest_pass * tolerance || build.method.sampling != IDBF_SAMPLING_ADAPTIVE ||
        build.method.caution + 1 >= op->settings.attempts ||
        (aim < 3 * noise && error < 30 * noise))
      return IDBF_OK;
    /* In steps, so that the rounding of the error, which depends on the ranks, does not matter. */
    aim *= error < 2 * tolerance ? 0.4 : error < 8 * tolerance ? 0.1 : 0.25;
  }
}

idbf_status idbf_operator_build(idbf_operator *op) {
  if (!op) return IDBF_ERROR_ARGUMENT;
  idbf_error *error = idbf_operator_begin(op);
  if (op->built) return idbf_fail(error, IDBF_ERROR_STATE, "the operator is built already");
  if (!idbf_operator_has_kernel(op))
    idbf_error_record(error, IDBF_ERROR_STATE, "the kernel must be set first");
  if (!op->points[1].given && op->settings.format != IDBF_FORMAT_HIERARCHICAL)
    idbf_error_record(error, IDBF_ERROR_STATE, "the sources must be set first");
  const double start = MPI_Wtime();
  op->team.traffic = (idbf_traffic){0};
  op->entries.evaluated = 0;
  if (idbf_operator_lay_out(op) != IDBF_OK || build_checked(op) != IDBF_OK) {
    idbf_operator_discard(op);
    return error->status;
  }
  idbf_operator_conclude(op, start);
  return idbf_judge_error(op);
}
