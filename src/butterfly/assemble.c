#include "butterfly/assemble.h"

#include <math.h>

/* The part of a block that a piece covers, as seen from one side. Depths count from the block. */
typedef struct frame {
  const idbf_block *block;
  int side;
  int own_depth, opposite_depth;
  int64_t own_index, opposite_index;
  double allowance; /* of each node */
} frame;

static frame frame_of(const idbf_assembler *a, const idbf_block *block, int side) {
  const idbf_method *method = a->compressor->method;
  const double allowance = method->allowance * block->share / (double)idbf_plan_nodes(&block->plan);
  return (frame){block, side,
                 .allowance =
                     method->sampling == IDBF_SAMPLING_ADAPTIVE ? fmax(allowance, 1e-280) : 0};
}

static idbf_box own_box(const frame *f, int depth, int64_t i) {
  const idbf_box top = idbf_box_below(f->block->box[f->side], f->own_depth, f->own_index);
  return idbf_box_below(top, depth - f->own_depth, i);
}

static idbf_box opposite_box(const frame *f, int depth, int64_t j) {
  const idbf_box top =
      idbf_box_below(f->block->box[1 - f->side], f->opposite_depth, f->opposite_index);
  return idbf_box_below(top, depth - f->opposite_depth, j);
}

static idbf_range own_range(const idbf_assembler *a, const frame *f, idbf_box box) {
  return idbf_box_range(a->compressor->entries->trees[f->side]->size, box);
}

/* ---- Stages ---- */

static int64_t start_of(const idbf_stage *stage, int64_t node) {
  return IDBF_ITEMS(&stage->starts, int64_t)[node];
}

static idbf_status close_node(idbf_stage *stage, idbf_error *error) {
  int64_t *start = IDBF_APPEND(&stage->starts, int64_t, 1, error);
  if (start) *start = stage->positions.count;
  return start ? IDBF_OK : IDBF_ERROR_MEMORY;
}

static idbf_status add_points(idbf_stage *stage, int64_t count, int64_t **positions,
                              double **weights, idbf_error *error) {
  *positions = IDBF_APPEND(&stage->positions, int64_t, count, error);
  *weights = IDBF_APPEND(&stage->weights, double, count, error);
  return *positions && *weights ? IDBF_OK : IDBF_ERROR_MEMORY;
}

static idbf_status open_stage(idbf_stage *stage, const idbf_plan *plan, int own,
                              idbf_error *error) {
  stage->own = own;
  stage->opposite = idbf_opposite_depth(plan, own);
  stage->raw = false;
  stage->positions.count = stage->weights.count = stage->starts.count = 0;
  int64_t *positions;
  double *weights;
  IDBF_TRY(add_points(stage, 0, &positions, &weights, error));
  return close_node(stage, error);
}

/* A stage of one node that holds every point of a range. */
static idbf_status fill_stage(idbf_stage *stage, const idbf_plan *plan, idbf_range range,
                              idbf_error *error) {
  int64_t *positions;
  double *weights;
  IDBF_TRY(open_stage(stage, plan, 0, error));
  IDBF_TRY(add_points(stage, range.count, &positions, &weights, error));
  for (int64_t i = 0; i < range.count; i++)
    positions[i] = range.first + i, weights[i] = 1;
  return close_node(stage, error);
}

static void free_stage(idbf_stage *stage) {
  idbf_list_free(&stage->positions);
  idbf_list_free(&stage->weights);
  idbf_list_free(&stage->starts);
}

/* ---- Nodes and steps ---- */

static idbf_step *latest_step(const idbf_assembler *a) {
  return IDBF_ITEMS(&a->steps, idbf_step) + a->steps.count - 1;
}

static idbf_status open_step(idbf_assembler *a, int64_t long_length, idbf_error *error) {
  if (!IDBF_APPEND(&a->steps, idbf_step, 1, error)) return IDBF_ERROR_MEMORY;
  if (long_length > INT32_MAX)
    return idbf_fail(error, IDBF_ERROR_LIMIT, "a piece of the operator has more than 2^31 values");
  *latest_step(a) =
      (idbf_step){.offset = (uint32_t)a->nodes.count, .long_length = (uint32_t)long_length};
  return IDBF_OK;
}

static idbf_node *open_node(idbf_assembler *a, int rows, int candidates, idbf_error *error) {
  const int64_t room =
      idbf_node_room(rows, candidates, idbf_kernel_parts(&a->compressor->entries->kernel));
  if (a->nodes.count + room > INT32_MAX) {
    idbf_error_record(error, IDBF_ERROR_LIMIT,
                      "a piece of the operator needs more than 2 GB: the matrix does not compress");
    return NULL;
  }
  uint8_t *nodes = IDBF_RESERVE(&a->nodes.buffer, uint8_t, a->nodes.count + room, error);
  return nodes ? (idbf_node *)(nodes + a->nodes.count) : NULL;
}

