#include "butterfly/compress.h"

#include "base/random.h"

#include <math.h>

/* Tests lie where the fit is worst, so their estimate of the error may be this much too high. */
static const double test_slack = 2;

void idbf_compressor_init(idbf_compressor *c, idbf_entries *entries, const idbf_method *method) {
  *c = (idbf_compressor){.entries = entries, .method = method};
  for (int side = 0; side < 2; side++)
    c->samples[side].spreader.tree = entries->trees[side];
}

void idbf_compressor_free(idbf_compressor *c) {
  idbf_samples_free(&c->samples[0]);
  idbf_samples_free(&c->samples[1]);
  idbf_buffer_free(&c->rows);
  idbf_buffer_free(&c->work);
  idbf_buffer_free(&c->order);
  idbf_buffer_free(&c->neighbours);
}

idbf_status idbf_compressor_sample(idbf_compressor *c, int side, idbf_box of, idbf_box near,
                                   int most_cells, idbf_error *error) {
  const idbf_tree *const *trees = c->entries->trees;
  const uint64_t key = idbf_random_bits(c->method->seed + (uint64_t)c->method->caution,
                                        (uint64_t)(2 * idbf_box_number(of) + side));
  const uint64_t seed = idbf_random_bits(key, (uint64_t)idbf_box_number(near));
  if (trees[0]->dim != trees[1]->dim || c->method->sampling != IDBF_SAMPLING_ADAPTIVE)
    return idbf_samples_start(&c->samples[side], of, NULL, 0, seed, error);
  return idbf_samples_start(&c->samples[side], of, &(idbf_near){trees[1 - side], near}, most_cells,
                            seed, error);
}

/* Evaluates the samples from `known` on. */
static idbf_status evaluate(idbf_compressor *c, const idbf_question *q, int known,
                            idbf_error *error) {
  const idbf_samples *s = &c->samples[1 - q->side];
  const int parts = idbf_kernel_parts(&c->entries->kernel);
  const int64_t row = (int64_t)q->count * parts, length = s->count * row + IDBF_VECTOR_SLACK;
  double *rows = IDBF_RESERVE(&c->rows, double, length, error);
  if (!rows) return IDBF_ERROR_MEMORY;
  c->id.samples = (idbf_weighted){rows,       s->fitted,        q->count, parts, s->weights.data,
                                  q->weights, c->entries->scale};
  return idbf_entries_fill(c->entries, q->side, q->count, q->candidates, s->count - known,
                           (const int64_t *)s->positions.data + known, rows + known * row, error);
}

static idbf_status factor(idbf_compressor *c, const idbf_question *q, int known,
                          idbf_error *error) {
  IDBF_TRY(evaluate(c, q, known, error));
  const idbf_weighted *m = &c->id.samples;
  c->id.work = IDBF_RESERVE(&c->work, double, idbf_id_work(m->rows, m->columns, m->parts), error);
  c->id.order = IDBF_RESERVE(&c->order, int, q->count + IDBF_VECTOR_SLACK, error);
  if (!c->id.work || !c->id.order) return IDBF_ERROR_MEMORY;
  c->entries->dense->factor(&c->id);
  c->effort += (int64_t)idbf_id_effort(m->rows, m->columns, c->id.rank);
  if (isfinite(c->id.norm)) return IDBF_OK;
  return idbf_fail(error, IDBF_ERROR_NOT_FINITE,
                   "the entries span too many orders of magnitude to be squared");
}

/* Where the kernel turns faster than the samples follow, a fit fails between two of them and is
 * fine elsewhere. Those two are the least alike, so some tests go there. */
