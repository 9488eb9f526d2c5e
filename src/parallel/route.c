/* A list of places is coded as tokens: a place by itself, or minus a length and then the first
 * place of a run. Sorted points thus cost next to nothing, and shuffled ones eight bytes each. */
#include "parallel/route.h"

#include <string.h>

enum { CHUNK = 8 }; /* values transposed at a time */

typedef struct run {
  int64_t first, length;
} run;

static run next_run(const int64_t **token) {
  const int64_t head = *(*token)++;
  return head >= 0 ? (run){head, 1} : (run){*(*token)++, -head};
}

/* ---- Planning ---- */

/* Consecutive values of the span that are consecutive on one owner too. */
typedef struct stretch {
  int64_t at, index, length;
} stretch;

typedef struct planner {
  const int64_t *starts, *order;
  const idbf_span *span;
  int ranks;
  int64_t *cursors; /* for each rank, in `stretches` */
  stretch *stretches;
  int64_t *asked, *given; /* for each rank: tokens and values */
  idbf_list requests;     /* tokens for the owners */
} planner;

/* Counts the stretches of each owner or, once there is room, stores them. */
static void find_stretches(planner *p) {
  const idbf_interval *intervals = IDBF_ITEMS(&p->span->intervals, idbf_interval);
  for (int64_t i = 0; i < p->span->intervals.count; i++) {
    for (int64_t done = 0, length; done < intervals[i].count; done += length) {
      const int64_t position = intervals[i].first + done;
      const int64_t index = p->order ? p->order[position] : position;
      const int64_t owner = idbf_find_start(p->starts, p->ranks, index);
      const int64_t most = idbf_min(intervals[i].count - done, p->starts[owner + 1] - index);
      length = p->order ? 1 : most;
      while (length < most && p->order[position + length] == index + length)
        length++;
      if (p->stretches)
        p->stretches[p->cursors[owner]++] =
            (stretch){intervals[i].at + done, index - p->starts[owner], length};
      else
        p->cursors[owner + 1]++;
    }
  }
}

/* Appends the places of some stretches, on their owner or in the span. */
static idbf_status encode(const stretch *stretches, int64_t count, bool in_span, idbf_list *tokens,
                          idbf_error *error) {
  for (int64_t i = 0; i < count;) {
    run r = {in_span ? stretches[i].at : stretches[i].index, 0};
    while (i < count && (in_span ? stretches[i].at : stretches[i].index) == r.first + r.length)
      r.length += stretches[i++].length;
    int64_t *token = IDBF_APPEND(tokens, int64_t, r.length > 1 ? 2 : 1, error);
    if (!token) return IDBF_ERROR_MEMORY;
    if (r.length > 1) *token++ = -r.length;
    *token = r.first;
  }
  return IDBF_OK;
}

static int by_index(const void *a, const void *b) {
  return idbf_compare(((const stretch *)a)->index, ((const stretch *)b)->index);
}

/* Values travel in the user's order. To jump about in the span costs one miss of the cache for a
 * whole panel, and to do so in the user's vectors one for each of them. */
static idbf_status add_span_leg(planner *p, int peer, stretch *stretches, int64_t count,
                                idbf_route *route, idbf_error *error) {
  if (p->order) qsort(stretches, (size_t)count, sizeof *stretches, by_index);
  const int64_t first_token = route->span_tokens.count, first_request = p->requests.count;
  IDBF_TRY(encode(stretches, count, true, &route->span_tokens, error));
  IDBF_TRY(encode(stretches, count, false, &p->requests, error));
  idbf_leg *leg = IDBF_APPEND(&route->span_legs, idbf_leg, 1, error);
  if (!leg) return IDBF_ERROR_MEMORY;
  int64_t length = 0;
  bool direct = true;
  for (int64_t i = 0; i < count; length += stretches[i++].length)
    direct &= stretches[i].at == stretches->at + length;
  *leg = (idbf_leg){{direct ? stretches->at : route->staged, length, peer},
                    direct,
                    first_token,
                    route->span_tokens.count - first_token};
  if (!direct) route->staged += length;
  p->asked[2 * (int64_t)peer] = p->requests.count - first_request;
  p->asked[2 * (int64_t)peer + 1] = length;
  return IDBF_OK;
}

