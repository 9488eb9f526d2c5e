/* Laying out the links. Both ends list their links in the same order, by side, peer, block, unit
 * and subblock, so a message is a slice of the buffer at either end and nothing is packed. A link
 * within one rank has one place for both ends. */
#include "butterfly/factors.h"

typedef struct link_end {
  int32_t side, peer, block, task;
  int64_t key;  /* unit and subblock */
  int64_t link; /* in the factors' list */
} link_end;

typedef struct connector {
  idbf_factors *f;
  idbf_list ends[2];
  int64_t *lengths[2]; /* in the order of the ends */
  idbf_list runs[2];   /* idbf_parcels that count links, not values */
  idbf_error *error;
} connector;

static int by_message(const void *left, const void *right) {
  const link_end *a = left, *b = right;
  if (a->side != b->side) return a->side - b->side;
  if (a->peer != b->peer) return a->peer - b->peer;
  return a->block != b->block ? a->block - b->block : idbf_compare(a->key, b->key);
}

static idbf_status list_links(connector *c, int64_t b, const int *owners, int kind, int side,
                              int64_t number) {
  idbf_factors *f = c->f;
  const idbf_block *block = idbf_factors_block(f, b);
  const idbf_plan *plan = &block->plan;
  const int64_t count = idbf_link_count(plan, kind, side);
  if (count == 0) return IDBF_OK;
  idbf_task *task = idbf_block_task(f, block, kind, number);
  const int64_t first = task->at[idbf_link_end(kind, side)] = f->links.count;
  idbf_link *links = IDBF_APPEND(&f->links, idbf_link, count, c->error);
  link_end *ends = IDBF_APPEND(&c->ends[kind == IDBF_INNER], link_end, count, c->error);
  if (!links || !ends) return IDBF_ERROR_MEMORY;
  for (int64_t i = 0; i < count; i++) {
    int64_t unit = task->index, across = i;
    int peer = block->owner;
    if (kind == IDBF_INNER) {
      unit = idbf_subblock_box(plan, task->index, side) * count + i;
      across = idbf_subblock_box(plan, task->index, 1 - side);
      peer = idbf_factors_unit_owner(f, block, side, unit);
    } else if (peer == IDBF_SHARED) {
      peer = owners[idbf_linked_subblock(plan, side, unit, i)];
    }
    links[i].length = kind == IDBF_INNER ? 0 : idbf_piece_links(task->piece)[i];
    ends[i] = (link_end){side,
                         peer,
                         (int32_t)b,
                         block->tasks[kind].first + (int32_t)number,
                         (unit << plan->side[1 - side].cut) + across,
                         first + i};
  }
  return IDBF_OK;
}

static bool is_same_message(const link_end *a, const link_end *b) {
  return a->side == b->side && a->peer == b->peer;
}

static idbf_status list_runs(connector *c, int end) {
  const link_end *ends = IDBF_ITEMS(&c->ends[end], link_end);
  idbf_parcel *run = NULL;
  c->lengths[end] = IDBF_NEW(int64_t, c->ends[end].count, c->error);
  if (!c->lengths[end]) return IDBF_ERROR_MEMORY;
  for (int64_t i = 0; i < c->ends[end].count; i++) {
    if (!run || !is_same_message(ends + i - 1, ends + i)) {
      run = IDBF_APPEND(&c->runs[end], idbf_parcel, 1, c->error);
      if (!run) return IDBF_ERROR_MEMORY;
      *run = (idbf_parcel){.channel = {i, 0, ends[i].peer}, .side = ends[i].side};
    }
    run->channel.length++;
    c->lengths[end][i] = IDBF_ITEMS(&c->f->links, idbf_link)[ends[i].link].length;
  }
  return IDBF_OK;
}

static idbf_status list_all(connector *c) {
  idbf_factors *f = c->f;
  const int *owners = f->subblock_owners;
  for (int64_t b = 0; b < f->blocks.count; b++) {
    const idbf_block *block = idbf_factors_block(f, b);
    for (int side = 0; side < 2 && !block->plan.whole; side++)
      for (int kind = 0; kind < 3; kind++)
        for (int64_t i = 0; i < block->tasks[kind].count; i++)
          IDBF_TRY(list_links(c, b, owners, kind, side, i));
    if (block->owner == IDBF_SHARED) owners += idbf_piece_count(&block->plan, IDBF_INNER);
  }
  for (int end = 0; end < 2; end++) {
    idbf_list_sort(&c->ends[end], sizeof(link_end), by_message);
    IDBF_TRY(list_runs(c, end));
  }
  /* A product may have both of its rounds under way, at both ends. */
  f->requests = IDBF_NEW(MPI_Request, 2 * (c->runs[0].count + c->runs[1].count), c->error);
  return f->requests ? IDBF_OK : IDBF_ERROR_MEMORY;
}

