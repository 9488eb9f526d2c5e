#include "butterfly/factors.h"

#include "butterfly/apply.h"

idbf_status idbf_factors_init(idbf_factors *f, idbf_team *team, const idbf_shape *shape,
                              idbf_error *error) {
  *f = (idbf_factors){.team = team, .shape = *shape, .route_count = 1};
  f->runner.kernels = IDBF_PICK_TUNED(idbf_product_kernels, idbf_isa_choose());
  f->runner.product.parts = shape->parts;
  for (int side = 0; side < 2; side++) {
    int64_t *homes = f->homes[side] = IDBF_NEW(int64_t, team->size + 1, error);
    if (!homes) return IDBF_ERROR_MEMORY;
    for (int r = 0; r <= team->size; r++) {
      const idbf_box leaf = {idbf_share(INT64_C(1) << shape->leaf_depth, r, team->size),
                             shape->leaf_depth};
      homes[r] = shape->hierarchical ? idbf_box_range(shape->sizes[side], leaf).first
                                     : idbf_share(shape->sizes[side], r, team->size);
    }
  }
  if (shape->sizes[0] != shape->sizes[1]) return IDBF_OK;
  f->diagonal = IDBF_NEW(double, 2 * idbf_factors_home(f, 0).count, error);
  return f->diagonal ? IDBF_OK : IDBF_ERROR_MEMORY;
}

void idbf_factors_free(idbf_factors *f) {
  for (int i = 0; i < 2; i++) {
    free(f->homes[i]);
    idbf_list_free(&f->parcels[i]);
    idbf_list_free(&f->group_parcels[i]);
    idbf_list_free(&f->spans[i].intervals);
    idbf_route_free(&f->routes[i]);
    idbf_buffer_free(&f->vectors[i]);
  }
  for (int kind = 0; kind < 3; kind++)
    idbf_list_free(&f->tasks[kind]);
  idbf_list_free(&f->blocks);
  idbf_list_free(&f->busy_blocks);
  idbf_list_free(&f->links);
  idbf_arena_free(&f->arena);
  idbf_buffer_free(&f->link_buffer);
  idbf_buffer_free(&f->scratch);
  free(f->diagonal);
  free(f->subblock_owners);
  free(f->requests);
  *f = (idbf_factors){0};
}

/* There are about as many shared blocks as ranks, and a product should not visit them all. */
static idbf_status index_blocks(idbf_factors *f, idbf_error *error) {
  for (int64_t b = 0; b < f->blocks.count; b++) {
    const idbf_block *block = idbf_factors_block(f, b);
    if (block->owner != IDBF_SHARED) {
      if (f->own_blocks.count == 0) f->own_blocks.first = b;
      f->own_blocks.count = b + 1 - f->own_blocks.first;
    } else if (block->tasks[0].count || block->tasks[1].count || block->tasks[IDBF_INNER].count) {
      int64_t *listed = IDBF_APPEND(&f->busy_blocks, int64_t, 1, error);
      if (!listed) return IDBF_ERROR_MEMORY;
      *listed = b;
    }
  }
  return IDBF_OK;
}

idbf_status idbf_factors_finish(idbf_factors *f, int64_t *const starts[2],
                                const int64_t *const orders[2], idbf_error *error) {
  const size_t layout_bytes = ((size_t)f->team->size + 1) * sizeof(int64_t);
  f->route_count = f->shape.hierarchical && memcmp(starts[0], starts[1], layout_bytes) == 0 ? 1 : 2;
  (void)index_blocks(f, error);
  for (int side = 0; side < f->route_count; side++)
    IDBF_TRY(idbf_route_create(f->team, starts[side], orders[side], idbf_factors_span(f, side),
                               &f->routes[side], error));
  return idbf_factors_reserve(f, 1, error);
}

int64_t idbf_factors_bytes(const idbf_factors *f) {
  size_t bytes = sizeof *f + f->blocks.buffer.capacity + f->busy_blocks.buffer.capacity +
                 f->links.buffer.capacity + f->link_buffer.capacity + f->scratch.capacity +
                 f->tasks[IDBF_INNER].buffer.capacity;
  for (int i = 0; i < 2; i++)
    bytes += f->tasks[i].buffer.capacity + f->parcels[i].buffer.capacity +
             f->group_parcels[i].buffer.capacity + f->spans[i].intervals.buffer.capacity +
             f->vectors[i].capacity + (size_t)idbf_route_bytes(&f->routes[i]) +
             ((size_t)f->team->size + 1) * sizeof(int64_t);
  return (int64_t)bytes + f->arena.used_bytes +
         (f->diagonal ? 16 * idbf_factors_home(f, 0).count : 0);
}
