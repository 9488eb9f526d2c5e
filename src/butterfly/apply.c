#include "butterfly/apply.h"

enum { WIDEST_PANEL = 2 * IDBF_PANEL, FEWEST_IN_PANEL = 4 };
enum { CACHED_PIECE = 4096, PREFETCHED_BYTES = 2048 };

int idbf_panel_width(int64_t count) {
  return count < FEWEST_IN_PANEL                ? 1
         : count < IDBF_PANEL + FEWEST_IN_PANEL ? IDBF_PANEL
                                                : WIDEST_PANEL;
}

/* Zeroed, so that no product meets a page fault, and the slack holds nothing slow. */
static double *renew(idbf_buffer *buffer, int64_t count, idbf_error *error) {
  double *data = IDBF_RESERVE(buffer, double, count, error);
  if (data) memset(data, 0, (size_t)count * sizeof(double));
  return data;
}

idbf_status idbf_factors_reserve(idbf_factors *f, int width, idbf_error *error) {
  if (width <= f->width) return IDBF_OK;
  const int64_t doubles = 2 * (int64_t)width;
  const int64_t span = idbf_max(f->spans[0].length, f->spans[1].length) + IDBF_VECTOR_SLACK;
  const int64_t longest = (f->tally.longest + IDBF_VECTOR_SLACK + 7) / 8 * 8 * doubles;
  double *scratch = renew(&f->scratch, 2 * longest + f->tally.work + 64, error);
  if (scratch) {
    f->runner.scratch[0] = scratch;
    f->runner.scratch[1] = scratch + longest;
    f->runner.product.work = scratch + 2 * longest;
  }
  (void)renew(&f->link_buffer, idbf_link_room(f) * doubles, error);
  for (int i = 0; i < 2; i++)
    (void)renew(&f->vectors[i], span * doubles, error);
  for (int i = 0; i < f->route_count; i++)
    (void)idbf_route_reserve(&f->routes[i], width, error);
  IDBF_TRY(idbf_team_agree(f->team, error));
  f->width = width;
  return IDBF_OK;
}

/* ---- Tasks ---- */

static int64_t value_doubles(const idbf_factors *f) {
  return 2 * (int64_t)f->runner.product.width;
}

static double *link_values(const idbf_factors *f, int from) {
  return idbf_link_values(f, from, f->runner.product.width);
}

/* Links that follow one another are used where they are. */
static const double *gather_links(const idbf_factors *f, int from, int64_t first, int64_t count) {
  const idbf_link *links = IDBF_ITEMS(&f->links, idbf_link) + first;
  const int64_t doubles = value_doubles(f);
  const double *values = link_values(f, from);
  int64_t joined = 1;
  while (joined < count &&
         links[joined].offset == links[joined - 1].offset + links[joined - 1].length)
    joined++;
  if (joined == count) return values + links->offset * doubles;
  double *to = f->runner.scratch[0];
  for (int64_t i = 0; i < count; to += links[i++].length * doubles)
    memcpy(to, values + links[i].offset * doubles,
           (size_t)(links[i].length * doubles) * sizeof(double));
  return f->runner.scratch[0];
}

static void scatter_links(const idbf_factors *f, int from, int64_t first, int64_t count,
                          const double *result) {
  const idbf_link *links = IDBF_ITEMS(&f->links, idbf_link) + first;
  const int64_t doubles = value_doubles(f);
  double *values = link_values(f, from);
  for (int64_t i = 0; i < count; result += links[i++].length * doubles)
    memcpy(values + links[i].offset * doubles, result,
           (size_t)(links[i].length * doubles) * sizeof(double));
}

/* The links at the end of a task towards a side. A unit has its points at one end instead. */
static int64_t links_at(const idbf_block *block, int kind, int end) {
  return kind == end ? 0 : idbf_link_count(&block->plan, kind, kind == IDBF_INNER ? end : kind);
}