static void send_lengths(connector *c) {
  idbf_team *team = c->f->team;
  int64_t started = 0;
  for (int end = 1; end >= 0; end--) {
    for (int64_t i = 0; i < c->runs[end].count; i++) {
      const idbf_parcel *run = IDBF_ITEMS(&c->runs[end], idbf_parcel) + i;
      const int tag = IDBF_TAG_INWARD + run->side;
      if (run->channel.peer == team->rank) continue;
      c->f->requests[started++] = end == IDBF_UNIT_END
                                      ? idbf_send(team, run->channel, c->lengths[end], 8, tag)
                                      : idbf_receive(team, run->channel, c->lengths[end], 8, tag);
    }
  }
  idbf_wait(team, started, c->f->requests);
}

/* Adds a link to the latest parcel of a list, or to a new one. */
static idbf_status add_to_parcels(idbf_list *parcels, const link_end *end, idbf_link link,
                                  int64_t group, idbf_error *error) {
  idbf_parcel *parcel =
      parcels->count ? IDBF_ITEMS(parcels, idbf_parcel) + parcels->count - 1 : NULL;
  if (!parcel || parcel->side != end->side || parcel->channel.peer != end->peer ||
      parcel->group != group) {
    parcel = IDBF_APPEND(parcels, idbf_parcel, 1, error);
    if (!parcel) return IDBF_ERROR_MEMORY;
    *parcel = (idbf_parcel){{link.offset, 0, end->peer}, end->side, group, 0};
  }
  parcel->channel.length += link.length;
  parcel->last = idbf_max(parcel->last, end->task);
  return IDBF_OK;
}

static int by_readiness(const void *left, const void *right) {
  const idbf_parcel *a = left, *b = right;
  if (a->group != b->group) return idbf_compare(a->group, b->group);
  return a->last != b->last ? idbf_compare(a->last, b->last)
                            : idbf_compare(a->channel.offset, b->channel.offset);
}

static idbf_status lay_out(connector *c, int end) {
  idbf_factors *f = c->f;
  idbf_link *links = IDBF_ITEMS(&f->links, idbf_link);
  const link_end *ends = IDBF_ITEMS(&c->ends[end], link_end),
                 *twin = IDBF_ITEMS(&c->ends[IDBF_UNIT_END], link_end);
  for (int64_t i = 0; i < c->ends[end].count; i++) {
    const bool own = ends[i].peer == f->team->rank;
    if (own && end == IDBF_SUBBLOCK_END && twin) {
      while (twin->peer != f->team->rank)
        twin++;
      links[ends[i].link] = links[twin++->link];
      continue;
    }
    const idbf_link link = links[ends[i].link] = (idbf_link){f->link_values, c->lengths[end][i]};
    f->link_values += link.length;
    if (own || link.length == 0) continue;
    IDBF_TRY(add_to_parcels(&f->parcels[end], ends + i, link, 0, c->error));
    if (f->shape.hierarchical)
      IDBF_TRY(add_to_parcels(&f->group_parcels[end], ends + i, link,
                              idbf_factors_block(f, ends[i].block)->group, c->error));
  }
  idbf_list_sort(&f->parcels[end], sizeof(idbf_parcel), by_readiness);
  idbf_list_sort(&f->group_parcels[end], sizeof(idbf_parcel), by_readiness);
  return IDBF_OK;
}

idbf_status idbf_factors_connect(idbf_factors *f, idbf_error *error) {
  connector c = {.f = f, .error = error};
  const bool listed = error->status == IDBF_OK && list_all(&c) == IDBF_OK;
  if (idbf_team_agree(f->team, error) == IDBF_OK && listed) {
    send_lengths(&c);
    if (lay_out(&c, IDBF_UNIT_END) == IDBF_OK && lay_out(&c, IDBF_SUBBLOCK_END) == IDBF_OK)
      (void)IDBF_RESERVE(&f->link_buffer, double, 2 * idbf_link_room(f), error);
  }
  for (int end = 0; end < 2; end++) {
    idbf_list_free(&c.ends[end]);
    idbf_list_free(&c.runs[end]);
    free(c.lengths[end]);
  }
  free(f->subblock_owners);
  f->subblock_owners = NULL;
  return idbf_team_agree(f->team, error);
}
