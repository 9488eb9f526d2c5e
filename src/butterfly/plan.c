#include "butterfly/plan.h"

#include "base/random.h"
#include "butterfly/model.h"

#include <math.h>

enum {
  UNPROBED_SIZE = 128, /* smaller blocks cost less to build than to probe */
  UNPROBED_RANK = 8,
  LOW_RANK = 18,    /* no levels can pay below this rank */
  SEARCH_RANK = 32, /* the search starts at the fewest levels with a lower rank */
  HIGHEST_PROBE = 400,
  OVERLAP_BOX = 64,
  COMPLEX_OVERHEAD = 40,
  REAL_OVERHEAD = 120
};

static const double least_saving = 0.7;

typedef struct planner {
  idbf_compressor *compressor;
  const idbf_block *block;
  idbf_model model;
  idbf_error *error;
} planner;

/* The allowance of one node, were the block to have so many levels. */
static double node_allowance(const planner *p, int levels) {
  const double leaves[2] = {(double)p->model.sizes[0] / 32, (double)p->model.sizes[1] / 32};
  const double stages = fmax(3, log2(leaves[0] * leaves[1]) - levels + 3);
  const double nodes = fmax(ldexp(stages, levels), 0.7 * (leaves[0] + leaves[1]));
  return p->compressor->method->allowance * p->block->share / nodes;
}

/* The rank between two boxes, up to `cap`: an ID whose candidates are samples too. */
static idbf_status probe(planner *p, const idbf_box boxes[2], int levels, int guess, int cap,
                         int *rank) {
  idbf_compressor *c = p->compressor;
  idbf_samples *own = &c->samples[0];
  for (guess = (int)idbf_min(guess, cap);; guess = (int)idbf_min(2 * (int64_t)guess, cap)) {
    const int spread = guess + guess / (idbf_tree_is_thin(c->entries->trees[0]) ? 4 : 2) + 4;
    IDBF_TRY(idbf_compressor_sample(c, 0, boxes[0], boxes[1], spread / 2, p->error));
    IDBF_TRY(idbf_samples_draw(own, spread + 3, p->error));
    const idbf_question question = {0,
                                    boxes[0],
                                    boxes[1],
                                    own->count,
                                    own->positions.data,
                                    own->weights.data,
                                    node_allowance(p, levels),
                                    guess,
                                    own->exhaustive ? cap : guess};
    IDBF_TRY(idbf_compress(c, &question, p->error));
    *rank = c->id.rank;
    if (*rank < guess || guess == cap || own->exhaustive) return IDBF_OK;
  }
}

/* The root mean square rank of a few random nodes. Infinite if most of them reach `cap`. */
static idbf_status probe_level(planner *p, int levels, int guess, int cap) {
  const int64_t size = p->model.sizes[0] + p->model.sizes[1];
  const int probes = levels == 0 || size < 4096 ? 1 : size < 32768 || guess > 100 ? 3 : 5;
  const int row_depth = idbf_model_row_depth(&p->model, levels);
  const uint64_t seed = idbf_random_bits(p->compressor->method->seed, (uint64_t)levels);
  double sum = 0;
  for (int i = 0, capped = 0; i < probes && isfinite(sum); i++) {
    idbf_box boxes[2];
    for (int side = 0; side < 2; side++) {
      const int depth = side ? levels - row_depth : row_depth;
      /* One probe in each stretch of the rows, and of the columns in another order. */
      const double place =
          ((side ? (2 * i + 1) % probes : i) + idbf_random_uniform(seed, (uint64_t)i * 2 + side)) /
          probes;
      boxes[side] = idbf_box_below(p->block->box[side], depth, (int64_t)ldexp(place, depth));
    }
    int rank;
    IDBF_TRY(probe(p, boxes, levels, guess, cap, &rank));
    capped += rank == cap;
    /* A rank that reached the cap is some way above it. */
    sum += 2 * capped > probes ? INFINITY : (rank == cap ? 2.5 : 1) * rank * rank;
  }
  p->model.ranks[levels] = fmax(0.5, sqrt(sum / probes));
  return IDBF_OK;
}