/* Part `part` of `parts` of the values at one end of a task. They have left the cache since they
 * were last used, and to fetch them all at once would only move the wait. */
static void prefetch_end(const idbf_factors *f, const idbf_pass *pass, const idbf_task *task,
                         int from, int end, int64_t links, int part, int parts) {
  const idbf_link *all = IDBF_ITEMS(&f->links, idbf_link);
  for (int64_t i = task->at[end] + part; i < task->at[end] + links; i += parts)
    idbf_prefetch(link_values(f, from) + 2 * all[i].offset, 16 * all[i].length);
  if (links > 0) return;
  const int64_t length = idbf_piece_length(task->piece, end) / parts;
  idbf_prefetch((end == from ? pass->x : pass->y) + 2 * (task->at[end] + length * part),
                16 * length);
}

/* Step i of a piece. Adds the result to `sum`, or if that is null leaves it in `to`. */
static void run_step(const idbf_runner *runner, const idbf_piece *piece, int i, int from,
                     const double *in, double *to, double *sum) {
  const int64_t doubles = 2 * (int64_t)runner->product.width;
  const idbf_step *step = idbf_piece_steps(piece) + i;
  const idbf_node *nodes = idbf_step_nodes(piece, step);
  /* The kernels fetch ahead in memory, but a transposed product takes the steps backwards. */
  if (!from && i > 0 && piece->bytes > CACHED_PIECE)
    idbf_prefetch(idbf_step_nodes(piece, step - 1),
                  idbf_min(step->offset - step[-1].offset, PREFETCHED_BYTES));
  if ((i < piece->ups) == (from == 1)) {
    runner->kernels->up(&runner->product, nodes, step->nodes, in, to);
    for (int64_t k = 0; sum && k < doubles * step->short_length; k++)
      sum[k] += to[k];
  } else {
    if (!sum) memset(to, 0, (size_t)doubles * step->long_length * sizeof(double));
    runner->kernels->down(&runner->product, nodes, step->nodes, in, sum ? sum : to);
  }
}

static void run_task(const idbf_factors *f, const idbf_pass *pass, const idbf_block *block,
                     int kind, int64_t number, int from) {
  const idbf_task *task = idbf_block_task(f, block, kind, number);
  const int to = 1 - from, steps = task->piece->steps;
  const int64_t links_in = links_at(block, kind, from), links_out = links_at(block, kind, to);
  const double *in = links_in ? gather_links(f, from, task->at[from], links_in)
                              : pass->x + task->at[from] * value_doubles(f);
  double *out = links_out ? NULL : pass->y + task->at[to] * value_doubles(f);
  for (int done = 0; done < steps; done++) {
    if (!block->plan.whole && f->runner.product.width == 1) {
      /* This task's output, before its last step, and the next one's input. */
      if (done + 1 < steps) prefetch_end(f, pass, task, from, to, links_out, done, steps - 1);
      if (number + 1 < block->tasks[kind].count)
        prefetch_end(f, pass, task + 1, from, from, links_in, done, steps);
    }
    double *result = f->runner.scratch[1 - done % 2];
    run_step(&f->runner, task->piece, from ? done : steps - 1 - done, from, in, result,
             done + 1 == steps ? out : NULL);
    in = result;
  }
  if (links_out) scatter_links(f, from, task->at[to], links_out, in);
}

static void run_units(const idbf_factors *f, const idbf_pass *pass, const idbf_block *block,
                      bool inward) {
  for (int from = 1; from >= 0; from--) {
    const int side = inward ? from : 1 - from;
    for (int64_t i = 0; pass->from[from] && i < block->tasks[side].count; i++)
      run_task(f, pass, block, side, i, from);
  }
}

/* Both directions in a row, while the piece is in the cache. */
static void run_inner(const idbf_factors *f, const idbf_pass *pass, const idbf_block *block,
                      int64_t number) {
  if (pass->from[1]) run_task(f, pass, block, IDBF_INNER, number, 1);
  if (pass->from[0] && !(pass->from[1] && block->diagonal))
    run_task(f, pass, block, IDBF_INNER, number, 0);
}

