/* Tuned source. Vectors run across the candidates.
 *
 * The triangle R of a pivoted QR factorization is found one row at a time, and only up to the rank.
 * Where the error allowed is well above the square root of the rounding unit, each row is one row
 * of the Gram matrix less the earlier rows: a pivoted Cholesky factorization, which never writes to
 * the samples. Below that it is modified Gram-Schmidt, at twice the cost. */
#include "dense/id_parts.h"

enum { INDEX_MASK = 2 * IDBF_MAX_CANDIDATES * 2 - 1 };

/* Squared relative error down to which the Gram matrix is accurate enough. */
static const double gram_limit = 1e-14;

/* Where things stand in the work space. Rows are `stride` apart. */
typedef struct layout {
  int parts, stride;
  double *norms;        /* squared, of what is left of each candidate, in both of its lanes */
  double *weights;      /* likewise; zero once a candidate is chosen */
  double *rest_weights; /* the same for the rest alone */
  double *spare;        /* two rows */
  double *samples, *r, *t;
  double *factors; /* one complex number for each row of T */
  uint8_t *widths;
} layout;

IDBF_INLINE layout layout_of(const idbf_id *id) {
  const idbf_weighted *m = &id->samples;
  const int64_t stride = idbf_round_up(m->columns * m->parts + 1, 8);
  const int64_t most = m->rows < m->columns ? m->rows : m->columns;
  layout l = {.parts = m->parts, .stride = (int)stride, .norms = id->work};
  l.weights = l.norms + stride;
  l.rest_weights = l.weights + stride;
  l.spare = l.rest_weights + stride;
  l.samples = l.spare + 2 * stride;
  l.r = l.samples + m->rows * stride;
  l.t = l.r + most * stride;
  l.factors = l.t + most * stride;
  l.widths = (uint8_t *)(l.factors + 2 * most);
  return l;
}

/* |entry|^2 in each of its lanes. */
IDBF_INLINE vec squares(vec v, int parts) {
  return parts == 2 ? v * v + vec_swap(v * v) : v * v;
}

static void load_samples(const idbf_weighted *m, const layout *l) {
  const int scalars = m->columns * m->parts;
  clear(l->norms, l->stride);
  clear(l->weights, l->stride);
  for (int64_t j = 0; j < m->columns; j++)
    l->weights[j * m->parts] = l->weights[(j + 1) * m->parts - 1] = m->weights[j];
  for (int64_t i = 0; i < m->rows; i++) {
    const double factor = sqrt(m->row_weights[i]) * m->scale;
    for (int j = 0; j < scalars; j += IDBF_LANES) {
      const vec v = vec_keep(vec_load(m->entries + i * scalars + j), scalars - j) * factor;
      vec_store(l->samples + i * l->stride + j, v);
      vec_store(l->norms + j, vec_load(l->norms + j) + v * v);
    }
  }
  for (int j = 0; m->parts == 2 && j < scalars; j += IDBF_LANES)
    vec_store(l->norms + j, vec_load(l->norms + j) + vec_swap(vec_load(l->norms + j)));
}

/* The first lane of the heaviest candidate, found by carrying lane numbers in the lowest bits. */
IDBF_INLINE int choose_pivot(const layout *l, int scalars, double *residual) {
  vec best = vec_broadcast(0), total = best;
  for (int j = 0; j < scalars; j += IDBF_LANES) {
    const vec left = vec_max(vec_load(l->norms + j), vec_broadcast(0)) * vec_load(l->weights + j);
    total += left;
    /* The small constant keeps the tagged numbers clear of the slow subnormal range. */
    const ivec tagged = ((ivec)(left + 1e-300) & ~(int64_t)INDEX_MASK) | (vec_lane_numbers() + j);
    best = vec_max(best, (vec)tagged);
  }
  *residual = vec_sum(total) / l->parts;
  const ivec bits = (ivec)vec_broadcast(vec_largest(best));
  return (int)(bits[0] & INDEX_MASK & -l->parts);
}

/* Takes the pivot's direction out of every sample, and measures what is left. */
static void project_out(const layout *l, int rows, int scalars, int pivot, const double *r) {
  double *turned = l->spare;
  for (int j = 0; j < scalars; j += IDBF_LANES)
    vec_store(turned + j, vec_times_i(vec_load(r + j)));
  clear(l->norms, scalars);
  const double inverse = 1 / r[pivot];
  for (int64_t i = 0; i < rows; i++) {
    double *row = l->samples + i * l->stride;
    const double re = row[pivot] * inverse, im = l->parts == 2 ? row[pivot + 1] * inverse : 0;
    for (int j = 0; j < scalars; j += IDBF_LANES) {
      const vec v = vec_load(row + j) - re * vec_load(r + j) - im * vec_load(turned + j);
      vec_store(row + j, v);
      vec_store(l->norms + j, vec_load(l->norms + j) + v * v);
    }
  }
  for (int j = 0; l->parts == 2 && j < scalars; j += IDBF_LANES)
    vec_store(l->norms + j, vec_load(l->norms + j) + vec_swap(vec_load(l->norms + j)));
}