static void keep_node(idbf_assembler *a, idbf_node *node, int64_t offset) {
  node->offset = (uint32_t)offset;
  a->nodes.count += node->bytes;
  latest_step(a)->nodes++;
  latest_step(a)->short_length += node->rows;
}

/* The node of a dense plan: it keeps every candidate. */
static idbf_status add_identity(idbf_assembler *a, const idbf_question *q, int64_t offset,
                                idbf_error *error) {
  int64_t *positions;
  double *weights;
  IDBF_TRY(add_points(&a->next, q->count, &positions, &weights, error));
  idbf_node *node = open_node(a, q->count, q->count, error);
  if (!node) return error->status;
  const int bytes =
      idbf_round_up((int)sizeof *node + q->count + idbf_round_up(q->count, IDBF_ROW_GROUP), 4);
  memset(node, 0, (size_t)bytes);
  *node = (idbf_node){.bytes = (uint32_t)bytes, .rows = (uint16_t)q->count, .pivoted = 1};
  for (int i = 0; i < q->count; i++) {
    ((uint8_t *)(node + 1))[i] = (uint8_t)i;
    positions[i] = q->candidates[i];
    weights[i] = q->weights[i];
  }
  keep_node(a, node, offset);
  return IDBF_OK;
}

static idbf_status add_id(idbf_assembler *a, const idbf_question *q, int64_t offset,
                          idbf_error *error) {
  idbf_compressor *c = a->compressor;
  if (q->count <= IDBF_MAX_CANDIDATES) IDBF_TRY(idbf_compress(c, q, error));
  const int rank = c->id.rank;
  if (q->count > IDBF_MAX_CANDIDATES || rank == IDBF_MAX_RANK)
    return idbf_fail(error, IDBF_ERROR_LIMIT,
                     "the matrix does not compress: a rank reached %d. Check the points and the "
                     "format, or loosen the tolerance",
                     IDBF_MAX_RANK);
  if (rank == 0) return IDBF_OK;
  int64_t *positions;
  double *weights, before = 0, after = 0;
  IDBF_TRY(add_points(&a->next, rank, &positions, &weights, error));
  c->entries->dense->skeleton_weights(&c->id, weights);
  for (int j = 0; j < q->count; j++)
    before += q->weights[j];
  for (int i = 0; i < rank; i++)
    after += weights[i];
  /* Errors of neighbours largely cancel, so the total stays the number of points that it stands
   * for. The paper's IDs have no weights. */
  for (int i = 0; i < rank; i++) {
    positions[i] = q->candidates[c->id.order[q->count - rank + i]];
    weights[i] = q->allowance > 0 ? weights[i] * (before / after) : 1;
  }
  idbf_node *node = open_node(a, rank, q->count, error);
  if (!node) return error->status;
  c->entries->dense->pack_id(&c->id, node);
  keep_node(a, node, offset);
  return IDBF_OK;
}

/* Node (i, j) of the stage being made. `gain` is by how much the last node's rank exceeded that of
 * its children. */
static idbf_status add_node(idbf_assembler *a, const frame *f, int64_t i, int64_t j, int *gain,
                            idbf_error *error) {
  const idbf_stage *from = &a->stages[f->side], *to = &a->next;
  idbf_question q = {f->side, own_box(f, to->own, i), opposite_box(f, to->opposite, j),
                     .allowance = f->allowance, .max_rank = IDBF_MAX_RANK};
  int64_t first = 0, children = 1, offset, child_rank = 0;
  if (from->raw) {
    const idbf_range range = own_range(a, f, q.own);
    IDBF_TRY(fill_stage(&a->leaf, &f->block->plan, range, error));
    offset = range.first - own_range(a, f, own_box(f, f->own_depth, 0)).first;
    from = &a->leaf;
  } else {
    children <<= from->own - to->own;
    first = ((j >> (to->opposite - from->opposite)) << (from->own - f->own_depth)) + i * children;
    offset = start_of(from, first);
    for (int64_t k = first; k < first + children; k++)
      child_rank = idbf_max(child_rank, start_of(from, k + 1) - start_of(from, k));
  }
  q.count = (int)(start_of(from, first + children) - start_of(from, first));
  q.candidates = IDBF_ITEMS(&from->positions, int64_t) + start_of(from, first);
  q.weights = IDBF_ITEMS(&from->weights, double) + start_of(from, first);
  q.guess = (int)idbf_max(0, child_rank + *gain);
  const int64_t before = to->positions.count;
  if (q.count > 0) IDBF_TRY((f->block->plan.dense ? add_identity : add_id)(a, &q, offset, error));
  *gain = (int)(to->positions.count - before - child_rank);
  return close_node(&a->next, error);
}

