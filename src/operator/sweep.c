/* The public sweep: the operator's own triangles, or those of overlapping parts. */
#include "butterfly/apply.h"
#include "operator/part.h"
#include "operator/products.h"

#include <math.h>

enum { DEFAULT_OVERLAP = 128, LARGEST_GROUP = 4, MOST_GROUPS = 8 };

struct idbf_sweep {
  idbf_operator *op;
  int group_size;
  int64_t overlap;
  double shift[2];
  const char *refusals[3]; /* for these three settings, as the operator's */
  bool ready;
  int64_t bytes;
  idbf_triangles triangles; /* one of the two is in use */
  idbf_part part;
};

idbf_status idbf_sweep_create(idbf_operator *op, idbf_sweep **sweep) {
  if (sweep) *sweep = NULL;
  if (!op) return IDBF_ERROR_ARGUMENT;
  idbf_error *error = idbf_operator_begin(op);
  if (!op->built || !op->factors.shape.hierarchical)
    return idbf_fail(error, IDBF_ERROR_STATE,
                     "the sweep needs a built operator in the hierarchical format");
  if (!sweep) idbf_error_record(error, IDBF_ERROR_ARGUMENT, "the place for the sweep is null");
  idbf_sweep *created = IDBF_NEW_ZEROED(idbf_sweep, 1, error);
  if (idbf_team_agree(&op->team, error) != IDBF_OK || !created || !sweep) {
    free(created);
    return error->status;
  }
  created->op = op;
  created->overlap = -1;
  *sweep = created;
  return IDBF_OK;
}

static void release(idbf_sweep *sweep) {
  idbf_triangles_free(&sweep->triangles);
  idbf_part_free(&sweep->part);
  sweep->ready = false;
}

void idbf_sweep_destroy(idbf_sweep **sweep) {
  if (!sweep || !*sweep) return;
  release(*sweep);
  free(*sweep);
  *sweep = NULL;
}

static idbf_status admit(idbf_sweep *sweep, int setter, bool valid, const char *rule) {
  if (!sweep) return IDBF_ERROR_ARGUMENT;
  idbf_error *error = idbf_operator_begin(sweep->op);
  sweep->refusals[setter] = valid ? NULL : rule;
  return valid ? IDBF_OK : idbf_fail(error, IDBF_ERROR_ARGUMENT, "%s", rule);
}

idbf_status idbf_sweep_set_group_size(idbf_sweep *sweep, int ranks) {
  IDBF_TRY(admit(sweep, 0, ranks >= 0, "the group size must be at least 1, or 0 to choose"));
  sweep->group_size = ranks;
  return IDBF_OK;
}

idbf_status idbf_sweep_set_overlap(idbf_sweep *sweep, int64_t unknowns) {
  IDBF_TRY(admit(sweep, 1, unknowns >= -1 && unknowns <= IDBF_MAX_SIZE,
                 "the overlap must be from 0 to 2^36, or -1 to choose"));
  sweep->overlap = unknowns;
  return IDBF_OK;
}

idbf_status idbf_sweep_set_shift(idbf_sweep *sweep, double re, double im) {
  IDBF_TRY(admit(sweep, 2, isfinite(re) && isfinite(im), "the shift must be finite"));
  sweep->shift[0] = re;
  sweep->shift[1] = im;
  return IDBF_OK;
}

/* Iterations rise quickly over the first few parts and slowly after that, while each rank of a
 * group adds to the time of every iteration. So groups pay only for as long as they leave few
 * parts. */
static int default_group_size(int ranks) {
  const int parts = (ranks + LARGEST_GROUP - 1) / LARGEST_GROUP;
  return parts <= MOST_GROUPS ? (ranks + parts - 1) / parts : 1;
}