/* Row `rank` of R. False if rounding has left nothing of the pivot. */
IDBF_INLINE bool add_pivot(const layout *l, int rows, int scalars, int rank, int pivot, bool gram) {
  double *r = l->r + (int64_t)rank * l->stride;
  clear(r, scalars);
  IDBF_TUNED(idbf_combine)
  (&(combination){l->samples, l->samples + pivot, l->stride, l->stride, rows, 1, -1}, l->parts,
   scalars, r);
  if (gram) IDBF_TUNED(idbf_combine)
  (&(combination){l->r, l->r + pivot, l->stride, l->stride, rank, -1, 1}, l->parts, scalars, r);
  if (!(r[pivot] > 1e-290)) return false;
  const double inverse = 1 / sqrt(r[pivot]);
  for (int j = 0; j < scalars; j += IDBF_LANES) {
    const vec v = vec_load(r + j) * inverse;
    vec_store(r + j, v);
    vec_store(l->norms + j, vec_load(l->norms + j) - squares(v, l->parts));
  }
  if (!gram) project_out(l, rows, scalars, pivot, r);
  return true;
}

static void factor(idbf_id *id) {
  const layout l = layout_of(id);
  const int rows = id->samples.rows, columns = id->samples.columns, scalars = columns * l.parts;
  int most = rows < columns ? rows : columns, rank = 0;
  if (most > id->max_rank) most = id->max_rank;
  load_samples(&id->samples, &l);
  int pivot = choose_pivot(&l, scalars, &id->norm);
  id->residual = id->norm;
  id->allowed = fmax(id->allowance, id->noise * id->norm);
  const bool gram = id->allowed > gram_limit * id->norm;
  const double least_pivot = id->pivot_ratio * l.norms[pivot];
  /* Until the rank is known, the pivots stand at the start of `order`. */
  while (rank < most && id->residual > id->allowed && l.weights[pivot] > 0 &&
         l.norms[pivot] > least_pivot && add_pivot(&l, rows, scalars, rank, pivot, gram)) {
    l.weights[pivot] = l.weights[pivot + l.parts - 1] = 0;
    id->order[rank++] = pivot / l.parts;
    pivot = choose_pivot(&l, scalars, &id->residual);
  }
  id->rank = rank;
  memmove(id->order + columns - rank, id->order, (size_t)rank * sizeof(int));
  for (int j = 0, rest = 0; rest < columns - rank; j++) {
    id->order[rest] = j;
    rest += l.weights[(int64_t)j * l.parts] > 0;
  }
  memset(id->order + columns, 0, IDBF_VECTOR_SLACK * sizeof(int));
}

/* The entries of a row that belong to the rest, then zeros to the end of the vector. */
IDBF_INLINE void take_rest(const idbf_id *id, const double *row, double factor, double *to) {
  const int parts = id->samples.parts, scalars = (id->samples.columns - id->rank) * parts;
  for (int j = 0; j < scalars; j += IDBF_LANES) {
    vec v;
    if (parts == 2) {
      pair pairs[PAIRS];
      IDBF_UNROLL for (int i = 0; i < PAIRS; i++) pairs[i] =
          pair_load(row + 2 * (int64_t)id->order[j / 2 + i]);
      v = vec_from_pairs(pairs);
    } else {
#define IDBF_ORDERED(i) row[id->order[j + (i)]]
      v = (vec){IDBF_EACH_LANE(IDBF_ORDERED)};
    }
    vec_store(to + j, vec_keep(v, scalars - j) * factor);
  }
}

/* to = (row[rest] - the sum over i >= first of row[skeleton i] T[i]) * factor */
IDBF_INLINE void interpolation_error(const idbf_id *id, const layout *l, const double *row,
                                     int first, double factor, double *to) {
  const int rest = id->samples.columns - id->rank;
  for (int64_t i = first; i < id->rank; i++) {
    const double *entry = row + (int64_t)id->order[rest + i] * l->parts;
    l->factors[2 * i] = entry[0];
    l->factors[2 * i + 1] = entry[l->parts - 1];
  }
  take_rest(id, row, factor, to);
  IDBF_TUNED(idbf_combine)
  (&(combination){l->t + (int64_t)first * l->stride, l->factors + 2 * (int64_t)first, l->stride, 2,
                  id->rank - first, -factor, -factor},
   l->parts, rest * l->parts, to);
}

/* Back substitution, from the last row up. Each row is rounded before the rows above it are solved,
 * so they make up for its rounding error but for the part along its own pivot: the smaller the
 * pivot, the fewer bits the row needs. False if the exponent had to be raised. */
