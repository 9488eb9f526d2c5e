#include "operator/products.h"

#include "butterfly/apply.h"
#include "operator/check.h"

static const char *fault_in(const idbf_operator *op, const idbf_call *call) {
  if ((unsigned)call->mode > IDBF_ADJOINT) return "the mode is not one of idbf_mode";
  if (call->count < 0) return "the number of vectors is negative";
  if (call->parts == 1 && op->factors.shape.parts == 2)
    return "real vectors need an operator with a real kernel";
  const int side = idbf_call_side(call) != call->solves;
  const int64_t in = idbf_operator_owned(op, side), out = idbf_operator_owned(op, 1 - side);
  if (call->count > 0 && ((in > 0 && !call->in) || (out > 0 && !call->out)))
    return "a vector is null";
  if (call->count > 1 && (call->in_stride < in || call->out_stride < out))
    return "a leading dimension is below the length of this rank's part";
  return call->count > 0 && in > 0 && out > 0 && call->in == call->out
             ? "the input and the output overlap"
             : NULL;
}

idbf_status idbf_call_check(idbf_operator *op, const idbf_call *call) {
  idbf_error *error = &op->error;
  if (!op->built) return idbf_fail(error, IDBF_ERROR_STATE, "the operator is not built");
  const char *fault = fault_in(op, call);
  if (fault) idbf_error_record(error, IDBF_ERROR_ARGUMENT, "%s", fault);
  if (!op->apply_checks || op->team.size == 1) return error->status;
  const uint64_t values[] = {error->status, (uint64_t)call->mode, (uint64_t)call->count,
                             (uint64_t)call->parts + 2 * (uint64_t)call->solves};
  const int differing = idbf_first_difference(op->team.comm, 4, values);
  /* Either the statuses differ, or this rank's is that of all. */
  if (differing == 0 || error->status != IDBF_OK) return idbf_team_agree(&op->team, error);
  return differing < 0 ? IDBF_OK
                       : idbf_fail(error, IDBF_ERROR_ARGUMENT,
                                   "the mode or the number of vectors differs between ranks");
}

void idbf_call_vectors(const idbf_call *call, int64_t first, int width, idbf_vectors *in,
                       idbf_vectors *out) {
  *in =
      (idbf_vectors){(double *)call->in, call->in_stride, (int)idbf_min(width, call->count - first),
                     call->parts, call->mode == IDBF_ADJOINT};
  *out = *in;
  out->data = call->out, out->stride = call->out_stride;
  if (in->data) in->data += first * in->stride * call->parts;
  if (out->data) out->data += first * out->stride * call->parts;
}

static idbf_status apply(idbf_operator *op, const idbf_call *call) {
  if (!op) return IDBF_ERROR_ARGUMENT;
  idbf_error *error = idbf_operator_begin(op);
  IDBF_TRY(idbf_call_check(op, call));
  IDBF_TRY(idbf_factors_reserve(&op->factors, idbf_panel_width(call->count), error));
  for (int64_t done = 0, width; done < call->count; done += width) {
    idbf_vectors x, y;
    width = idbf_panel_width(call->count - done);
    idbf_call_vectors(call, done, (int)width, &x, &y);
    idbf_factors_apply(&op->factors, idbf_call_side(call), (int)width, &x, &y);
  }
  return IDBF_OK;
}

idbf_status idbf_operator_apply(idbf_operator *op, idbf_mode mode, int64_t count,
                                const idbf_complex *x, int64_t ldx, idbf_complex *y, int64_t ldy) {
  return apply(op, &(idbf_call){mode, count, 2, false, x, ldx, y, ldy});
}

idbf_status idbf_operator_apply_real(idbf_operator *op, idbf_mode mode, int64_t count,
                                     const double *x, int64_t ldx, double *y, int64_t ldy) {
  return apply(op, &(idbf_call){mode, count, 1, false, x, ldx, y, ldy});
}

idbf_status idbf_operator_get_diagonal(idbf_operator *op, idbf_complex *diagonal) {
  if (!op) return IDBF_ERROR_ARGUMENT;
  idbf_error *error = idbf_operator_begin(op);
  idbf_factors *f = &op->factors;
  if (!op->built) return idbf_fail(error, IDBF_ERROR_STATE, "the operator is not built");
  if (!f->diagonal)
    return idbf_fail(error, IDBF_ERROR_STATE, "only a square operator has a diagonal");
  if (!diagonal && idbf_operator_owned(op, 0) > 0)
    idbf_error_record(error, IDBF_ERROR_ARGUMENT, "the diagonal is null");
  IDBF_TRY(idbf_team_agree(&op->team, error));
  const idbf_range home = idbf_factors_home(f, 0);
  double *span = f->vectors[1].data;
  memset(span, 0, 16 * (size_t)f->spans[0].length);
  if (home.count)
    memcpy(span + 2 * idbf_span_at(&f->spans[0], home.first), f->diagonal, 16 * (size_t)home.count);
  idbf_route_return(idbf_factors_route(f, 0), span, 1,
                    &(idbf_vectors){(double *)diagonal, 0, 1, 2, false});
  return IDBF_OK;
}

static void time_products(idbf_operator *op, int repeats, double *x, double *times) {
  const int64_t m = idbf_operator_owned(op, 0), n = idbf_operator_owned(op, 1);
  idbf_apply_to_random(op, 1, x, x + 2 * n);
  op->team.traffic = (idbf_traffic){0};
  double elapsed = 0;
  for (int i = 0; i < repeats; i++) {
    MPI_Barrier(op->team.comm);
    const double start = MPI_Wtime();
    idbf_factors_apply(&op->factors, 1, 1, &(idbf_vectors){x, n, 1, 2, false},
                       &(idbf_vectors){x + 2 * n, m, 1, 2, false});
    elapsed += times[i] = MPI_Wtime() - start;
  }
  idbf_operator_summarise(op, IDBF_STAT_APPLY_SECONDS, elapsed, repeats);
  idbf_reduce_all(&op->team, times, repeats, MPI_DOUBLE, MPI_MAX);
  op->statistics[IDBF_STAT_APPLY_SECONDS] = idbf_median(times, repeats);
}

idbf_status idbf_operator_profile(idbf_operator *op, int repeats) {
  if (!op) return IDBF_ERROR_ARGUMENT;
  idbf_error *error = idbf_operator_begin(op);
  if (!op->built) return idbf_fail(error, IDBF_ERROR_STATE, "the operator is not built");
  if (idbf_first_difference(op->team.comm, 1, (uint64_t[]){(uint64_t)repeats}) >= 0 || repeats < 1)
    return idbf_fail(error, IDBF_ERROR_ARGUMENT,
                     "the number of repeats must be at least 1, and the same on all ranks");
  double *times = IDBF_NEW(
      double, repeats + 2 * (idbf_operator_owned(op, 0) + idbf_operator_owned(op, 1)), error);
  if (idbf_team_agree(&op->team, error) == IDBF_OK && times)
    time_products(op, repeats, times + repeats, times);
  free(times);
  return error->status;
}
