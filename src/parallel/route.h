/* The way between the user's vectors, in the user's order and layout, and each rank's span. */
#ifndef IDBF_PARALLEL_ROUTE_H
#define IDBF_PARALLEL_ROUTE_H

#include "parallel/exchange.h"
#include "parallel/span.h"

/* This rank's part of `count` vectors, `stride` scalars apart. */
typedef struct idbf_vectors {
  double *data;
  int64_t stride;
  int count;
  int parts;      /* 1 if real, 2 if complex */
  bool conjugate; /* on the way in and on the way out */
} idbf_vectors;

/* The values that pass between this rank and one other, or itself. */
typedef struct idbf_leg {
  idbf_channel channel; /* in the staging buffer, or in the span if `direct` */
  bool direct;
  int64_t first_token, tokens; /* the places of the values: see route.c */
} idbf_leg;

/* Starts zeroed. A rank has two ends: it owns part of the user's vectors, and it has a span. */
typedef struct idbf_route {
  idbf_team *team;
  int64_t owned; /* length of this rank's part of the user's vectors */
  idbf_list owner_legs, span_legs;
  idbf_list owner_tokens, span_tokens;
  int64_t staged; /* values */
  idbf_buffer staging;
  MPI_Request *requests;
} idbf_route;

/* Collective, and agrees on `error`. Rank r owns the user's indices from starts[r] to
 * starts[r + 1]. Position i of the span stands for index order[i], or for i if `order` is null.
 * The route is ready for single vectors. */
idbf_status idbf_route_create(idbf_team *team, const int64_t *starts, const int64_t *order,
                              const idbf_span *span, idbf_route *route, idbf_error *error);
void idbf_route_free(idbf_route *route);
int64_t idbf_route_bytes(const idbf_route *route);

/* Makes room for panels of this width (see dense/product.h). */
idbf_status idbf_route_reserve(idbf_route *route, int width, idbf_error *error);

/* Collective. Fills the span from the user's vectors, and any further lanes with zeros. */
void idbf_route_fetch(idbf_route *route, const idbf_vectors *from, int width, double *span);

/* Collective. Sets the user's vectors to the sum of all spans, added in the order of the ranks. */
void idbf_route_return(idbf_route *route, double *span, int width, const idbf_vectors *to);

#endif
