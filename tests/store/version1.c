/* Files of version 1 load for good, and give the products of their dense matrices.
 *
 * "--write FOLDER" saves the same matrices in the present version, for when there is a new one. */
#include "base/random.h"
#include "check.h"
#include "operator/operator.h"
#include "samples.h"
#include "support.h"

#include <math.h>

enum { MOST = 1024 };

static double complex input(int64_t j) {
  return idbf_random_uniform(1, (uint64_t)j) - 0.5 +
         I * (idbf_random_uniform(2, (uint64_t)j) - 0.5);
}

static double product_error(const sample *s, idbf_operator *op, idbf_mode mode) {
  const int in = mode == IDBF_FORWARD, rank = world_rank();
  double complex x[MOST], y[MOST];
  for (int64_t j = 0; j < s->sizes[in]; j++)
    x[j] = input(j);
  CHECK(idbf_operator_apply(op, mode, 1, x + sample_start(s, in, rank), 0,
                            y + sample_start(s, 1 - in, rank), 0) == IDBF_OK);
  double sums[2] = {0, 0};
  for (int64_t i = sample_start(s, 1 - in, rank); i < sample_start(s, 1 - in, rank + 1); i++) {
    double complex exact = 0;
    for (int64_t j = 0; j < s->sizes[in]; j++)
      exact += (in ? sample_entry(s, i, j) : conj(sample_entry(s, j, i))) * x[j];
    sums[0] += pow(cabs(y[i] - exact), 2), sums[1] += pow(cabs(exact), 2);
  }
  MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return sqrt(sums[0] / sums[1]);
}

/* That the file holds what it is kept for. */
static void check_variety(const sample *s, const idbf_operator *op) {
  CHECK((op->trees[s->kind == CUT_SAMPLE].order.data == NULL) == (s->kind == SYMMETRIC_SAMPLE));
  CHECK(op->trees[0].curve == (s->kind == SYMMETRIC_SAMPLE));
  CHECK(op->factors.shape.symmetric == (s->kind == SYMMETRIC_SAMPLE));
  if (s->kind != CUT_SAMPLE || !CHECK(op->factors.blocks.count == 1)) return;
  const idbf_plan *plan = &idbf_factors_block(&op->factors, 0)->plan;
  CHECK(!plan->whole && idbf_piece_count(plan, IDBF_INNER) >= 4);
}

static void check_sample(sample *s) {
  idbf_operator *op = sample_operator(s, WITH_ALL);
  const idbf_status status = idbf_operator_load(op, sample_path(s));
  if (CHECK_THAT(status == IDBF_OK, "%s", idbf_operator_message(op))) {
    CHECK(s->evaluated == IDBF_PROBES * IDBF_PROBES);
    check_variety(s, op);
    CHECK_AT_MOST(product_error(s, op, IDBF_FORWARD), s->tolerance);
    CHECK_AT_MOST(product_error(s, op, IDBF_ADJOINT), s->tolerance);
    double complex diagonal[MOST];
    const int64_t first = sample_start(s, 0, world_rank());
    if (s->kind != CUT_SAMPLE && CHECK(idbf_operator_get_diagonal(op, diagonal) == IDBF_OK))
      for (int64_t i = first; i < sample_start(s, 0, world_rank() + 1); i++)
        CHECK(diagonal[i - first] == sample_entry(s, i, i));
    CHECK(idbf_operator_save(op, scratch_path("again")) == IDBF_OK);
    CHECK(same_content(scratch_path("again"), sample_path(s)));
  }
  idbf_operator_destroy(&op);
  file_content content = read_content(sample_path(s));
  const uint64_t checksum = content.words[content.bytes ? 2 : 0];
  repair_content(&content);
  CHECK_THAT(content.bytes && content.words[2] == checksum, "the documented checksum differs");
  free(content.words);
}

static void write_sample(sample *s, const char *folder) {
  char path[PATH_SIZE];
  (void)snprintf(path, sizeof path, "%s/%s.idbf", folder, s->name);
  idbf_operator *op = sample_operator(s, WITH_ALL);
  CHECK(idbf_operator_build(op) == IDBF_OK && idbf_operator_save(op, path) == IDBF_OK);
  idbf_operator_destroy(&op);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  scratch_create();
  for (sample_kind kind = 0; kind < SAMPLES; kind++) {
    sample s = sample_of(kind);
    if (argc == 3 && strcmp(argv[1], "--write") == 0)
      write_sample(&s, argv[2]);
    else
      check_sample(&s);
  }
  scratch_remove();
  return check_finish();
}