/* Makes the stages of a side that follow its latest, down to own depth `last`. */
static idbf_status add_stages(idbf_assembler *a, const frame *f, int last, idbf_error *error) {
  const idbf_plan *plan = &f->block->plan;
  idbf_stage *from = &a->stages[f->side];
  while (from->raw || from->own > last) {
    const int own =
        from->raw ? plan->side[f->side].first : idbf_next_depth(plan, f->side, from->own);
    IDBF_TRY(open_stage(&a->next, plan, own, error));
    IDBF_TRY(open_step(
        a, from->raw ? own_range(a, f, own_box(f, f->own_depth, 0)).count : from->positions.count,
        error));
    int gain = from->raw ? (int)plan->rank : a->next.opposite > 0 ? 0 : from->own - own;
    for (int64_t j = 0; j < INT64_C(1) << (a->next.opposite - f->opposite_depth); j++)
      for (int64_t i = 0; i < INT64_C(1) << (own - f->own_depth); i++)
        IDBF_TRY(add_node(a, f, i, j, &gain, error));
    const idbf_stage done = a->next;
    a->next = *from;
    *from = done;
  }
  return IDBF_OK;
}

/* The entries between a node of the rows' last stage and one of the columns'. */
static idbf_status add_middle_node(idbf_assembler *a, const frame *f, const int64_t nodes[2],
                                   double *diagonal, idbf_error *error) {
  idbf_entries *entries = a->compressor->entries;
  const int64_t *positions[2];
  const double *weights[2];
  int counts[2];
  for (int side = 0; side < 2; side++) {
    const idbf_stage *stage = &a->stages[side];
    const int64_t first = start_of(stage, nodes[side]);
    positions[side] = IDBF_ITEMS(&stage->positions, int64_t) + first;
    weights[side] = IDBF_ITEMS(&stage->weights, double) + first;
    counts[side] = (int)(start_of(stage, nodes[side] + 1) - first);
  }
  if (counts[1] == 0) return IDBF_OK;
  const int parts = idbf_kernel_parts(&entries->kernel);
  double *block = IDBF_RESERVE(&a->block, double,
                               (int64_t)parts *counts[0] * counts[1] + IDBF_VECTOR_SLACK, error);
  idbf_node *node = block ? open_node(a, counts[1], counts[0], error) : NULL;
  if (!node) return error->status;
  IDBF_TRY(idbf_entries_fill(entries, 0, counts[0], positions[0], counts[1], positions[1], block,
                             error));
  for (int64_t i = 0; f->block->diagonal && i < counts[0]; i++) {
    double *entry = block + parts * i * (counts[0] + 1);
    diagonal[2 * i] = entry[0];
    diagonal[2 * i + 1] = parts == 2 ? entry[1] : 0;
    entry[0] = entry[parts - 1] = 0;
  }
  const idbf_weighted matrix = {block,      counts[1],  counts[0],     parts,
                                weights[1], weights[0], entries->scale};
  entries->dense->pack_plain(&matrix, f->allowance, node);
  keep_node(a, node, start_of(&a->stages[0], nodes[0]));
  return IDBF_OK;
}

/* ---- Pieces ---- */

static void open_piece(idbf_assembler *a, const idbf_block *block) {
  a->nodes.count = a->steps.count = 0;
  a->compressor->surplus = block->plan.surplus;
}

/* Stores the piece with its steps in the order of use: the `ups` made first, then the others from
 * the last made to the first. */
static idbf_status store_piece(idbf_assembler *a, int ups, bool middle, int64_t links,
                               idbf_piece **stored, idbf_error *error) {
  const int count = (int)a->steps.count;
  int64_t at = (int64_t)(sizeof(idbf_piece) + count * sizeof(idbf_step)) + 4 * links;
  const int64_t bytes = (at + a->nodes.count + 7) / 8 * 8;
  idbf_piece *piece = *stored = idbf_arena_take(a->arena, bytes, error);
  if (!piece) return IDBF_ERROR_MEMORY;
  memset((uint8_t *)piece + bytes - 8, 0, 8);
  *piece =
      (idbf_piece){(uint32_t)bytes, (uint32_t)links, (uint16_t)count, (uint16_t)ups, middle, 0};
  const idbf_step *made = IDBF_ITEMS(&a->steps, idbf_step);
  for (int i = 0; i < count; i++) {
    const int k = i < ups ? i : count - 1 - (i - ups);
    const int64_t size = (k + 1 < count ? made[k + 1].offset : a->nodes.count) - made[k].offset;
    idbf_step *step = (idbf_step *)(piece + 1) + i;
    *step = made[k];
    step->offset = (uint32_t)at;
    if (size > 0)
      memcpy((uint8_t *)piece + at, IDBF_ITEMS(&a->nodes, uint8_t) + made[k].offset, (size_t)size);
    at += size;
  }
  return IDBF_OK;
}

