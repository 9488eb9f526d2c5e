#include "operator/part.h"

#include <math.h>

/* Tighter costs more and saves no iterations. */
static const double part_tolerance = 3e-3;

static int part_entries(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols, double *out,
                        void *context) {
  idbf_part *part = context;
  idbf_operator *whole = part->whole;
  int64_t *indices[2];
  for (int side = 0; side < 2; side++) {
    indices[side] = IDBF_RESERVE(&part->indices[side], int64_t, side ? n : m, &whole->error);
    if (!indices[side]) return 1;
    for (int64_t i = 0; i < (side ? n : m); i++)
      indices[side][i] = idbf_tree_index(&whole->trees[0], part->first + (side ? cols : rows)[i]);
  }
  return idbf_entries_call(&whole->entries, m, n, indices[0], indices[1], out, &whole->error);
}

static int complex_part_entries(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                                idbf_complex *out, void *context) {
  return part_entries(m, n, rows, cols, (double *)out, context);
}

static void find_rows(idbf_part *part, int group_size, int64_t overlap) {
  const idbf_factors *f = &part->whole->factors;
  const int rank = f->team->rank, first_rank = rank / group_size * group_size;
  const int end_rank = (int)idbf_min((int64_t)first_rank + group_size, f->team->size);
  const int64_t *homes = f->homes[0];
  if (homes[first_rank] == homes[end_rank]) overlap = 0;
  part->first = idbf_max(0, homes[first_rank] - overlap);
  const int64_t first = rank == first_rank ? part->first : homes[rank];
  const int64_t end =
      idbf_min(f->shape.sizes[0], homes[rank + 1] + (rank + 1 == end_rank ? overlap : 0));
  part->rows = (idbf_range){first, end - first};
}

static idbf_status make_routes(idbf_part *part) {
  idbf_operator *whole = part->whole;
  idbf_span span = {0};
  (void)idbf_span_add(&span, part->rows.first, part->rows.count, &whole->error);
  idbf_span_close(&span);
  idbf_status status = IDBF_OK;
  for (int side = 0; side < 2 && status == IDBF_OK; side++)
    status = idbf_route_create(&whole->team, whole->starts[side], whole->trees[0].order.data, &span,
                               &part->routes[side], &whole->error);
  idbf_list_free(&span.intervals);
  return status;
}

static idbf_status set_points(idbf_part *part) {
  idbf_operator *whole = part->whole;
  const idbf_points *own = &whole->points[0];
  const int64_t count = part->rows.count, dim = own->dim;
  double *points = IDBF_NEW(double, count *(dim + 2) + own->count, &whole->error);
  if (idbf_team_agree(&whole->team, &whole->error) == IDBF_OK && points) {
    double *fetched = points + count * dim, *axis = fetched + 2 * count;
    for (int64_t k = 0; k < dim; k++) {
      for (int64_t i = 0; i < own->count; i++)
        axis[i] = own->coordinates[i * dim + k];
      idbf_route_fetch(&part->routes[0], &(idbf_vectors){axis, 0, 1, 1, false}, 1, fetched);
      for (int64_t i = 0; i < count; i++)
        points[i * dim + k] = fetched[2 * i];
    }
    if (idbf_operator_set_targets(part->op, count, (int)dim, dim ? points : NULL) != IDBF_OK)
      whole->error = part->op->error;
  }
  free(points);
  return idbf_team_agree(&whole->team, &whole->error);
}

/* A failure within a group becomes one of the whole, unless the kernel has reported its own. */
static idbf_status agree_with_groups(idbf_part *part) {
  const idbf_error *own = &part->op->error;
  if (own->status != IDBF_OK && own->status != IDBF_ERROR_KERNEL)
    idbf_error_record(&part->whole->error, own->status, "%s", own->message);
  return idbf_team_agree(&part->whole->team, &part->whole->error);
}

