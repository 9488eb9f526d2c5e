#include "butterfly/model.h"

#include <math.h>

enum { LARGEST_LEAF = 1024, LARGEST_BARE = 128, SMALLEST_BOX = 4 };

/* Entries of the middle take more bits than those of an ID. */
static const double middle_price = 1.5;

/* The time to build an entry grows with the rank. */
static const double rank_of_double_price = 200;

/* Pieces aim at this share of their block, within these costs. */
static const double piece_share = 1.0 / 8192, smallest_piece = 24000, largest_piece = 4e6;

/* Where ranks are uneven, the dearest subblock costs about this many typical ones. Units see the
 * whole opposite side, so they differ little. */
static const double uneven_peak = 5;

static double box_size(const idbf_model *model, int side, int depth) {
  return ldexp((double)model->sizes[side], -depth);
}

static int deepest(const idbf_model *model, int side) {
  int depth = 0;
  while (model->sizes[side] >> (depth + 1) >= SMALLEST_BOX)
    depth++;
  return depth;
}

int idbf_model_most_levels(const idbf_model *model) {
  return deepest(model, 0) + deepest(model, 1);
}

int idbf_model_row_depth(const idbf_model *model, int levels) {
  const int depth = (levels + 1 + deepest(model, 0) - deepest(model, 1)) / 2;
  return (int)idbf_max(0, idbf_min(depth, levels));
}

/* Ranks below the last one probed fall off slowly, towards that of a smooth kernel. */
static double rank_at(const idbf_model *model, int level) {
  double factor = 1;
  for (; level > 0 && model->ranks[level] == 0; level--)
    factor = 0.3 + 0.7 * (factor - 0.3);
  return model->ranks[level] * factor;
}

/* Of the stages of a side down to own depth `last`. Leaves the rank of the last stage. */
static double side_cost(const idbf_model *model, const idbf_plan *plan, int side, int last,
                        double *rank) {
  const idbf_side_plan *s = &plan->side[side];
  double cost = 0;
  *rank = box_size(model, side, s->first);
  for (int own = s->first, before = own; !s->bare && own >= last;
       before = own, own = idbf_next_depth(plan, side, own)) {
    const double candidates = ldexp(*rank, before - own);
    *rank = plan->dense ? candidates
                        : fmin(candidates, rank_at(model, own + idbf_opposite_depth(plan, own)));
    cost += (double)idbf_stage_nodes(plan, own) *
            (*rank * (candidates - *rank) * (1 + *rank / rank_of_double_price) + candidates +
             model->overhead);
  }
  return cost;
}

static double plan_cost(const idbf_model *model, const idbf_plan *plan) {
  double ranks[2];
  const double sides = side_cost(model, plan, 0, plan->side[0].middle, &ranks[0]) +
                       side_cost(model, plan, 1, plan->side[1].middle, &ranks[1]);
  return sides + ldexp(middle_price * ranks[0] * ranks[1] + model->overhead, plan->levels);
}

static idbf_plan whole_plan(int row_depth, int column_depth) {
  idbf_plan plan = {.levels = (uint8_t)(row_depth + column_depth), .whole = 1};
  for (int side = 0; side < 2; side++) {
    const uint8_t depth = (uint8_t)(side ? column_depth : row_depth);
    plan.side[side] = (idbf_side_plan){.first = depth, .middle = depth, .link = depth};
  }
  return plan;
}

static void choose_first_stage(const idbf_model *model, idbf_plan *plan, int side) {
  idbf_side_plan *s = &plan->side[side];
  const int64_t leaf = model->leaf_size ? idbf_max(model->leaf_size, 2) : LARGEST_LEAF;
  const int least = (int)idbf_max(s->middle, idbf_depth_for(model->sizes[side], leaf));
  const int most = model->leaf_size ? least : (int)idbf_max(least, deepest(model, side));
  double best = INFINITY, rank;
  int choice = least;
  for (int first = least; first <= most; first++) {
    s->first = (uint8_t)first;
    const double cost = side_cost(model, plan, side, s->middle, &rank);
    /* A leaf barely larger than its rank would leave the stage after it to do the compressing. */
    if (first > least &&
        box_size(model, side, first) < 1.25 * rank_at(model, (int)idbf_max(first, plan->levels)))
      break;
    if (cost < best) best = cost, choice = first;
  }
  s->first = (uint8_t)choice;
}