static idbf_status prepare(idbf_sweep *sweep) {
  idbf_operator *op = sweep->op;
  const int ranks = op->team.size,
            group_size = sweep->group_size ? sweep->group_size : default_group_size(ranks);
  /* Parts are compressed afresh. A loaded operator may lack the kernel or the points for that. */
  int able = idbf_operator_has_kernel(op) && (op->points[0].dim > 0 || !op->trees[0].order.data);
  idbf_reduce_all(&op->team, &able, 1, MPI_INT, MPI_MIN);
  if (group_size >= ranks || (!able && sweep->group_size == 0))
    return idbf_triangles_create(&sweep->triangles, &op->factors, sweep->shift,
                                 op->settings.tolerance, &op->error);
  if (!able)
    return idbf_fail(&op->error, IDBF_ERROR_STATE,
                     "a sweep in groups of ranks needs the kernel and the points");
  const int64_t overlap = sweep->overlap >= 0 ? sweep->overlap : DEFAULT_OVERLAP;
  return idbf_part_create(&sweep->part, op, group_size, overlap, sweep->shift);
}

idbf_status idbf_sweep_setup(idbf_sweep *sweep) {
  if (!sweep) return IDBF_ERROR_ARGUMENT;
  idbf_operator *op = sweep->op;
  idbf_error *error = idbf_operator_begin(op);
  release(sweep);
  for (int i = 0; i < 3; i++)
    if (sweep->refusals[i])
      idbf_error_record(error, IDBF_ERROR_ARGUMENT, "a setting was refused: %s",
                        sweep->refusals[i]);
  IDBF_TRY(idbf_team_agree(&op->team, error));
  const uint64_t settings[] = {(uint64_t)sweep->group_size, (uint64_t)sweep->overlap,
                               idbf_bits_of(sweep->shift[0]), idbf_bits_of(sweep->shift[1])};
  if (idbf_first_difference(op->team.comm, 4, settings) >= 0)
    return idbf_fail(error, IDBF_ERROR_ARGUMENT, "the settings of the sweep differ between ranks");
  if (prepare(sweep) != IDBF_OK) {
    release(sweep);
    return error->status;
  }
  sweep->bytes =
      sweep->part.op ? idbf_part_bytes(&sweep->part) : idbf_triangles_bytes(&sweep->triangles);
  idbf_reduce_all(&op->team, &sweep->bytes, 1, MPI_INT64_T, MPI_SUM);
  sweep->ready = true;
  return IDBF_OK;
}

idbf_status idbf_sweep_apply(idbf_sweep *sweep, idbf_mode mode, int64_t count,
                             const idbf_complex *b, int64_t ldb, idbf_complex *x, int64_t ldx) {
  if (!sweep) return IDBF_ERROR_ARGUMENT;
  idbf_error *error = idbf_operator_begin(sweep->op);
  if (!sweep->ready) return idbf_fail(error, IDBF_ERROR_STATE, "the sweep is not set up");
  const idbf_call call = {mode, count, 2, true, b, ldb, x, ldx};
  IDBF_TRY(idbf_call_check(sweep->op, &call));
  if (sweep->op->factors.shape.sizes[0] == 0) return IDBF_OK;
  int width = idbf_panel_width(count);
  IDBF_TRY(sweep->part.op ? idbf_part_reserve(&sweep->part, width)
                          : idbf_triangles_reserve(&sweep->triangles, width, error));
  for (int64_t done = 0; done < count; done += width) {
    idbf_vectors in, out;
    width = idbf_panel_width(count - done);
    idbf_call_vectors(&call, done, width, &in, &out);
    if (sweep->part.op)
      idbf_part_solve(&sweep->part, idbf_call_side(&call), width, &in, &out);
    else
      idbf_triangles_solve(&sweep->triangles, idbf_call_side(&call), width, &in, &out);
  }
  return IDBF_OK;
}

idbf_status idbf_sweep_get_bytes(const idbf_sweep *sweep, int64_t *bytes) {
  if (!sweep || !bytes) return IDBF_ERROR_ARGUMENT;
  *bytes = sweep->ready ? sweep->bytes : 0;
  return sweep->ready ? IDBF_OK : IDBF_ERROR_STATE;
}