static idbf_status compress_part(idbf_part *part, const double shift[2]) {
  const idbf_operator *whole = part->whole;
  idbf_operator *op = part->op;
  op->settings = (idbf_settings){.oversampling = 1,
                                 .tolerance = fmax(whole->settings.tolerance, part_tolerance),
                                 .symmetric = whole->factors.shape.symmetric,
                                 .format = IDBF_FORMAT_HIERARCHICAL,
                                 .ordering = whole->trees[0].curve ? IDBF_ORDERING_CURVE
                                                                   : IDBF_ORDERING_SPATIAL,
                                 .memory_limit = whole->settings.memory_limit,
                                 .check_rows = 32,
                                 .attempts = 1};
  op->entries.kernel = whole->factors.shape.parts == 2
                           ? (idbf_kernel){complex_part_entries, NULL, part}
                           : (idbf_kernel){NULL, part_entries, part};
  if (idbf_operator_build(op) == IDBF_MISSED_TOLERANCE) idbf_error_clear(&op->error);
  if (op->built)
    (void)idbf_triangles_create(&part->triangles, &op->factors, shift, op->settings.tolerance,
                                &op->error);
  return agree_with_groups(part);
}

idbf_status idbf_part_create(idbf_part *part, idbf_operator *whole, int group_size, int64_t overlap,
                             const double shift[2]) {
  *part = (idbf_part){.whole = whole};
  find_rows(part, group_size, overlap);
  MPI_Comm group;
  MPI_Comm_split(whole->team.comm, whole->team.rank / group_size, whole->team.rank, &group);
  if (idbf_operator_create(group, &part->op) != IDBF_OK)
    idbf_error_record(&whole->error, IDBF_ERROR_MEMORY, "out of memory for the sweep");
  MPI_Comm_free(&group);
  IDBF_TRY(make_routes(part));
  IDBF_TRY(set_points(part));
  IDBF_TRY(compress_part(part, shift));
  return idbf_part_reserve(part, 1);
}

void idbf_part_free(idbf_part *part) {
  idbf_triangles_free(&part->triangles);
  idbf_operator_destroy(&part->op);
  idbf_buffer_free(&part->vectors);
  for (int side = 0; side < 2; side++) {
    idbf_route_free(&part->routes[side]);
    idbf_buffer_free(&part->indices[side]);
  }
  *part = (idbf_part){0};
}

int64_t idbf_part_bytes(const idbf_part *part) {
  return idbf_factors_bytes(&part->op->factors) + idbf_triangles_bytes(&part->triangles) +
         (int64_t)part->vectors.capacity + idbf_route_bytes(&part->routes[0]) +
         idbf_route_bytes(&part->routes[1]);
}

idbf_status idbf_part_reserve(idbf_part *part, int width) {
  if (width <= part->width) return IDBF_OK;
  idbf_error *error = idbf_operator_begin(part->op);
  (void)IDBF_RESERVE(&part->vectors, double, 2 * part->rows.count * width, &part->whole->error);
  (void)idbf_triangles_reserve(&part->triangles, width, error);
  IDBF_TRY(agree_with_groups(part));
  part->width = width;
  return IDBF_OK;
}

static idbf_vectors vector_of(const idbf_vectors *vectors, int64_t v) {
  idbf_vectors one = *vectors;
  one.count = 1;
  if (one.data) one.data += v * one.stride * one.parts;
  return one;
}

void idbf_part_solve(idbf_part *part, int from_side, int width, const idbf_vectors *b,
                     const idbf_vectors *x) {
  const idbf_range rows = part->rows, home = idbf_factors_home(&part->whole->factors, 0);
  const idbf_vectors own = {part->vectors.data, rows.count, b->count, 2, false};
  const int64_t before = home.first - rows.first, after = rows.count - before - home.count;
  /* The transpose restricts its input in place of its result. */
  for (int step = 0; step < 2; step++) {
    for (int64_t v = 0; v < b->count; v++) {
      double *values = own.data + 2 * v * rows.count;
      const idbf_vectors user = vector_of(step ? x : b, v);
      if (step == 0) idbf_route_fetch(&part->routes[1 - from_side], &user, 1, values);
      if (step == from_side) {
        memset(values, 0, 16 * (size_t)before);
        memset(values + 2 * (before + home.count), 0, 16 * (size_t)after);
      }
      if (step == 1) idbf_route_return(&part->routes[from_side], values, 1, &user);
    }
    if (step == 0 && part->op->factors.shape.sizes[0] > 0)
      idbf_triangles_solve(&part->triangles, from_side, width, &own, &own);
  }
}