static idbf_status plan_span_end(planner *p, idbf_route *route, idbf_error *error) {
  p->cursors = IDBF_NEW_ZEROED(int64_t, 5 * (int64_t)p->ranks + 1, error);
  if (!p->cursors) return IDBF_ERROR_MEMORY;
  p->asked = p->cursors + p->ranks + 1;
  p->given = p->asked + 2 * (int64_t)p->ranks;
  find_stretches(p);
  for (int r = 0; r < p->ranks; r++)
    p->cursors[r + 1] += p->cursors[r];
  p->stretches = IDBF_NEW(stretch, p->cursors[p->ranks], error);
  if (!p->stretches) return IDBF_ERROR_MEMORY;
  find_stretches(p);
  for (int64_t r = 0, first = 0; r < p->ranks; first = p->cursors[r++])
    if (p->cursors[r] > first)
      IDBF_TRY(add_span_leg(p, (int)r, p->stretches + first, p->cursors[r] - first, route, error));
  return IDBF_OK;
}

static idbf_status plan_owner_end(const planner *p, idbf_route *route, idbf_error *error) {
  for (int64_t r = 0; r < p->ranks; r++) {
    const int64_t tokens = p->given[2 * r], length = p->given[2 * r + 1];
    if (length == 0) continue;
    idbf_leg *leg = IDBF_APPEND(&route->owner_legs, idbf_leg, 1, error);
    if (!leg || !IDBF_APPEND(&route->owner_tokens, int64_t, tokens, error))
      return IDBF_ERROR_MEMORY;
    *leg = (idbf_leg){
        {route->staged, length, (int)r}, false, route->owner_tokens.count - tokens, tokens};
    if (r != route->team->rank) {
      route->staged += length;
      continue;
    }
    /* A rank's two ends meet in one place. */
    const idbf_leg *twin = IDBF_ITEMS(&route->span_legs, idbf_leg);
    while (twin && twin->channel.peer != r)
      twin++;
    if (twin) leg->channel = twin->channel, leg->direct = twin->direct;
  }
  route->requests = IDBF_NEW(MPI_Request, route->owner_legs.count + route->span_legs.count, error);
  return route->requests ? idbf_route_reserve(route, 1, error) : IDBF_ERROR_MEMORY;
}

static void send_requests(const planner *p, idbf_route *route) {
  idbf_team *team = route->team;
  int64_t started = 0, offset = 0, *tokens = IDBF_ITEMS(&route->owner_tokens, int64_t);
  int64_t own_offset = 0;
  for (int64_t i = 0; i < route->span_legs.count; i++) {
    const int peer = IDBF_ITEMS(&route->span_legs, idbf_leg)[i].channel.peer;
    const idbf_channel channel = {offset, p->asked[2 * (int64_t)peer], peer};
    if (peer == team->rank)
      own_offset = offset;
    else
      route->requests[started++] =
          idbf_send(team, channel, p->requests.buffer.data, 8, IDBF_TAG_SETUP);
    offset += channel.length;
  }
  for (int64_t i = 0; i < route->owner_legs.count; i++) {
    const idbf_leg *leg = IDBF_ITEMS(&route->owner_legs, idbf_leg) + i;
    const idbf_channel channel = {leg->first_token, leg->tokens, leg->channel.peer};
    if (channel.peer != team->rank)
      route->requests[started++] = idbf_receive(team, channel, tokens, 8, IDBF_TAG_SETUP);
    else if (p->requests.count)
      memcpy(tokens + channel.offset, IDBF_ITEMS(&p->requests, int64_t) + own_offset,
             (size_t)channel.length * 8);
  }
  idbf_wait(team, started, route->requests);
}

