#include "hierarchy/triangles.h"

#include "butterfly/apply.h"
#include "hierarchy/blocks.h"

enum { PREFETCH_BLOCKS = 2, PREFETCH_BYTES = 3072 };

/* Positions that lie in one rank's span and in another's home. */
typedef struct loan {
  idbf_range range;
  int64_t at; /* in this rank's span */
  int peer;
} loan;

/* ---- Setting up ---- */

static idbf_status add_loan(const idbf_factors *f, idbf_list *loans, const idbf_interval *interval,
                            int home, int peer, idbf_error *error) {
  const idbf_range range =
      idbf_common_range((idbf_range){interval->first, interval->count},
                        (idbf_range){f->homes[0][home], f->homes[0][home + 1] - f->homes[0][home]});
  if (range.count == 0) return IDBF_OK;
  loan *added = IDBF_APPEND(loans, loan, 1, error);
  if (added) *added = (loan){range, idbf_span_at(&f->spans[0], range.first), peer};
  return added ? IDBF_OK : IDBF_ERROR_MEMORY;
}

/* `intervals` has `most` for each rank. */
static idbf_status list_loans(idbf_triangles *t, const idbf_interval *intervals, int64_t most,
                              idbf_error *error) {
  const idbf_factors *f = t->factors;
  const int rank = f->team->rank;
  for (int peer = 0; peer < f->team->size; peer++) {
    for (int64_t i = 0; i < most && peer != rank; i++) {
      IDBF_TRY(add_loan(f, &t->borrowed, intervals + rank * most + i, peer, peer, error));
      IDBF_TRY(add_loan(f, &t->lent, intervals + peer * most + i, rank, peer, error));
    }
  }
  for (int64_t i = 0; i < t->lent.count; i++)
    t->lent_values += IDBF_ITEMS(&t->lent, loan)[i].range.count;
  t->requests = IDBF_NEW(MPI_Request, t->borrowed.count + t->lent.count, error);
  return t->requests ? IDBF_OK : IDBF_ERROR_MEMORY;
}

static idbf_status find_loans(idbf_triangles *t, idbf_error *error) {
  idbf_team *team = t->factors->team;
  const idbf_list *own = &t->factors->spans[0].intervals;
  int64_t most = own->count;
  idbf_reduce_all(team, &most, 1, MPI_INT64_T, MPI_MAX);
  idbf_interval *all = IDBF_NEW_ZEROED(idbf_interval, most * team->size, error);
  if (idbf_team_agree(team, error) == IDBF_OK && all) {
    if (own->count)
      memcpy(all + most * team->rank, own->buffer.data, (size_t)own->count * sizeof *all);
    idbf_reduce_all(team, all, 3 * most * team->size, MPI_INT64_T, MPI_SUM);
    (void)list_loans(t, all, most, error);
  }
  free(all);
  return idbf_team_agree(team, error);
}

idbf_status idbf_triangles_create(idbf_triangles *t, idbf_factors *f, const double shift[2],
                                  double tolerance, idbf_error *error) {
  const int64_t count = idbf_factors_home(f, 0).count;
  *t = (idbf_triangles){.factors = f, .diagonal = IDBF_NEW(double, 2 * count, error)};
  for (int64_t i = 0; t->diagonal && i < 2 * count; i++)
    t->diagonal[i] = f->diagonal[i] + shift[i % 2];
  if (t->diagonal) (void)idbf_triangles_invert_leaves(t, tolerance, error);
  IDBF_TRY(find_loans(t, error));
  return idbf_triangles_reserve(t, 1, error);
}

void idbf_triangles_free(idbf_triangles *t) {
  free(t->diagonal);
  free(t->requests);
  idbf_list_free(&t->inverses);
  idbf_list_free(&t->borrowed);
  idbf_list_free(&t->lent);
  idbf_arena_free(&t->arena);
  idbf_buffer_free(&t->received);
  *t = (idbf_triangles){0};
}

int64_t idbf_triangles_bytes(const idbf_triangles *t) {
  return t->arena.used_bytes + 16 * idbf_factors_home(t->factors, 0).count +
         (int64_t)(t->inverses.buffer.capacity + t->borrowed.buffer.capacity +
                   t->lent.buffer.capacity + t->received.capacity);
}

idbf_status idbf_triangles_reserve(idbf_triangles *t, int width, idbf_error *error) {
  if (width <= t->width) return IDBF_OK;
  IDBF_TRY(idbf_factors_reserve(t->factors, width, error));
  (void)IDBF_RESERVE(&t->received, double, 2 * t->lent_values * width, error);
  IDBF_TRY(idbf_team_agree(t->factors->team, error));
  t->width = width;
  return IDBF_OK;
}

/* ---- Substitution ---- */

