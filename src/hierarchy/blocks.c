#include "hierarchy/blocks.h"

#include <math.h>

enum { DEFAULT_LEAF = 16 };

int idbf_hierarchy_leaf_depth(int64_t size, int leaf_size) {
  return idbf_depth_for(size, leaf_size ? idbf_max(leaf_size, 2) : DEFAULT_LEAF);
}

typedef struct lister {
  const idbf_factors *f;
  double weights; /* summed over the levels */
  idbf_list *blocks;
  idbf_error *error;
} lister;

/* A level's share of the error goes with what it stores, which grows with its stages. */
static double level_weight(const idbf_shape *shape, int depth) {
  return fmax(1, log2(ldexp((double)shape->sizes[0] / 16, -depth)));
}

static idbf_status add_block(const lister *l, idbf_box rows, idbf_box columns, int64_t group) {
  idbf_block block = {.box = {rows, columns},
                      .group = group,
                      .share =
                          ldexp(level_weight(&l->f->shape, rows.depth) / l->weights, -rows.depth),
                      .diagonal = rows.index == columns.index};
  block.owner = idbf_factors_owner(l->f, &block);
  if (block.owner != IDBF_SHARED && block.owner != l->f->team->rank) return IDBF_OK;
  idbf_block *added = IDBF_APPEND(l->blocks, idbf_block, 1, l->error);
  if (added) *added = block;
  return added ? IDBF_OK : IDBF_ERROR_MEMORY;
}

static idbf_status visit(const lister *l, idbf_box box) {
  const idbf_shape *shape = &l->f->shape;
  const idbf_range range = idbf_box_range(shape->sizes[0], box);
  const int64_t *homes = l->f->homes[0],
                home = idbf_find_start(homes, l->f->team->size, range.first);
  if (home != l->f->team->rank && range.first + range.count <= homes[home + 1]) return IDBF_OK;
  if (box.depth == shape->leaf_depth) return add_block(l, box, box, IDBF_GROUP_KINDS * box.index);
  const idbf_box left = idbf_box_below(box, 1, 0), right = idbf_box_below(box, 1, 1);
  const int64_t group = idbf_hierarchy_group(shape->leaf_depth, box);
  IDBF_TRY(visit(l, left));
  IDBF_TRY(add_block(l, right, left, group));
  if (!shape->symmetric) IDBF_TRY(add_block(l, left, right, group + 1));
  return visit(l, right);
}

idbf_status idbf_hierarchy_blocks(const idbf_factors *f, idbf_list *blocks, idbf_error *error) {
  lister l = {f, level_weight(&f->shape, f->shape.leaf_depth), blocks, error};
  for (int depth = 1; depth <= f->shape.leaf_depth; depth++)
    l.weights += level_weight(&f->shape, depth);
  return f->shape.sizes[0] > 0 ? visit(&l, (idbf_box){0, 0}) : IDBF_OK;
}