idbf_status idbf_route_create(idbf_team *team, const int64_t *starts, const int64_t *order,
                              const idbf_span *span, idbf_route *route, idbf_error *error) {
  *route = (idbf_route){.team = team, .owned = starts[team->rank + 1] - starts[team->rank]};
  planner p = {.starts = starts, .order = order, .span = span, .ranks = team->size};
  const bool planned = error->status == IDBF_OK && plan_span_end(&p, route, error) == IDBF_OK;
  if (idbf_team_agree(team, error) == IDBF_OK && planned) {
    MPI_Alltoall(p.asked, 2, MPI_INT64_T, p.given, 2, MPI_INT64_T, team->comm);
    const bool ready = plan_owner_end(&p, route, error) == IDBF_OK;
    if (idbf_team_agree(team, error) == IDBF_OK && ready) send_requests(&p, route);
  }
  free(p.cursors);
  free(p.stretches);
  idbf_list_free(&p.requests);
  return error->status;
}

void idbf_route_free(idbf_route *route) {
  idbf_list_free(&route->owner_legs);
  idbf_list_free(&route->span_legs);
  idbf_list_free(&route->owner_tokens);
  idbf_list_free(&route->span_tokens);
  idbf_buffer_free(&route->staging);
  free(route->requests);
  *route = (idbf_route){0};
}

int64_t idbf_route_bytes(const idbf_route *route) {
  return (int64_t)(route->owner_legs.buffer.capacity + route->span_legs.buffer.capacity +
                   route->owner_tokens.buffer.capacity + route->span_tokens.buffer.capacity +
                   route->staging.capacity);
}

idbf_status idbf_route_reserve(idbf_route *route, int width, idbf_error *error) {
  return IDBF_RESERVE(&route->staging, double, 2 * route->staged * width, error)
             ? IDBF_OK
             : IDBF_ERROR_MEMORY;
}

/* ---- Moving values ---- */

/* `ahead` more values of each vector will be wanted next. */
static void pack_run(const idbf_vectors *from, run r, int64_t ahead, int64_t width,
                     double *values) {
  const double sign = from->conjugate ? -1 : 1;
  if (from->count < width || from->parts == 1) memset(values, 0, (size_t)(16 * width * r.length));
  for (int64_t v = 0; v < from->count; v++) {
    const double *x = from->data + (v * from->stride + r.first) * from->parts;
    idbf_prefetch(x + r.length * from->parts, 8 * ahead * from->parts);
    for (int64_t i = 0; i < r.length; i++) {
      values[2 * width * i + v] = x[i * from->parts];
      if (from->parts == 2) values[2 * width * i + width + v] = sign * x[2 * i + 1];
    }
  }
}

static void add_run(const double *values, int64_t width, run r, int64_t ahead,
                    const idbf_vectors *to) {
  const double sign = to->conjugate ? -1 : 1;
  for (int64_t v = 0; v < to->count; v++) {
    double *y = to->data + (v * to->stride + r.first) * to->parts;
    idbf_prefetch(y + r.length * to->parts, 8 * ahead * to->parts);
    for (int64_t i = 0; i < r.length; i++) {
      y[i * to->parts] += values[2 * width * i + v];
      if (to->parts == 2) y[2 * i + 1] += sign * values[2 * width * i + width + v];
    }
  }
}