void idbf_factors_pass_own(const idbf_factors *f, const idbf_pass *pass, const idbf_block *block) {
  if (block->plan.whole) {
    run_inner(f, pass, block, 0);
    return;
  }
  run_units(f, pass, block, true);
  for (int64_t i = 0; i < block->tasks[IDBF_INNER].count; i++)
    run_inner(f, pass, block, i);
  run_units(f, pass, block, false);
}

static void run_own_blocks(const idbf_factors *f, const idbf_pass *pass, int64_t first,
                           int64_t end) {
  for (int64_t b = first; b < end; b++)
    if (idbf_factors_block(f, b)->owner != IDBF_SHARED)
      idbf_factors_pass_own(f, pass, idbf_factors_block(f, b));
}

/* ---- Messages ---- */

/* The parcels of one end that are still to be started, and the requests of those that are. */
typedef struct round {
  const idbf_parcel *next, *end;
  bool inward, sending;
  MPI_Request *requests;
  int64_t started;
} round;

static round round_of(const idbf_factors *f, const idbf_pass *pass, bool inward, bool sending,
                      MPI_Request **requests) {
  const int end = inward == sending ? IDBF_UNIT_END : IDBF_SUBBLOCK_END;
  const idbf_parcel *parcels =
      IDBF_ITEMS(pass->whole ? &f->parcels[end] : &f->group_parcels[end], idbf_parcel);
  round r = {.inward = inward, .sending = sending, .requests = *requests};
  if (pass->parcels[end].count == 0) return r;
  r.next = parcels + pass->parcels[end].first;
  r.end = r.next + pass->parcels[end].count;
  *requests += pass->parcels[end].count;
  return r;
}

/* Starts the parcels whose tasks, up to `last`, are done. */
static void start(idbf_factors *f, const idbf_pass *pass, round *r, int64_t last) {
  for (; r->next != r->end && r->next->last <= last; r->next++) {
    const int from = r->inward ? r->next->side : 1 - r->next->side;
    const int tag = (r->inward ? IDBF_TAG_INWARD : IDBF_TAG_OUTWARD) + r->next->side;
    const int64_t size = 8 * value_doubles(f);
    if (!pass->from[from]) continue;
    r->requests[r->started++] =
        r->sending ? idbf_send(f->team, r->next->channel, link_values(f, from), size, tag)
                   : idbf_receive(f->team, r->next->channel, link_values(f, from), size, tag);
  }
}

static void finish(idbf_factors *f, const round *r) {
  idbf_wait(f->team, r->started, r->requests);
}

/* Works on this rank's own blocks while a round is under way. */
static void overlap(idbf_factors *f, const idbf_pass *pass, const round *r, int64_t first,
                    int64_t end) {
  const int64_t early = first + (end - first) / 4;
  run_own_blocks(f, pass, first, early);
  if (early > first) (void)idbf_test(r->started, r->requests);
  run_own_blocks(f, pass, early, end);
  finish(f, r);
}

/* Number i of the shared blocks in which this rank has tasks, or null if the pass leaves it out. */
static const idbf_block *busy_block(const idbf_factors *f, const idbf_pass *pass, int64_t i) {
  const int64_t b = IDBF_ITEMS(&f->busy_blocks, int64_t)[i];
  return b >= pass->blocks.first && b < pass->blocks.first + pass->blocks.count
             ? idbf_factors_block(f, b)
             : NULL;
}

static void run_shared_units(const idbf_factors *f, const idbf_pass *pass, bool inward) {
  for (int64_t i = 0; i < f->busy_blocks.count; i++) {
    const idbf_block *block = busy_block(f, pass, i);
    if (block) run_units(f, pass, block, inward);
  }
}