/* Adds or removes levels for as long as that nearly pays. */
static idbf_status search_from(planner *p, int levels, int step, idbf_plan *best) {
  for (levels += step; levels >= 0 && levels <= idbf_model_most_levels(&p->model); levels += step) {
    const double known = p->model.ranks[levels - step];
    const int cap = (int)fmin(HIGHEST_PROBE, 3 * known + 16);
    if (p->model.ranks[levels] == 0)
      IDBF_TRY(probe_level(p, levels, (int)(known * (step < 0 ? 1.7 : 1)) + 3, cap));
    if (isinf(p->model.ranks[levels])) {
      p->model.ranks[levels] = 0;
      break;
    }
    const idbf_plan plan = idbf_model_butterfly(&p->model, levels);
    if (plan.cost > (step < 0 ? 1.1 : 1) * best->cost) break;
    if (plan.cost < best->cost) *best = plan;
    /* Halving the nodes pays only while ranks grow by less than the root of two, and they grow ever
     * faster. Probing high ranks is dear. */
    if (step < 0 && plan.rank > SEARCH_RANK && plan.rank > 1.4 * known) break;
  }
  return IDBF_OK;
}

/* The pair of boxes at these depths that lie closest, or overlap the most. */
static void closest_pair(const planner *p, int row_depth, int column_depth, idbf_box boxes[2]) {
  const idbf_tree *const *trees = p->compressor->entries->trees;
  int left[2] = {row_depth, column_depth};
  boxes[0] = p->block->box[0], boxes[1] = p->block->box[1];
  while (left[0] + left[1] > 0) {
    const int side = left[1] > left[0];
    const idbf_bounds other = idbf_tree_bounds(trees[1 - side], boxes[1 - side]);
    double gaps[2];
    for (int half = 0; half < 2; half++) {
      const idbf_bounds own = idbf_tree_bounds(trees[side], idbf_box_below(boxes[side], 1, half));
      gaps[half] = idbf_bounds_distance(&own, &other);
      for (int k = 0; k < 3; k++) {
        const double offset = own.low[k] + own.high[k] - other.low[k] - other.high[k];
        gaps[half] += 1e-6 * offset * offset;
      }
    }
    boxes[side] = idbf_box_below(boxes[side], 1, gaps[1] < gaps[0]);
    left[side]--;
  }
}

/* Whether the two sides lie on top of each other, with a kernel that is singular there. Samples of
 * large boxes can miss that, so this looks at every entry of two small ones. */
static idbf_status probe_overlap(planner *p, int levels, bool *singular) {
  const idbf_tree *const *trees = p->compressor->entries->trees;
  idbf_box boxes[2];
  closest_pair(p, idbf_depth_for(p->model.sizes[0], OVERLAP_BOX),
               idbf_depth_for(p->model.sizes[1], OVERLAP_BOX), boxes);
  const idbf_bounds rows = idbf_tree_bounds(trees[0], boxes[0]),
                    columns = idbf_tree_bounds(trees[1], boxes[1]);
  const int cap = (int)idbf_min(idbf_box_range(trees[0]->size, boxes[0]).count,
                                idbf_box_range(trees[1]->size, boxes[1]).count) *
                  3 / 4;
  int rank = 0;
  if (idbf_bounds_distance(&rows, &columns) == 0)
    IDBF_TRY(probe(p, boxes, levels, cap, cap, &rank));
  *singular = rank == cap;
  return IDBF_OK;
}

/* Where the two sides run along each other, a few nodes have ranks that grow with their size. The
 * block is then split, until its parts are far apart or small. */