/* One triangle. The unknowns are kept negated, so that blocks add to the right-hand side. */
typedef struct substitution {
  idbf_triangles *t;
  bool ascending;
  int kind;        /* of the blocks' groups */
  int from;        /* the side that they are applied from */
  int64_t doubles; /* in a value */
  double *right_side, *negated;
  int64_t first_leaf; /* of the home */
} substitution;

/* The items of a sorted list whose group, found `offset` bytes into each, is within the bounds. */
static idbf_range find_groups(const idbf_list *list, size_t size, size_t offset, int64_t least,
                              int64_t most) {
  int64_t ends[2];
  for (int end = 0; end < 2; end++) {
    int64_t low = 0, high = list->count;
    while (low < high) {
      const int64_t middle = (low + high) / 2;
      int64_t group;
      memcpy(&group, (const char *)list->buffer.data + (size_t)middle * size + offset,
             sizeof group);
      if (group < (end ? most + 1 : least))
        low = middle + 1;
      else
        high = middle;
    }
    ends[end] = low;
  }
  return (idbf_range){ends[0], ends[1] - ends[0]};
}

static idbf_range find_blocks(const idbf_factors *f, int64_t least, int64_t most) {
  return find_groups(&f->blocks, sizeof(idbf_block), offsetof(idbf_block, group), least, most);
}

static idbf_pass pass_of(const substitution *s, idbf_range blocks) {
  return (idbf_pass){
      .blocks = blocks, .from = {s->from == 0, s->from == 1}, .x = s->negated, .y = s->right_side};
}

static const idbf_node *inverse_of(const substitution *s, const idbf_block *leaf) {
  const idbf_factors *f = s->t->factors;
  const int64_t number = leaf->box[0].index - s->first_leaf;
  return IDBF_ITEMS(
      &s->t->inverses,
      const idbf_node *)[f->shape.symmetric ? number : 2 * number + (s->kind == IDBF_GROUP_UPPER)];
}

/* Products fetch ahead in memory, which is no help in going back over small blocks. */
static void prefetch(const substitution *s, const idbf_block *block) {
  if (!block->plan.whole || (!block->diagonal && block->group % IDBF_GROUP_KINDS != s->kind))
    return;
  const void *start = block->diagonal ? (const void *)inverse_of(s, block)
                                      : idbf_block_task(s->t->factors, block, IDBF_INNER, 0)->piece;
  const int64_t bytes =
      idbf_min(PREFETCH_BYTES, 64 * (s->t->factors->shape.sizes[0] >> block->box[0].depth));
  idbf_prefetch(start, bytes);
}

static void solve_leaf(const substitution *s, const idbf_block *block) {
  const idbf_factors *f = s->t->factors;
  const idbf_node *inverse = inverse_of(s, block);
  const int64_t at = idbf_block_task(f, block, IDBF_INNER, 0)->at[0] * s->doubles;
  const size_t bytes = (size_t)(inverse->rows * s->doubles) * sizeof(double);
  const idbf_product product = {2, f->runner.product.width, f->runner.product.work};
  double *result = f->runner.scratch[0];
  if (s->from == 1) memset(result, 0, bytes);
  (s->from == 1 ? f->runner.kernels->down : f->runner.kernels->up)(&product, inverse, 1,
                                                                   s->right_side + at, result);
  memcpy(s->negated + at, result, bytes);
}

static void solve_at_home(const substitution *s, idbf_box box) {
  idbf_factors *f = s->t->factors;
  const int height = f->shape.leaf_depth - box.depth;
  const idbf_range blocks = find_blocks(f, IDBF_GROUP_KINDS * (box.index << height),
                                        IDBF_GROUP_KINDS * (((box.index + 1) << height) - 1));
  const idbf_pass pass = pass_of(s, blocks);
  for (int64_t i = 0; i < blocks.count; i++) {
    const idbf_block *block =
        idbf_factors_block(f, blocks.first + (s->ascending ? i : blocks.count - 1 - i));
    if (!s->ascending && i + PREFETCH_BLOCKS < blocks.count) prefetch(s, block - PREFETCH_BLOCKS);
    if (block->diagonal)
      solve_leaf(s, block);
    else if (block->group % IDBF_GROUP_KINDS == s->kind)
      idbf_factors_pass_own(f, &pass, block);
  }
}

/* The part of a loan within a range, as a slice of the span. */
static idbf_channel clip(const loan *l, idbf_range range) {
  const idbf_range part = idbf_common_range(l->range, range);
  return (idbf_channel){part.count ? l->at + part.first - l->range.first : 0, part.count, l->peer};
}

/* Sends the unknowns of a range to the ranks that have borrowed its positions. */
static void share_unknowns(const substitution *s, idbf_range range) {
  idbf_triangles *t = s->t;
  int64_t started = 0;
  for (int64_t i = 0; i < t->borrowed.count; i++)
    t->requests[started++] =
        idbf_receive(t->factors->team, clip(IDBF_ITEMS(&t->borrowed, loan) + i, range), s->negated,
                     8 * s->doubles, IDBF_TAG_FETCH);
  for (int64_t i = 0; i < t->lent.count; i++)
    t->requests[started++] =
        idbf_send(t->factors->team, clip(IDBF_ITEMS(&t->lent, loan) + i, range), s->negated,
                  8 * s->doubles, IDBF_TAG_FETCH);
  idbf_wait(t->factors->team, started, t->requests);
}