static idbf_status draw_tests(idbf_compressor *c, const idbf_question *q, idbf_error *error) {
  idbf_samples *s = &c->samples[1 - q->side];
  double *unlike = NULL;
  int *order = NULL;
  if (idbf_tree_is_thin(s->spreader.tree)) {
    unlike =
        IDBF_RESERVE(&c->neighbours, double, 2 * (int64_t)s->fitted + IDBF_VECTOR_SLACK, error);
    if (!unlike) return IDBF_ERROR_MEMORY;
    order = (int *)(unlike + s->fitted + IDBF_VECTOR_SLACK);
    c->entries->dense->compare_neighbours(&c->id.samples, s->positions.data, order, unlike);
  }
  /* A kernel that keeps failing its tests gets more of them. */
  const bool erratic = order && (c->surplus > 0.2 || s->round > 0);
  IDBF_TRY(idbf_samples_test(s, order, unlike, c->method->caution + erratic, error));
  return evaluate(c, q, s->fitted, error);
}

static bool passes_tests(const idbf_compressor *c, idbf_samples *s) {
  const idbf_weighted *m = &c->id.samples;
  const double per_test = (double)s->fitted / (s->count - s->fitted);
  const double bound = test_slack * c->id.allowed / per_test;
  double sum = 0;
  for (int i = s->fitted; i < s->count; i++) {
    const double *row = m->entries + (int64_t)i * m->columns * m->parts;
    const double error = m->row_weights[i] * c->entries->dense->row_error(&c->id, row);
    for (int end = 0; end < 2; end++)
      s->grade_end[end] |= i == s->end_tests[end] && error > bound;
    sum += error;
  }
  return sum <= bound;
}

static idbf_status compress_adaptively(idbf_compressor *c, const idbf_question *q,
                                       idbf_error *error) {
  idbf_samples *s = &c->samples[1 - q->side];
  const int caution = c->method->caution;
  c->id = (idbf_id){.allowance = q->allowance, .noise = c->method->noise, .max_rank = q->max_rank};
  const double surplus = c->surplus + 0.25 * caution;
  int spread = 3 + (int)((double)idbf_min(q->guess, q->count) * (1 + surplus));
  for (bool failed = false;;) {
    const int known = s->count;
    IDBF_TRY(idbf_samples_draw(s, spread, error));
    IDBF_TRY(factor(c, q, s->exhaustive ? 0 : known, error));
    const int rank = c->id.rank;
    /* Past this many samples the entries are no smoother than noise, and the check will tell. */
    const bool last =
        s->exhaustive || rank == q->count || rank == q->max_rank || spread > 16 * q->count + 64;
    if (last || rank + 2 <= s->fitted) {
      c->entries->dense->interpolate(&c->id);
      if (!last) IDBF_TRY(draw_tests(c, q, error));
      if (last || passes_tests(c, s)) {
        c->surplus = failed ? fmin(c->surplus + 0.06, 2) : fmax(c->surplus - 0.005, 0);
        return IDBF_OK;
      }
      failed = true;
    }
    const int wanted = 3 + (int)(rank * (rank + 2 > s->fitted ? 1.4 + surplus : 1 + surplus));
    spread = (int)idbf_max(wanted, s->spread + 1 + spread * (s->round - 1) / 8);
  }
}

static idbf_status compress_as_in_paper(idbf_compressor *c, const idbf_question *q,
                                        idbf_error *error) {
  const idbf_method *method = c->method;
  const int rank = method->fixed_rank ? method->fixed_rank : q->count;
  c->id = (idbf_id){.pivot_ratio = method->id_tolerance * method->id_tolerance, .max_rank = rank};
  IDBF_TRY(idbf_samples_fix(&c->samples[1 - q->side], (int)ceil(method->oversampling * rank),
                            method->sampling == IDBF_SAMPLING_RANDOM, error));
  IDBF_TRY(factor(c, q, 0, error));
  c->entries->dense->interpolate(&c->id);
  return IDBF_OK;
}

idbf_status idbf_compress(idbf_compressor *c, const idbf_question *q, idbf_error *error) {
  IDBF_TRY(idbf_compressor_sample(c, 1 - q->side, q->opposite, q->own, q->count + 8, error));
  return c->method->sampling == IDBF_SAMPLING_ADAPTIVE ? compress_adaptively(c, q, error)
                                                       : compress_as_in_paper(c, q, error);
}