static idbf_status consider_splitting(planner *p, idbf_plan *plan) {
  const idbf_tree *const *trees = p->compressor->entries->trees;
  const int64_t size = idbf_min(p->model.sizes[0], p->model.sizes[1]);
  if (plan->dense || trees[0]->dim != trees[1]->dim || size < UNPROBED_SIZE) return IDBF_OK;
  bool singular = false;
  if (size >> plan->levels / 2 > UNPROBED_SIZE) IDBF_TRY(probe_overlap(p, plan->levels, &singular));
  plan->split = singular;
  if (singular || plan->levels == 0) return IDBF_OK;
  idbf_box boxes[2];
  closest_pair(p, plan->side[0].middle, plan->side[1].middle, boxes);
  const int cap = (int)fmin(HIGHEST_PROBE, 2.5 * plan->rank + 24);
  int rank;
  IDBF_TRY(probe(p, boxes, plan->levels, (int)(1.5 * plan->rank) + 12, cap, &rank));
  plan->split = rank == cap;
  return IDBF_OK;
}

/* The fewest levels whose rank is low, by doubling and then halving. At the most levels, boxes have
 * too few points for a high rank. */
static idbf_status find_low_rank(planner *p, int *levels) {
  int high = -1, low = idbf_model_most_levels(&p->model);
  for (bool bracketed = false; high < low && p->model.ranks[high + 1] == 0;) {
    const int trial = bracketed ? (high + low) / 2 : (int)idbf_min(low, high + 1 + (high + 1) / 2);
    IDBF_TRY(probe_level(p, trial, trial ? SEARCH_RANK : LOW_RANK - 4, SEARCH_RANK));
    if (isfinite(p->model.ranks[trial]) || trial == low) {
      p->model.ranks[trial] = fmin(p->model.ranks[trial], SEARCH_RANK);
      low = trial, bracketed = true;
    } else {
      p->model.ranks[trial] = 0, high = trial;
    }
  }
  *levels = low;
  return IDBF_OK;
}

static idbf_status search(planner *p, idbf_plan *plan) {
  int levels;
  IDBF_TRY(find_low_rank(p, &levels));
  *plan = idbf_model_butterfly(&p->model, levels);
  if (levels > 0 || p->model.ranks[0] > LOW_RANK) {
    IDBF_TRY(search_from(p, levels, 1, plan));
    if (plan->levels == levels) IDBF_TRY(search_from(p, levels, -1, plan));
  }
  return IDBF_OK;
}

idbf_status idbf_plan_block(idbf_compressor *c, idbf_block *block, idbf_error *error) {
  const idbf_method *method = c->method;
  planner p = {
      c, block, {.leaf_size = method->leaf_size, .uneven = block->box[0].depth > 0}, error};
  p.model.overhead = idbf_kernel_parts(&c->entries->kernel) == 2 ? COMPLEX_OVERHEAD : REAL_OVERHEAD;
  for (int side = 0; side < 2; side++)
    p.model.sizes[side] = idbf_box_range(c->entries->trees[side]->size, block->box[side]).count;
  idbf_plan plan;
  c->surplus =
      idbf_tree_is_thin(c->entries->trees[0]) && idbf_tree_is_thin(c->entries->trees[1]) ? 0 : 0.4;
  if (block->diagonal) {
    plan = idbf_model_leaf(&p.model);
  } else if (method->sampling != IDBF_SAMPLING_ADAPTIVE) {
    for (int level = 0; level < IDBF_MAX_LEVELS; level++)
      p.model.ranks[level] = (double)idbf_min(method->fixed_rank ? method->fixed_rank : 16, 16);
    plan = idbf_model_complete(&p.model);
  } else {
    if (idbf_max(p.model.sizes[0], p.model.sizes[1]) > UNPROBED_SIZE) {
      IDBF_TRY(search(&p, &plan));
    } else {
      p.model.ranks[0] = UNPROBED_RANK;
      plan = idbf_model_butterfly(&p.model, 0);
    }
    const idbf_plan dense = idbf_model_dense(&p.model);
    /* The IDs of a large block must save enough to be worth their time. */
    if (dense.cost * (dense.levels > 0 ? least_saving : 1) < plan.cost) plan = dense;
    plan.surplus = (float)c->surplus;
    IDBF_TRY(consider_splitting(&p, &plan));
  }
  idbf_model_cut(&p.model, &plan);
  block->plan = plan;
  return IDBF_OK;
}
