/* Every table of dense/id.h against plain loops. */
#include "check.h"
#include "plain.h"

#include <math.h>

static const tables *table;

static double complex entry_of(const idbf_weighted *m, int64_t i, int64_t j) {
  const double *entry = m->entries + (i * m->columns + j) * m->parts;
  return (entry[0] + (m->parts == 2 ? I * entry[1] : 0)) * m->scale;
}

static double squared(double complex z) {
  return creal(z) * creal(z) + cimag(z) * cimag(z);
}

/* Its singular values fall by about `decay` each. It has one row more than it says. */
static idbf_weighted make_matrix(int rows, int columns, int parts, double decay, double scale) {
  const int64_t count = (int64_t)(rows + 1) * columns;
  double *entries = drawn_values(count * parts, IDBF_VECTOR_SLACK);
  memset(entries, 0, (size_t)(8 * count * parts));
  for (int k = 0; k < 40 && pow(decay, k) > 1e-17; k++) {
    double *u = drawn_values(2 * (int64_t)rows + 2, 0), *v = drawn_values(2 * (int64_t)columns, 0);
    const double size = pow(decay, k) / scale;
    for (int64_t e = 0; e < count; e++) {
      const double *a = u + 2 * (e / columns), *b = v + 2 * (e % columns);
      entries[parts * e] += size * (a[0] * b[0] - (parts - 1) * a[1] * b[1]);
      if (parts == 2) entries[2 * e + 1] += size * (a[0] * b[1] + a[1] * b[0]);
    }
    free(u), free(v);
  }
  double *weights = drawn_values(rows + columns, 0);
  for (int i = 0; i < rows + columns; i++)
    weights[i] = exp(2 * weights[i]);
  return (idbf_weighted){entries, rows, columns, parts, weights, weights + rows, scale};
}

static void free_matrix(const idbf_weighted *m) {
  free((void *)m->entries);
  free((void *)m->row_weights);
}

