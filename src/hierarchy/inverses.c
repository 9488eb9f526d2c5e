/* The inverses of the triangles of the dense leaves. */
#include "dense/id.h"
#include "hierarchy/triangles.h"

#include <math.h>

typedef struct inverter {
  idbf_triangles *triangles;
  const idbf_id_kernels *dense;
  double tolerance;
  idbf_buffer numbers, node;
  idbf_error *error;
} inverter;

static idbf_status store(inverter *v, int size, const double *inverse, double *ones) {
  const double largest = v->dense->largest(inverse, 2 * (int64_t)size * size);
  if (!(largest < 1e280))
    return idbf_fail(
        v->error, IDBF_ERROR_NOT_FINITE,
        "the sweep needs a diagonal without zeros, and triangles that are not singular");
  idbf_node *node = idbf_buffer_reserve(&v->node, idbf_node_room(size, size, 2), 1, v->error);
  if (!node) return IDBF_ERROR_MEMORY;
  for (int i = 0; i < size; i++)
    ones[i] = 1;
  const idbf_weighted matrix = {
      inverse, size, size, 2, ones, ones, largest > 1e-280 ? 1 / largest : 1};
  v->dense->pack_plain(&matrix, v->tolerance * v->tolerance * size, node);
  idbf_node *kept = idbf_arena_take(&v->triangles->arena, node->bytes, v->error);
  const idbf_node **listed = IDBF_APPEND(&v->triangles->inverses, const idbf_node *, 1, v->error);
  if (!kept || !listed) return IDBF_ERROR_MEMORY;
  *listed = memcpy(kept, node, node->bytes);
  return IDBF_OK;
}

static idbf_status invert_leaf(inverter *v, const idbf_block *block) {
  const idbf_factors *f = v->triangles->factors;
  const idbf_piece *piece = idbf_block_task(f, block, IDBF_INNER, 0)->piece;
  const idbf_node *node = idbf_step_nodes(piece, idbf_piece_steps(piece));
  const int size = node->rows, parts = f->shape.parts;
  const int64_t stride = idbf_decoded_stride(size, parts), decoded = idbf_product_work(node, parts);
  const int64_t square = 2 * (int64_t)size * size + IDBF_VECTOR_SLACK;
  double *leaf = IDBF_RESERVE(&v->numbers, double,
                              decoded + square + 4 * (int64_t)size + IDBF_VECTOR_SLACK, v->error);
  if (!leaf) return IDBF_ERROR_MEMORY;
  f->runner.kernels->decode(node, parts, leaf);
  const int64_t at =
      idbf_box_range(f->shape.sizes[0], block->box[0]).first - idbf_factors_home(f, 0).first;
  /* The leaf is stored transposed, so the matrix's lower triangle is its upper one. */
  for (int upper = 1; upper >= f->shape.symmetric; upper--) {
    const idbf_triangle triangle = {leaf,  stride, size,
                                    parts, upper,  v->triangles->diagonal + 2 * at};
    v->dense->invert_negated(&triangle, leaf + decoded, leaf + decoded + square);
    IDBF_TRY(store(v, size, leaf + decoded, leaf + decoded + square));
  }
  return IDBF_OK;
}

idbf_status idbf_triangles_invert_leaves(idbf_triangles *triangles, double tolerance,
                                         idbf_error *error) {
  inverter v = {triangles, IDBF_PICK_TUNED(idbf_id_kernels, idbf_isa_choose()), tolerance,
                .error = error};
  const idbf_shape *shape = &triangles->factors->shape;
  triangles->arena.expected_bytes =
      6 * idbf_factors_home(triangles->factors, 0).count * (shape->sizes[0] >> shape->leaf_depth);
  for (int64_t b = 0; b < triangles->factors->blocks.count && error->status == IDBF_OK; b++)
    if (idbf_factors_block(triangles->factors, b)->diagonal)
      (void)invert_leaf(&v, idbf_factors_block(triangles->factors, b));
  idbf_buffer_free(&v.numbers);
  idbf_buffer_free(&v.node);
  return error->status;
}