idbf_plan idbf_model_butterfly(const idbf_model *model, int levels) {
  const int row_depth = idbf_model_row_depth(model, levels);
  idbf_plan plan = whole_plan(row_depth, levels - row_depth);
  plan.rank = (float)rank_at(model, levels);
  choose_first_stage(model, &plan, 0);
  choose_first_stage(model, &plan, 1);
  plan.cost = plan_cost(model, &plan);
  const int smaller = model->sizes[1] < model->sizes[0];
  if (levels > 0 || model->sizes[smaller] > LARGEST_BARE) return plan;
  idbf_plan one_sided = plan;
  one_sided.side[smaller] = (idbf_side_plan){.bare = 1};
  one_sided.cost = plan_cost(model, &one_sided);
  return one_sided.cost < fmin(plan.cost, smallest_piece) ? one_sided : plan;
}

idbf_plan idbf_model_complete(const idbf_model *model) {
  int depths[2];
  for (int side = 0; side < 2; side++)
    depths[side] = idbf_depth_for(model->sizes[side], idbf_max(model->leaf_size, 2));
  const int levels = (int)idbf_max(depths[0], depths[1]);
  const int row_depth = (int)idbf_min(depths[0], (levels + 1 + depths[0] - depths[1]) / 2);
  idbf_plan plan = whole_plan(row_depth, levels - row_depth);
  for (int side = 0; side < 2; side++)
    plan.side[side].first = (uint8_t)idbf_max(depths[side], plan.side[side].middle);
  plan.cost = plan_cost(model, &plan);
  return plan;
}

idbf_plan idbf_model_dense(const idbf_model *model) {
  idbf_plan plan = whole_plan(idbf_depth_for(model->sizes[0], LARGEST_BARE),
                              idbf_depth_for(model->sizes[1], LARGEST_BARE));
  plan.dense = 1;
  plan.side[0].bare = plan.side[1].bare = plan.levels == 0;
  plan.cost = plan_cost(model, &plan);
  return plan;
}

idbf_plan idbf_model_leaf(const idbf_model *model) {
  idbf_plan plan = {.whole = 1, .dense = 1, .side = {{.bare = 1}, {.bare = 1}}};
  plan.cost = plan_cost(model, &plan);
  return plan;
}

typedef struct piece_costs {
  double unit, subblock;
} piece_costs;

/* Gives units 2^height leaves where the cuts allow it. */
static piece_costs place_units(const idbf_model *model, idbf_plan *plan, int height) {
  double largest = 0, outer = 0, rank;
  for (int side = 0; side < 2; side++) {
    idbf_side_plan *s = &plan->side[side];
    const int wanted = (int)idbf_max(s->cut, s->first - height), across = plan->side[1 - side].cut;
    s->link = (uint8_t)(across ? plan->levels - across : idbf_max(plan->levels, wanted));
    s->unit = (uint8_t)idbf_min(wanted, s->link);
    const double cost = side_cost(model, plan, side, s->link, &rank);
    largest = fmax(largest, ldexp(cost, -s->unit));
    outer += cost;
  }
  return (piece_costs){
      largest, ldexp(plan_cost(model, plan) - outer, -plan->side[0].cut - plan->side[1].cut)};
}

void idbf_model_cut(const idbf_model *model, idbf_plan *plan) {
  const double target = fmin(fmax(plan->cost * piece_share, smallest_piece), largest_piece);
  if (plan->cost <= target || plan->side[0].bare || plan->side[1].bare) return;
  idbf_plan trial = *plan;
  idbf_side_plan *sides = trial.side;
  trial.whole = 0;
  /* Units hold at least the first stage. */
  for (int side = 0; side < 2; side++)
    sides[side].cut = (uint8_t)idbf_opposite_depth(plan, sides[1 - side].first);
  for (double best = INFINITY;;) {
    for (int height = (int)idbf_max(sides[0].first, sides[1].first); height >= 0; height--) {
      const piece_costs costs = place_units(model, &trial, height);
      /* With units of the same size, a finer cut still spreads the peak. */
      const double peak = uneven_peak * costs.subblock;
      const double largest =
          model->uneven ? fmax(costs.unit, peak) + peak / 10 : fmax(costs.unit, costs.subblock);
      /* The peak only decides among cuts that all leave large pieces. */
      const bool small = fmax(costs.unit, costs.subblock) <= target;
      if (small || largest < 0.99 * best) best = largest, *plan = trial;
      if (small) return;
    }
    const int room[2] = {sides[0].middle - sides[0].cut, sides[1].middle - sides[1].cut};
    if (room[0] == 0 && room[1] == 0) return;
    sides[room[1] >= room[0]].cut++;
  }
}