#define CHECK_ON(m, condition)                                                                     \
  CHECK_THAT(condition, "%s, %d x %d, parts %d: %s", table->name, (m)->rows, (m)->columns,         \
             (m)->parts, #condition)

/* ---- IDs ---- */

/* Of row i, interpolated from the skeleton by the node's matrix. */
static double plain_row_error(const idbf_id *id, const double complex *t, int i) {
  const idbf_weighted *m = &id->samples;
  double sum = 0;
  for (int j = 0; j < m->columns; j++) {
    double complex left = entry_of(m, i, j);
    for (int64_t k = 0; k < id->rank; k++)
      left -= entry_of(m, i, id->order[m->columns - id->rank + k]) * t[k * m->columns + j];
    sum += m->weights[j] * squared(left);
  }
  return sum;
}

static void check_node(const idbf_id *id, const idbf_node *node) {
  const idbf_weighted *m = &id->samples;
  double complex *t = plain_matrix(node, m->parts);
  double error = 0, *weights = drawn_values(0, id->rank);
  for (int i = 0; i < m->rows; i++)
    error += m->row_weights[i] * plain_row_error(id, t, i);
  const double rounding = 1e-28 * id->norm + 1e-12 * id->residual;
  /* The rounding of T is budgeted by its mean, which a few numbers may exceed. */
  CHECK_ON(m, error <= id->residual + (id->allowance > 0 ? 2 : 0.1) * id->allowed + rounding);
  CHECK_ON(m, error >= id->residual - 0.1 * id->allowed - rounding);
  const double unseen = sqrt(plain_row_error(id, t, m->rows));
  const double *row = m->entries + (int64_t)m->rows * m->columns * m->parts;
  CHECK_ON(m, fabs(sqrt(table->id->row_error(id, row)) - unseen) <= 1e-12 * (1 + unseen));
  table->id->skeleton_weights(id, weights);
  for (int64_t k = 0; k < id->rank; k++) {
    double sum = 0;
    for (int j = 0; j < m->columns; j++)
      sum += m->weights[j] * squared(t[k * m->columns + j]);
    CHECK_ON(m, fabs(weights[k] - sum) <= 1e-12 * sum);
  }
  free(t), free(weights);
}

static void check_id(const idbf_weighted *m, double tolerance, bool rounded, int max_rank) {
  double norm = 0;
  for (int e = 0; e < m->rows * m->columns; e++)
    norm += m->row_weights[e / m->columns] * m->weights[e % m->columns] *
            squared(entry_of(m, e / m->columns, e % m->columns));
  idbf_id id = {*m,
                .allowance = rounded ? tolerance * tolerance * norm : 0,
                .noise = rounded ? 0 : tolerance * tolerance,
                .max_rank = max_rank,
                .work = drawn_values(0, idbf_id_work(m->rows, m->columns, m->parts)),
                .order = room_for(4 * (int64_t)(m->columns + IDBF_VECTOR_SLACK))};
  table->id->factor(&id);
  CHECK_ON(m, fabs(id.norm - norm) <= 1e-13 * norm && id.rank >= 1 && id.rank <= max_rank);
  CHECK_ON(m, id.residual <= id.allowed || id.rank == max_rank);
  CHECK_ON(m, id.rank <= 4 + log(tolerance) / log(0.3));
  uint8_t *seen = room_for(m->columns);
  for (int j = 0; j < m->columns; j++)
    CHECK_ON(m, id.order[j] >= 0 && id.order[j] < m->columns && !seen[id.order[j]]++);
  table->id->interpolate(&id);
  const int64_t room = idbf_node_room(id.rank, m->columns, m->parts);
  idbf_node *node = memset(room_for(room), 0xff, (size_t)room);
  table->id->pack_id(&id, node);
  if (CHECK_ON(m, node->rows == id.rank && idbf_node_candidates(node) == m->columns))
    check_node(&id, node);
  free(id.work), free(id.order), free(seen), free(node);
}

/* ---- The others ---- */

static void check_pack_plain(const idbf_weighted *m, double tolerance) {
  const int64_t room = idbf_node_room(m->rows, m->columns, m->parts);
  const double allowance = tolerance * tolerance * m->rows * m->columns;
  idbf_node *node = memset(room_for(room), 0xff, (size_t)room), *other = room_for(room);
  table->id->pack_plain(m, allowance, node);
  idbf_id_kernels_portable.pack_plain(m, allowance, other);
  CHECK_ON(m, node->bytes == other->bytes && memcmp(node, other, node->bytes) == 0);
  double complex *t = plain_matrix(node, m->parts);
  double error = 0;
  for (int e = 0; e < m->rows * m->columns; e++)
    error += m->row_weights[e / m->columns] * m->weights[e % m->columns] *
             squared(t[e] * m->scale - entry_of(m, e / m->columns, e % m->columns));
  CHECK_ON(m, error <= (m->rows * m->columns < 100 ? 3 : 1.3) * allowance);
  if (tolerance >= 1e-3)
    CHECK_ON(m, (int64_t)node->bytes <= 24 + m->rows * (1 + 3 * m->columns * m->parts));
  free(node), free(other), free(t);
}

static void check_largest(int count) {
  double *values = drawn_values(count, IDBF_VECTOR_SLACK), largest = 0;
  for (int i = 0; i < count; i++)
    largest = fmax(largest, fabs(values[i]));
  CHECK(table->id->largest(values, count) == largest);
  for (int i = 0; i < count; i++) {
    const double was = values[i];
    values[i] = i % 2 ? -NAN : i % 4 ? INFINITY : -INFINITY;
    CHECK(isnan(table->id->largest(values, count)));
    values[i] = was;
  }
  free(values);
}

static void check_add_columns(const idbf_weighted *m) {
  double complex *x = (double complex *)drawn_values(2 * (int64_t)m->rows, 0);
  double complex *y = room_for(16 * (int64_t)m->columns);
  double *norms = room_for(8 * (int64_t)m->columns);
  for (int twice = 0; twice < 2; twice++)
    table->id->add_columns(m, (double *)x, (double *)y, norms);
  for (int j = 0; j < m->columns; j++) {
    double complex sum = 0;
    double norm = 0;
    for (int i = 0; i < m->rows; i++)
      sum += 2 * entry_of(m, i, j) * x[i], norm += 2 * squared(entry_of(m, i, j));
    CHECK_ON(m, cabs(y[j] * m->scale - sum) <= 1e-12 && fabs(norms[j] - norm) <= 1e-13 * norm);
  }
  free(x), free(y), free(norms);
}

static void check_neighbours(const idbf_weighted *m) {
  int64_t *positions = room_for(8 * (int64_t)m->rows);
  int *order = room_for(4 * (int64_t)m->rows);
  double *unlike = drawn_values(0, m->rows + IDBF_VECTOR_SLACK);
  for (int i = 0; i < m->rows; i++)
    positions[i] = (INT64_C(1) << 36) - 1 - draw_below(2 * m->rows);
  table->id->compare_neighbours(m, positions, order, unlike);
  for (int i = 0; i + 1 < m->rows; i++) {
    const int a = order[i], b = order[i + 1];
    double complex dot = 0;
    double norms[2] = {0, 0};
    for (int j = 0; j < m->columns; j++) {
      dot += entry_of(m, a, j) * conj(entry_of(m, b, j));
      norms[0] += squared(entry_of(m, a, j)), norms[1] += squared(entry_of(m, b, j));
    }
    CHECK_ON(m, positions[a] < positions[b] || (positions[a] == positions[b] && a < b));
    /* A last vector that is not whole may be left out. */
    if (m->columns * m->parts % 8 == 0 || m->columns * m->parts <= 2)
      CHECK_ON(m, fabs(unlike[i] - 1 + squared(dot) / norms[0] / norms[1]) <= 1e-8);
  }
  free(positions), free(order), free(unlike);
}

static void check_inverse(int size, int parts, bool upper) {
  const int64_t stride = size * parts + 3, square = 2 * (int64_t)size * size;
  double *entries = drawn_values(size * stride, 0), *diagonal = drawn_values(2 * (int64_t)size, 0);
  double *inverse = drawn_values(0, square + IDBF_VECTOR_SLACK);
  double *work = drawn_values(0, 4 * (int64_t)size + IDBF_VECTOR_SLACK);
  for (int i = 0; i < size; i++)
    diagonal[2 * i + i % 2] += 4;
  table->id->invert_negated(&(idbf_triangle){entries, stride, size, parts, upper, diagonal},
                            inverse, work);
  int wrong = 0;
  for (int64_t e = 0; e < (int64_t)size * size; e++) {
    const int64_t i = e / size, j = e % size;
    double complex sum =
        ((double complex *)diagonal)[i] * ((double complex *)inverse)[e] + (i == j);
    for (int64_t k = upper ? i + 1 : 0; k < (upper ? size : i); k++) {
      const double *entry = entries + i * stride + k * parts;
      sum +=
          (entry[0] + (parts == 2 ? I * entry[1] : 0)) * ((double complex *)inverse)[k * size + j];
    }
    wrong += !(cabs(sum) <= 1e-12);
  }
  CHECK_THAT(wrong == 0, "%s: the inverse of size %d, parts %d is wrong", table->name, size, parts);
  free(entries), free(diagonal), free(inverse), free(work);
}

static void check_shape(int rows, int columns, int parts) {
  static const double tolerances[] = {1e-1, 1e-3, 1e-6, 1e-9, 1e-12},
                      scales[] = {1, 0x1p600, 0x1p-600};
  const idbf_weighted m = make_matrix(rows, columns, parts, 0.3, scales[draw_below(3)]);
  for (int i = 0; i < 5; i++) {
    check_id(&m, tolerances[i], true, 1000);
    check_pack_plain(&m, tolerances[i]);
  }
  check_id(&m, tolerances[draw_below(5)], false, 1000);
  check_id(&m, 1e-9, false, 3);
  check_pack_plain(&m, 0);
  check_add_columns(&m);
  check_neighbours(&m);
  free_matrix(&m);
}

int main(void) {
  tables list[4];
  const int count = list_tables(list);
  for (table = list; table < list + count; table++) {
    for (int parts = 1; parts <= 2; parts++) {
      for (int columns = 1; columns <= 115; columns += 1 + columns / 20)
        check_shape(1 + draw_below(40), columns, parts);
      for (int columns = 256; columns <= 257; columns++)
        check_shape(36, columns, parts);
      for (int size = 1; size <= 60; size += 1 + size / 10)
        check_inverse(size, parts, size % 2), check_inverse(size, parts, !(size % 2));
    }
    for (int values = 0; values <= 33; values++)
      check_largest(values);
  }
  table = NULL;
  return check_finish();
}