/* What is added to y is added in an order that does not depend on when messages arrive. */
void idbf_factors_pass(idbf_factors *f, const idbf_pass *pass) {
  const idbf_range own = idbf_common_range(pass->blocks, f->own_blocks);
  const int64_t first = own.first, end = first + own.count, half = (first + end) / 2;
  if (f->team->size == 1) {
    run_own_blocks(f, pass, first, end);
    return;
  }
  MPI_Request *requests = f->requests;
  round arrivals = round_of(f, pass, true, false, &requests),
        returns = round_of(f, pass, false, false, &requests);
  round inward = round_of(f, pass, true, true, &requests),
        outward = round_of(f, pass, false, true, &requests);
  start(f, pass, &arrivals, INT64_MAX);
  run_shared_units(f, pass, true);
  start(f, pass, &inward, INT64_MAX);
  start(f, pass, &returns, INT64_MAX);
  overlap(f, pass, &arrivals, first, half);
  for (int64_t b = 0; b < f->busy_blocks.count; b++) {
    const idbf_block *block = busy_block(f, pass, b);
    for (int64_t i = 0; block && i < block->tasks[IDBF_INNER].count; i++) {
      run_inner(f, pass, block, i);
      start(f, pass, &outward, block->tasks[IDBF_INNER].first + i);
    }
  }
  overlap(f, pass, &returns, half, end);
  run_shared_units(f, pass, false);
  finish(f, &inward);
  finish(f, &outward);
}

static idbf_pass whole_pass(const idbf_factors *f) {
  return (idbf_pass){.blocks = {0, f->blocks.count},
                     .parcels = {{0, f->parcels[0].count}, {0, f->parcels[1].count}},
                     .whole = true,
                     .from = {true, true}};
}

void idbf_factors_send_inward(idbf_factors *f) {
  const idbf_pass pass = whole_pass(f);
  f->runner.product.width = 1;
  MPI_Request *requests = f->requests;
  round arrivals = round_of(f, &pass, true, false, &requests),
        inward = round_of(f, &pass, true, true, &requests);
  start(f, &pass, &arrivals, INT64_MAX);
  start(f, &pass, &inward, INT64_MAX);
  finish(f, &arrivals);
  finish(f, &inward);
}

static inline void scale_values(const double *factors, int64_t count, int width,
                                const double *restrict from, double *restrict to) {
  for (int64_t i = 0; i < count; i++, from += 2 * width, to += 2 * width) {
    const double re = factors[2 * i], im = factors[2 * i + 1];
    for (int v = 0; v < width; v++) {
      const double x = from[v], y = from[width + v];
      to[v] = re * x - im * y;
      to[width + v] = re * y + im * x;
    }
  }
}

void idbf_scale_values(const double *factors, int64_t count, int width, const double *from,
                       double *to) {
  /* A constant width lets the compiler vectorise across values. */
  if (width == 1)
    scale_values(factors, count, 1, from, to);
  else
    scale_values(factors, count, width, from, to);
}

void idbf_factors_apply(idbf_factors *f, int from_side, int width, const idbf_vectors *x,
                        const idbf_vectors *y) {
  f->runner.product.width = width;
  idbf_pass pass = whole_pass(f);
  pass.from[1 - from_side] = f->shape.symmetric;
  pass.x = f->vectors[0].data;
  pass.y = f->vectors[1].data;
  idbf_route_fetch(idbf_factors_route(f, from_side), x, width, f->vectors[0].data);
  memset(pass.y, 0,
         (size_t)(idbf_factors_span(f, 1 - from_side)->length * value_doubles(f)) * sizeof(double));
  if (f->shape.hierarchical) {
    const idbf_range home = idbf_factors_home(f, 0);
    const int64_t at = home.count ? idbf_span_at(&f->spans[0], home.first) * value_doubles(f) : 0;
    idbf_scale_values(f->diagonal, home.count, width, pass.x + at, pass.y + at);
  }
  idbf_factors_pass(f, &pass);
  idbf_route_return(idbf_factors_route(f, 1 - from_side), pass.y, width, y);
}