/* Between the user's vectors and the values of an owner's leg. */
static void move_owned(const idbf_route *route, const idbf_leg *leg, bool fetching,
                       const idbf_vectors *user, int64_t width, double *values) {
  const int64_t *token = IDBF_ITEMS(&route->owner_tokens, int64_t) + leg->first_token;
  const bool plain = width == 1 && user->parts == 2 && !user->conjugate;
  for (const int64_t *end = token + leg->tokens; token < end;) {
    const run whole = next_run(&token);
    double *own = user->data + 2 * (plain ? whole.first : 0);
    if (plain && fetching) memcpy(values, own, (size_t)whole.length * 16);
    for (int64_t i = 0; plain && !fetching && i < 2 * whole.length; i++)
      own[i] += values[i];
    for (int64_t done = 0; !plain && done < whole.length; done += CHUNK) {
      const run r = {whole.first + done, idbf_min(CHUNK, whole.length - done)};
      const int64_t ahead = idbf_min(CHUNK, whole.length - done - r.length);
      idbf_prefetch(values + 2 * width * (done + r.length), 16 * width * ahead);
      if (fetching)
        pack_run(user, r, ahead, width, values + 2 * width * done);
      else
        add_run(values + 2 * width * done, width, r, ahead, user);
    }
    values += 2 * width * whole.length;
  }
}

/* Between the span and the staged values of its legs. */
static void move_staged(const idbf_route *route, bool fetching, int64_t width, double *span) {
  for (int64_t i = 0; i < route->span_legs.count; i++) {
    const idbf_leg *leg = IDBF_ITEMS(&route->span_legs, idbf_leg) + i;
    if (leg->direct) continue;
    double *values = (double *)route->staging.data + 2 * width * leg->channel.offset;
    const int64_t *token = IDBF_ITEMS(&route->span_tokens, int64_t) + leg->first_token;
    for (const int64_t *end = token + leg->tokens; token < end;) {
      const run r = next_run(&token);
      double *place = span + 2 * width * r.first;
      memcpy(fetching ? place : values, fetching ? values : place, (size_t)(16 * width * r.length));
      values += 2 * width * r.length;
    }
  }
}

static double *buffer_of(const idbf_route *route, const idbf_leg *leg, double *span) {
  return leg->direct ? span : route->staging.data;
}

static int64_t start_legs(idbf_route *route, const idbf_list *legs, bool sending, int tag,
                          int64_t width, double *span, int64_t started) {
  for (int64_t i = 0; i < legs->count; i++) {
    const idbf_leg *leg = IDBF_ITEMS(legs, idbf_leg) + i;
    if (leg->channel.peer == route->team->rank) continue;
    double *buffer = buffer_of(route, leg, span);
    route->requests[started++] =
        sending ? idbf_send(route->team, leg->channel, buffer, 16 * width, tag)
                : idbf_receive(route->team, leg->channel, buffer, 16 * width, tag);
  }
  return started;
}

static void move_all_owned(const idbf_route *route, bool fetching, const idbf_vectors *user,
                           int64_t width, double *span) {
  for (int64_t i = 0; i < route->owner_legs.count; i++) {
    const idbf_leg *leg = IDBF_ITEMS(&route->owner_legs, idbf_leg) + i;
    move_owned(route, leg, fetching, user, width,
               buffer_of(route, leg, span) + 2 * width * leg->channel.offset);
  }
}

void idbf_route_fetch(idbf_route *route, const idbf_vectors *from, int width, double *span) {
  int64_t started = start_legs(route, &route->span_legs, false, IDBF_TAG_FETCH, width, span, 0);
  move_all_owned(route, true, from, width, span);
  started = start_legs(route, &route->owner_legs, true, IDBF_TAG_FETCH, width, span, started);
  idbf_wait(route->team, started, route->requests);
  move_staged(route, true, width, span);
}

void idbf_route_return(idbf_route *route, double *span, int width, const idbf_vectors *to) {
  int64_t started = start_legs(route, &route->owner_legs, false, IDBF_TAG_RETURN, width, span, 0);
  move_staged(route, false, width, span);
  started = start_legs(route, &route->span_legs, true, IDBF_TAG_RETURN, width, span, started);
  for (int64_t v = 0; route->owned > 0 && v < to->count; v++)
    memset(to->data + v * to->stride * to->parts, 0, (size_t)(8 * route->owned * to->parts));
  idbf_wait(route->team, started, route->requests);
  move_all_owned(route, false, to, width, span);
}