static bool substitute(idbf_id *id, const layout *l, double rest_weight) {
  const int rest = id->samples.columns - id->rank, scalars = rest * l->parts;
  const double range = idbf_power_of_two(id->exponent);
  double budget = id->allowance > 0 ? fmax(id->allowed - id->residual, 0.1 * id->allowed) : -1;
  for (int i = id->rank - 1; i >= 0; i--) {
    const double *r = l->r + (int64_t)i * l->stride;
    const double pivot = r[(int64_t)id->order[rest + i] * l->parts];
    double *t = l->t + (int64_t)i * l->stride;
    interpolation_error(id, l, r, i + 1, 1 / pivot, t);
    double cost = pivot * pivot * range * range * rest_weight / 12;
    const int width = choose_width(&cost, 0.4 * budget);
    budget -= cost;
    l->widths[i] = (uint8_t)width;
    vec largest = vec_broadcast(0);
    for (int j = 0; j < scalars; j += IDBF_LANES) {
      const vec v = vec_load(t + j);
      largest = vec_max(largest, vec_abs(v));
      if (width != IDBF_DOUBLE_WIDTH) vec_store(t + j, round_to_width(v, width, id->exponent));
    }
    const int needed = exponent_above(vec_largest(largest));
    if (needed > id->exponent) {
      id->exponent = needed;
      return false;
    }
  }
  return true;
}

static void interpolate(idbf_id *id) {
  const layout l = layout_of(id);
  const int scalars = (id->samples.columns - id->rank) * l.parts;
  vec total = vec_broadcast(0);
  take_rest(id, l.weights, 1, l.rest_weights);
  for (int j = 0; j < scalars; j += IDBF_LANES)
    total += vec_load(l.rest_weights + j);
  id->exponent = 1;
  while (!substitute(id, &l, vec_sum(total))) {
  }
}

IDBF_INLINE double weighted_norm(const idbf_id *id, const layout *l, const double *row) {
  vec total = vec_broadcast(0);
  for (int j = 0; j < (id->samples.columns - id->rank) * l->parts; j += IDBF_LANES)
    total += vec_load(row + j) * vec_load(row + j) * vec_load(l->rest_weights + j);
  return vec_sum(total);
}

static double row_error(const idbf_id *id, const double *row) {
  const layout l = layout_of(id);
  interpolation_error(id, &l, row, 0, id->samples.scale, l.spare);
  return weighted_norm(id, &l, l.spare);
}

static void skeleton_weights(const idbf_id *id, double *weights) {
  const layout l = layout_of(id);
  const int *skeleton = id->order + id->samples.columns - id->rank;
  for (int64_t i = 0; i < id->rank; i++)
    weights[i] = id->samples.weights[skeleton[i]] + weighted_norm(id, &l, l.t + i * l.stride);
}

/* With few rows and many columns, storing the identity costs less than storing the order. */
static void pack_with_identity(const idbf_id *id, const layout *l, idbf_node *node) {
  const int columns = id->samples.columns, rest = columns - id->rank;
  for (int64_t i = 0; i < id->rank; i++) {
    double *row = l->samples + i * l->stride;
    const double *t = l->t + i * l->stride;
    clear(row, columns * l->parts);
    for (int64_t j = 0; j < rest; j++) {
      double *entry = row + (int64_t)id->order[j] * l->parts;
      entry[0] = t[j * l->parts];
      entry[l->parts - 1] = t[(j + 1) * l->parts - 1];
    }
    row[(int64_t)id->order[rest + i] * l->parts] = 1;
  }
  node->columns = (uint16_t)columns;
  node->pivoted = 0;
  memcpy(node + 1, l->widths, (size_t)id->rank);
  IDBF_TUNED(idbf_pack_rows)(node, l->parts, l->samples, l->stride);
}

static void pack_id(const idbf_id *id, idbf_node *node) {
  const layout l = layout_of(id);
  const int columns = id->samples.columns;
  *node = (idbf_node){.rows = (uint16_t)id->rank,
                      .columns = (uint16_t)(columns - id->rank),
                      .exponent = (int16_t)id->exponent,
                      .pivoted = 1};
  if (id->allowance > 0 && id->exponent < 8 && id->rank * id->rank <= columns) {
    pack_with_identity(id, &l, node);
    return;
  }
  const int index_bytes = idbf_node_index_bytes(node);
  uint8_t *to = (uint8_t *)(node + 1);
  for (int j = 0; j < columns; j++, to += index_bytes) {
    const uint16_t index = (uint16_t)id->order[j];
    memcpy(to, &index, sizeof index);
  }
  memcpy(to, l.widths, (size_t)id->rank);
  IDBF_TUNED(idbf_pack_rows)(node, l.parts, l.t, l.stride);
}

const idbf_id_kernels IDBF_TUNED(idbf_id_kernels) = {
    .factor = factor,
    .interpolate = interpolate,
    .row_error = row_error,
    .skeleton_weights = skeleton_weights,
    .pack_id = pack_id,
    .pack_plain = IDBF_TUNED(idbf_pack_plain),
    .largest = IDBF_TUNED(idbf_largest),
    .compare_neighbours = IDBF_TUNED(idbf_compare_neighbours),
    .add_columns = IDBF_TUNED(idbf_add_columns),
    .invert_negated = IDBF_TUNED(idbf_invert_negated),
};