static void clear_borrowed(const substitution *s, idbf_range range, double *vector) {
  for (int64_t i = 0; i < s->t->borrowed.count; i++) {
    const idbf_channel part = clip(IDBF_ITEMS(&s->t->borrowed, loan) + i, range);
    memset(vector + part.offset * s->doubles, 0,
           (size_t)(part.length * s->doubles) * sizeof(double));
  }
}

/* Moves what other ranks have added to the right-hand side of a range to its homes. */
static void collect_sums(const substitution *s, idbf_range range) {
  idbf_triangles *t = s->t;
  int64_t started = 0, staged = 0;
  for (int64_t i = 0; i < t->lent.count; i++) {
    idbf_channel channel = clip(IDBF_ITEMS(&t->lent, loan) + i, range);
    channel.offset = staged;
    staged += channel.length;
    t->requests[started++] =
        idbf_receive(t->factors->team, channel, t->received.data, 8 * s->doubles, IDBF_TAG_RETURN);
  }
  for (int64_t i = 0; i < t->borrowed.count; i++)
    t->requests[started++] =
        idbf_send(t->factors->team, clip(IDBF_ITEMS(&t->borrowed, loan) + i, range), s->right_side,
                  8 * s->doubles, IDBF_TAG_RETURN);
  idbf_wait(t->factors->team, started, t->requests);
  const double *sums = t->received.data;
  for (int64_t i = 0; i < t->lent.count; i++) {
    const idbf_channel part = clip(IDBF_ITEMS(&t->lent, loan) + i, range);
    for (int64_t k = 0; k < part.length * s->doubles; k++)
      s->right_side[part.offset * s->doubles + k] += *sums++;
  }
  clear_borrowed(s, range, s->right_side);
}

static void solve(const substitution *s, idbf_box box) {
  idbf_factors *f = s->t->factors;
  const idbf_range range = idbf_box_range(f->shape.sizes[0], box);
  const int64_t home = idbf_find_start(f->homes[0], f->team->size, range.first);
  if (range.first + range.count <= f->homes[0][home + 1]) {
    if (home == f->team->rank) solve_at_home(s, box);
    return;
  }
  const idbf_box early = idbf_box_below(box, 1, !s->ascending),
                 late = idbf_box_below(box, 1, s->ascending);
  const int64_t group = idbf_hierarchy_group(f->shape.leaf_depth, box) + s->kind - IDBF_GROUP_LOWER;
  idbf_pass pass = pass_of(s, find_blocks(f, group, group));
  for (int end = 0; end < 2; end++)
    pass.parcels[end] = find_groups(&f->group_parcels[end], sizeof(idbf_parcel),
                                    offsetof(idbf_parcel, group), group, group);
  solve(s, early);
  share_unknowns(s, idbf_box_range(f->shape.sizes[0], early));
  idbf_factors_pass(f, &pass);
  collect_sums(s, idbf_box_range(f->shape.sizes[0], late));
  solve(s, late);
}

void idbf_triangles_solve(idbf_triangles *t, int from_side, int width, const idbf_vectors *b,
                          const idbf_vectors *x) {
  idbf_factors *f = t->factors;
  const idbf_range all = {0, f->shape.sizes[0]}, home = idbf_factors_home(f, 0);
  const bool symmetric = f->shape.symmetric;
  f->runner.product.width = width;
  substitution s = {t,
                    true,
                    symmetric || from_side ? IDBF_GROUP_LOWER : IDBF_GROUP_UPPER,
                    symmetric || from_side,
                    2 * (int64_t)width,
                    f->vectors[0].data,
                    f->vectors[1].data,
                    idbf_share(INT64_C(1) << f->shape.leaf_depth, f->team->rank, f->team->size)};
  idbf_route_fetch(idbf_factors_route(f, 1 - from_side), b, width, s.right_side);
  clear_borrowed(&s, all, s.right_side);
  solve(&s, (idbf_box){0, 0});
  const int64_t at = home.count ? idbf_span_at(&f->spans[0], home.first) * s.doubles : 0;
  idbf_scale_values(t->diagonal, home.count, width, s.negated + at, s.right_side + at);
  s.ascending = false;
  if (symmetric)
    s.from = 0;
  else
    s.kind = IDBF_GROUP_LOWER + IDBF_GROUP_UPPER - s.kind;
  solve(&s, (idbf_box){0, 0});
  clear_borrowed(&s, all, s.negated);
  idbf_route_return(idbf_factors_route(f, from_side), s.negated, width, x);
}