idbf_status idbf_assemble_unit(idbf_assembler *a, const idbf_block *block, int side, int64_t unit,
                               idbf_list *linked, const idbf_piece **piece, idbf_error *error) {
  const idbf_side_plan *plan = &block->plan.side[side];
  frame f = frame_of(a, block, side);
  f.own_depth = plan->unit, f.own_index = unit;
  idbf_stage *stage = &a->stages[side];
  open_piece(a, block);
  stage->raw = true;
  IDBF_TRY(add_stages(a, &f, plan->link, error));
  const int64_t links = idbf_link_count(&block->plan, side, side),
                nodes = INT64_C(1) << (plan->link - plan->unit);
  idbf_piece *stored;
  IDBF_TRY(store_piece(a, side ? (int)a->steps.count : 0, false, links, &stored, error));
  uint32_t *lengths = (uint32_t *)((idbf_step *)(stored + 1) + stored->steps);
  for (int64_t link = 0; link < links; link++)
    lengths[link] = (uint32_t)(start_of(stage, (link + 1) * nodes) - start_of(stage, link * nodes));
  idbf_linked_point *points = IDBF_APPEND(linked, idbf_linked_point, stage->positions.count, error);
  if (!points) return IDBF_ERROR_MEMORY;
  for (int64_t node = 0; node < links * nodes; node++)
    for (int64_t i = start_of(stage, node); i < start_of(stage, node + 1); i++)
      points[i] = (idbf_linked_point){IDBF_ITEMS(&stage->positions, int64_t)[i],
                                      (float)fmax(1e-30, IDBF_ITEMS(&stage->weights, double)[i]),
                                      (int32_t)(node % nodes)};
  *piece = stored;
  return IDBF_OK;
}

idbf_status idbf_assembler_receive(idbf_assembler *a, const idbf_block *block, int side,
                                   int64_t link, const idbf_linked_point *points, int64_t count,
                                   idbf_error *error) {
  const idbf_side_plan *plan = &block->plan.side[side];
  idbf_stage *stage = &a->stages[side];
  if (link == 0) IDBF_TRY(open_stage(stage, &block->plan, plan->link, error));
  for (int64_t node = 0, first = 0, last = 0; node < INT64_C(1) << (plan->link - plan->unit);
       node++, first = last) {
    while (last < count && points[last].node == node)
      last++;
    int64_t *positions;
    double *weights;
    IDBF_TRY(add_points(stage, last - first, &positions, &weights, error));
    for (int64_t i = first; i < last; i++)
      positions[i - first] = points[i].position, weights[i - first] = points[i].weight;
    IDBF_TRY(close_node(stage, error));
  }
  return IDBF_OK;
}

idbf_status idbf_assemble_inner(idbf_assembler *a, const idbf_block *block, int64_t subblock,
                                double *diagonal, const idbf_piece **piece, idbf_error *error) {
  const idbf_plan *plan = &block->plan;
  frame f = frame_of(a, block, 0);
  int ups = 0;
  open_piece(a, block);
  for (f.side = 1; f.side >= 0; f.side--) {
    const idbf_side_plan *own = &plan->side[f.side];
    f.own_depth = own->cut, f.own_index = idbf_subblock_box(plan, subblock, f.side);
    f.opposite_depth = plan->side[1 - f.side].cut,
    f.opposite_index = idbf_subblock_box(plan, subblock, 1 - f.side);
    a->stages[f.side].raw = plan->whole;
    IDBF_TRY(own->bare
                 ? fill_stage(&a->stages[f.side], plan, own_range(a, &f, block->box[f.side]), error)
                 : add_stages(a, &f, own->middle, error));
    if (f.side == 1) ups = (int)a->steps.count;
  }
  const int64_t rows = INT64_C(1) << (plan->side[0].middle - plan->side[0].cut);
  const int64_t columns = INT64_C(1) << (plan->side[1].middle - plan->side[1].cut);
  IDBF_TRY(open_step(a, a->stages[0].positions.count, error));
  for (int64_t i = 0; i < rows; i++)
    for (int64_t j = 0; j < columns; j++)
      IDBF_TRY(add_middle_node(a, &f, (int64_t[]){j * rows + i, i * columns + j}, diagonal, error));
  idbf_piece *stored;
  IDBF_TRY(store_piece(a, ups, true, 0, &stored, error));
  *piece = stored;
  return IDBF_OK;
}

void idbf_assembler_free(idbf_assembler *a) {
  free_stage(&a->stages[0]);
  free_stage(&a->stages[1]);
  free_stage(&a->next);
  free_stage(&a->leaf);
  idbf_list_free(&a->nodes);
  idbf_list_free(&a->steps);
  idbf_buffer_free(&a->block);
}
