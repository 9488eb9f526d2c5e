/* The arguments that products and sweeps have in common. */
#ifndef IDBF_OPERATOR_PRODUCTS_H
#define IDBF_OPERATOR_PRODUCTS_H

#include "operator/operator.h"

typedef struct idbf_call {
  idbf_mode mode;
  int64_t count;
  int parts;   /* of the vectors */
  bool solves; /* so the input is laid out as the output of a product is */
  const void *in;
  int64_t in_stride;
  void *out;
  int64_t out_stride;
} idbf_call;

/* Collective, and agrees on op->error, including one recorded before, unless checks are off. */
idbf_status idbf_call_check(idbf_operator *op, const idbf_call *call);

/* The side that a product in this mode starts from. */
static inline int idbf_call_side(const idbf_call *call) {
  return call->mode == IDBF_FORWARD;
}

/* The vectors from number `first` on that fit a panel of this width. */
void idbf_call_vectors(const idbf_call *call, int64_t first, int width, idbf_vectors *in,
                       idbf_vectors *out);

#endif
