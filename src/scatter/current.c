/* Currents in the order of the input, and the impedance of a port. */
#include "scatter/problem.h"

#include <limits.h>
#include <string.h>

/* What an unknown adds to the current at the midpoint of a segment. */
typedef struct share {
  int64_t segment;
  idbf_complex value;
} share;

/* The shares of this rank's unknown i: one for a pulse, two for a rooftop. Returns their number. */
static int shares_of(const idbf_scatter *scatter, const idbf_complex *x, int64_t i, share *shares) {
  const idbf_element *element = idbf_own_elements(scatter) + i;
  const idbf_complex value = 4 * element->scale * x[i];
  if (scatter->polarization == IDBF_POLARIZATION_TM) {
    shares[0] =
        (share){scatter->first + i, value / (IDBF_VACUUM_IMPEDANCE * idbf_element_length(element))};
    return 1;
  }
  /* `value` is the field on the right of the contour less that on its left. */
  const int side = element->side ? element->side : 1;
  const int sign = scatter->settings.problem == IDBF_SCATTER_PROBLEM_PORT ? side : -side;
  shares[0] = (share){scatter->first + i, 0.5 * sign * value};
  shares[1] = (share){element->previous, shares[0].value};
  return 2;
}

/* The rank that reports a segment. */
static int owner_of(const idbf_scatter *scatter, int64_t segment) {
  const int64_t position = scatter->tests.elements[segment].position;
  if (position >= scatter->first && position < scatter->first + scatter->count)
    return scatter->team.rank;
  int low = 0, high = scatter->team.size;
  while (high - low > 1) {
    const int middle = low + (high - low) / 2;
    *(idbf_share(scatter->size, middle, scatter->team.size) <= position ? &low : &high) = middle;
  }
  return low;
}

static void take(const idbf_scatter *scatter, const share *part, double *midpoints,
                 idbf_complex *current) {
  const int64_t row = scatter->tests.elements[part->segment].position - scatter->first;
  current[row] += part->value;
  if (midpoints)
    (void)idbf_scatter_get_segment(scatter, part->segment, midpoints + 2 * row, NULL, NULL, NULL);
}

/* The shares that go to other ranks, or come from them. */
typedef struct post {
  int *counts, *starts;
  share *shares;
} post;

static void make_room(idbf_scatter *scatter, post *box) {
  int64_t total = 0;
  for (int r = 0; r < scatter->team.size; total += box->counts[r++])
    box->starts[r] = (int)total;
  box->shares = IDBF_NEW(share, total, &scatter->error);
}

static idbf_status exchange(idbf_scatter *scatter, int64_t count, const idbf_complex *x, post *out,
                            post *in, double *midpoints, idbf_complex *current) {
  idbf_team *team = &scatter->team;
  share parts[2];
  for (int64_t i = 0; team->size > 1 && i < count; i++)
    for (int p = shares_of(scatter, x, i, parts); p-- > 0;)
      out->counts[owner_of(scatter, parts[p].segment)]++;
  out->counts[team->rank] = 0;
  MPI_Alltoall(out->counts, 1, MPI_INT, in->counts, 1, MPI_INT, team->comm);
  make_room(scatter, out);
  make_room(scatter, in);
  IDBF_TRY(idbf_team_agree(team, &scatter->error));
  memset(out->counts, 0, (size_t)team->size * sizeof(int));
  for (int64_t i = 0; i < count; i++)
    current[i] = 0;
  for (int64_t i = 0; i < count; i++)
    for (int p = shares_of(scatter, x, i, parts); p-- > 0;) {
      const int owner = owner_of(scatter, parts[p].segment);
      if (owner == team->rank)
        take(scatter, parts + p, midpoints, current);
      else
        out->shares[out->starts[owner] + out->counts[owner]++] = parts[p];
    }
  MPI_Datatype type;
  MPI_Type_contiguous(sizeof(share), MPI_BYTE, &type);
  MPI_Type_commit(&type);
  MPI_Alltoallv(out->shares, out->counts, out->starts, type, in->shares, in->counts, in->starts,
                type, team->comm);
  MPI_Type_free(&type);
  for (int p = 0; p < in->starts[team->size - 1] + in->counts[team->size - 1]; p++)
    take(scatter, in->shares + p, midpoints, current);
  return IDBF_OK;
}

idbf_status idbf_scatter_current(idbf_scatter *scatter, const idbf_complex *x, double *midpoints,
                                 idbf_complex *current) {
  if (!scatter) return IDBF_ERROR_ARGUMENT;
  const int64_t count = scatter->count;
  const bool given = (x && current) || count == 0;
  IDBF_TRY(idbf_scatter_begin(scatter, given ? NULL : "a vector is null"));
  const int64_t ranks = scatter->team.size;
  if (count > INT_MAX / 2)
    idbf_error_record(&scatter->error, IDBF_ERROR_LIMIT, "a rank has more than 2^30 segments");
  int *counts = IDBF_NEW_ZEROED(int, 4 * ranks, &scatter->error);
  idbf_status status = idbf_team_agree(&scatter->team, &scatter->error);
  if (status == IDBF_OK && counts) {
    post out = {counts, counts + ranks, NULL}, in = {counts + 2 * ranks, counts + 3 * ranks, NULL};
    status = exchange(scatter, count, x, &out, &in, midpoints, current);
    free(out.shares);
    free(in.shares);
  }
  free(counts);
  return status;
}

idbf_status idbf_scatter_impedance(idbf_scatter *scatter, const idbf_complex *x,
                                   idbf_complex *impedance) {
  if (!scatter) return IDBF_ERROR_ARGUMENT;
  const int64_t count = scatter->count;
  const bool given = impedance && (x || count == 0);
  IDBF_TRY(idbf_scatter_begin(scatter, given ? NULL : "the vector or the result is null"));
  if (scatter->settings.problem != IDBF_SCATTER_PROBLEM_PORT)
    return idbf_fail(&scatter->error, IDBF_ERROR_STATE, "only a port has an impedance");
  const int64_t first = idbf_max(0, scatter->hole_first - scatter->first);
  const int64_t last = idbf_min(count, scatter->hole_first + scatter->hole_count - scatter->first);
  idbf_complex sum = 0;
  share parts[2];
  for (int64_t i = first; x && i < last; i++)
    for (int p = shares_of(scatter, x, i, parts); p-- > 0;)
      sum += parts[p].value * idbf_element_length(scatter->tests.elements + parts[p].segment);
  MPI_Allreduce(MPI_IN_PLACE, &sum, 2, MPI_DOUBLE, MPI_SUM, scatter->team.comm);
  *impedance = sum / scatter->hole_length;
  return IDBF_OK;
}
