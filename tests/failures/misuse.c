/* Bad kernels, arguments and orders of calls, mostly on the last rank alone, and matrices that
 * cannot meet their limits. Every rank gets the same error, and the operator stays usable. */
#include "base/memory.h"
#include "base/random.h"
#include "check.h"
#include "core/problem.h"
#include "ledger.h"
#include "store/support.h"

#include <math.h>
#include <stdlib.h>

enum { MOST = 4096 };

static bool last;
static idbf_complex x[MOST], y[MOST];

#define EXPECT_OK(call) EXPECT(call, op, IDBF_OK, "")
#define EXPECT_ARGUMENT(call, text) EXPECT(call, op, IDBF_ERROR_ARGUMENT, text)
#define EXPECT_STATE(call, text) EXPECT(call, op, IDBF_ERROR_STATE, text)

/* ---- Kernels ---- */

typedef struct faulty {
  const problem *p;
  int64_t calls, entries;
  int64_t bad_call; /* which returns an error, or if `value` is not zero has that entry */
  /* The same by a hash of its rows and columns, since the rank that makes a call may vary. */
  uint64_t bad_hash;
  idbf_list *hashes; /* of the calls so far, or null */
  double value;
  bool in_floats;
} faulty;

static int faulty_kernel(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                         idbf_complex *out, void *context) {
  faulty *f = context;
  uint64_t hash = 0;
  for (int64_t k = 0; k < m + n; k++)
    hash = idbf_random_bits(hash + 1, (uint64_t)(k < m ? rows[k] : ~cols[k - m]));
  uint64_t *noted = f->hashes ? IDBF_APPEND(f->hashes, uint64_t, 1, &(idbf_error){0}) : NULL;
  if (noted) *noted = hash;
  for (int64_t k = 0; k < m * n; k++, f->entries++) {
    const double complex entry = problem_entry(f->p, rows[k % m], cols[k / m]);
    volatile const float parts[2] = {(float)creal(entry), (float)cimag(entry)};
    out[k] = f->in_floats ? parts[0] + I * parts[1] : entry;
  }
  if (f->calls++ != f->bad_call && hash != f->bad_hash) return 0;
  ((double *)out)[f->calls % (2 * m * n)] = f->value;
  return f->value == 0 ? 42 : 0;
}

static void expect_fault(idbf_status status, idbf_operator *op, const faulty *f) {
  EXPECT(status, op, f->value == 0 ? IDBF_ERROR_KERNEL : IDBF_ERROR_NOT_FINITE,
         f->value == 0     ? "returned 42"
         : isnan(f->value) ? "is NaN"
                           : "is infinite");
}

static idbf_status run_faulty(idbf_operator *op, idbf_sweep *sweep, faulty *f, uint64_t bad_hash) {
  f->bad_hash = bad_hash;
  return sweep ? idbf_sweep_setup(sweep) : idbf_operator_build(op);
}

static void note_calls(idbf_operator *op, idbf_sweep *sweep, faulty *f, idbf_list *hashes) {
  hashes->count = 0;
  f->hashes = hashes;
  EXPECT_OK(run_faulty(op, sweep, f, 0));
  f->hashes = NULL;
}

/* Fails at calls from the first to the last of those that the last rank made in a good run. One
 * that all ranks make fails on the last only. */
static void fail_throughout(idbf_operator *op, idbf_sweep *sweep, faulty *f,
                            const idbf_list *hashes) {
  enum { TRIES = 18 };
  static const double values[3] = {0, NAN, -INFINITY};
  const uint64_t *own = IDBF_ITEMS(hashes, uint64_t);
  for (int i = 0; i <= TRIES; i++) {
    uint64_t hash = last && own ? own[(hashes->count - 1) * i / TRIES] : 0;
    MPI_Bcast(&hash, 1, MPI_UINT64_T, world_size() - 1, MPI_COMM_WORLD);
    for (int64_t k = 0; !last && own && k < hashes->count; k++)
      if (own[k] == hash) hash = 0;
    f->value = values[i % 3];
    expect_fault(run_faulty(op, sweep, f, hash), op, f);
  }
  EXPECT_OK(run_faulty(op, sweep, f, 0));
}

static void test_kernel_faults(problem p) {
  problem_init(&p);
  faulty f = {.p = &p, .bad_call = -1};
  idbf_list hashes = {0};
  idbf_operator *op = NULL;
  for (int counting = 1; counting >= 0; counting--) {
    idbf_operator_destroy(&op);
    op = problem_operator(&p, MPI_COMM_WORLD);
    idbf_operator_set_kernel(op, faulty_kernel, &f);
    idbf_operator_set_check_rows(op, 32);
    if (counting) note_calls(op, NULL, &f, &hashes);
  }
  fail_throughout(op, NULL, &f, &hashes);
  f.bad_call = last ? f.calls : -1;
  expect_fault(idbf_operator_check(op, 8, NULL), op, &f);
  f.bad_call = last ? f.calls : -1;
  expect_fault(idbf_operator_exact_rows(op, 1, (int64_t[]){3}, 1, x, 0, y), op, &f);
  EXPECT_OK(idbf_operator_check(op, 64, NULL));
  if (p.format == IDBF_FORMAT_HIERARCHICAL && world_size() > 1) {
    idbf_sweep *sweep;
    EXPECT_OK(idbf_sweep_create(op, &sweep));
    idbf_sweep_set_group_size(sweep, 1);
    note_calls(op, sweep, &f, &hashes);
    fail_throughout(op, sweep, &f, &hashes);
    idbf_sweep_destroy(&sweep);
  }
  idbf_list_free(&hashes);
  idbf_operator_destroy(&op);
  problem_free(&p);
}

/* ---- Arguments ---- */

/* Gives setting `number` a value that is bad, or else the default or another. Returns its name. */
static const char *set(idbf_operator *op, int number, bool bad, bool other, idbf_status *status) {
  const int choice = bad ? -1 : other;
  const double fraction = bad ? NAN : other * 1e-3;
  char label[1025] = "";
  for (int i = 0; i < (bad ? 1024 : other); i++)
    label[i] = 'x';
#define SETTING(index, name, setter, value)                                                        \
  if (number == (index)) return *status = idbf_operator_set_##setter(op, value), (name)
  SETTING(0, "tolerance", tolerance, 1e-3 + fraction);
  SETTING(1, "format", format, (idbf_format)choice);
  SETTING(2, "ordering", ordering, (idbf_ordering)choice);
  SETTING(3, "memory limit", memory_limit, choice * INT64_C(1000000000));
  SETTING(4, "check", check_rows, 256 * (choice + 1));
  SETTING(5, "leaf size", leaf_size, choice);
  SETTING(6, "sampling", sampling, (idbf_sampling)choice);
  SETTING(7, "fixed rank", fixed_rank, choice);
  SETTING(8, "tolerance of an ID", id_tolerance, fraction);
  SETTING(9, "oversampling", oversampling, 1 + fraction);
  SETTING(10, "label", label, label);
  if (bad) return NULL;
  SETTING(11, "seed", seed, other);
  SETTING(12, "symmetry", symmetric, other);
  SETTING(13, "checking products", apply_checks, !other);
  return NULL;
}

static void test_settings(problem *p) {
  idbf_operator *op = problem_operator(p, MPI_COMM_WORLD);
  idbf_status status = IDBF_OK;
  for (int bad = 1; bad >= (world_size() == 1); bad--) {
    const char *name;
    for (int number = 0; (name = set(op, number, bad, last, &status)); number++) {
      CHECK(status == (bad ? IDBF_ERROR_ARGUMENT : IDBF_OK));
      if (!last) set(op, number, false, false, &status);
      EXPECT_ARGUMENT(idbf_operator_build(op), name);
      set(op, number, false, false, &status);
    }
  }
  EXPECT_OK(idbf_operator_build(op));
  idbf_operator_destroy(&op);
}

static void test_points(problem *p) {
  idbf_operator *op = problem_operator(p, MPI_COMM_WORLD);
  double points[4] = {0, 1, 2, 3};
  const double bad_values[3] = {NAN, INFINITY, -1e200};
  for (int i = 0; i < 3; i++) {
    points[1] = last ? bad_values[i] : 1;
    idbf_operator_set_sources(op, 2, 1, points);
    EXPECT(idbf_operator_build(op), op, IDBF_ERROR_NOT_FINITE, "source");
  }
  points[1] = 1;
  idbf_operator_set_sources(op, last ? -1 : 2, 1, points);
  EXPECT_ARGUMENT(idbf_operator_build(op), "negative");
  idbf_operator_set_sources(op, 1, last ? 4 : 1, points);
  EXPECT_ARGUMENT(idbf_operator_build(op), "1, 2 or 3");
  EXPECT(idbf_operator_set_sources(op, IDBF_MAX_SIZE + 1, 1, points), op, IDBF_ERROR_LIMIT, "2^36");
  idbf_operator_set_sources(op, IDBF_MAX_SIZE / world_size(), 1, NULL);
  idbf_operator_set_memory_limit(op, INT64_C(1) << 33);
  EXPECT(idbf_operator_build(op), op, IDBF_ERROR_LIMIT, "memory limit");
  if (world_size() > 1) {
    idbf_operator_set_sources(op, IDBF_MAX_SIZE, 1, NULL);
    EXPECT(idbf_operator_build(op), op, IDBF_ERROR_LIMIT, "2^36");
    idbf_operator_set_sources(op, 2, 1 + last, points);
    EXPECT_ARGUMENT(idbf_operator_build(op), "dimension");
    idbf_operator_set_sources(op, 2, 1, last ? NULL : points);
    EXPECT_ARGUMENT(idbf_operator_build(op), "null on some");
  }
  idbf_operator_set_sources(op, 2, 1, points);
  idbf_operator_set_format(op, IDBF_FORMAT_HIERARCHICAL);
  EXPECT_ARGUMENT(idbf_operator_build(op), "square");
  idbf_operator_set_format(op, IDBF_FORMAT_BUTTERFLY);
  EXPECT_OK(idbf_operator_build(op));
  idbf_operator_destroy(&op);
}

static idbf_status apply(idbf_operator *op, idbf_sweep *sweep, int mode, int64_t count,
                         const idbf_complex *in, int64_t stride) {
  return sweep ? idbf_sweep_apply(sweep, (idbf_mode)mode, count, in, stride, y, MOST / 2)
               : idbf_operator_apply(op, (idbf_mode)mode, count, in, stride, y, MOST / 2);
}

static void test_vectors(idbf_operator *op, idbf_sweep *sweep) {
  EXPECT_ARGUMENT(apply(op, sweep, last ? 3 : 0, 1, x, 0), "mode");
  EXPECT_ARGUMENT(apply(op, sweep, 0, last ? -1 : 1, x, 0), "negative");
  EXPECT_ARGUMENT(apply(op, sweep, 0, 1, last ? NULL : x, 0), "null");
  EXPECT_ARGUMENT(apply(op, sweep, 0, 1, last ? y : x, 0), "overlap");
  EXPECT_ARGUMENT(apply(op, sweep, 0, 2, x, last ? 1 : MOST / 2), "leading dimension");
  if (world_size() > 1) {
    EXPECT_ARGUMENT(apply(op, sweep, last, 1, x, 0), "differs");
    EXPECT_ARGUMENT(apply(op, sweep, 0, 1 + last, x, MOST / 2), "differs");
  }
  EXPECT_OK(apply(op, sweep, 0, 2, x, MOST / 2));
}

static void test_sweep(idbf_operator *op) {
  idbf_sweep *sweep;
  EXPECT_ARGUMENT(idbf_sweep_create(op, last ? NULL : &sweep), "null");
  EXPECT_OK(idbf_sweep_create(op, &sweep));
  EXPECT_STATE(apply(op, sweep, 0, 1, x, 0), "not set up");
  idbf_sweep_set_shift(sweep, last ? NAN : 0, 0);
  EXPECT_ARGUMENT(idbf_sweep_setup(sweep), "finite");
  idbf_sweep_set_shift(sweep, last, 0);
  if (world_size() > 1) EXPECT_ARGUMENT(idbf_sweep_setup(sweep), "differ");
  idbf_sweep_set_shift(sweep, -7, 3); /* minus an entry of the diagonal */
  EXPECT(idbf_sweep_setup(sweep), op, IDBF_ERROR_NOT_FINITE, "diagonal without zeros");
  idbf_sweep_set_shift(sweep, 0, 0);
  EXPECT_OK(idbf_sweep_setup(sweep));
  test_vectors(op, sweep);
  idbf_sweep_destroy(&sweep);
  idbf_sweep_destroy(&sweep);
}

static void test_order_of_calls(problem *p) {
  idbf_operator *op = NULL;
  idbf_sweep *sweep;
  faulty f = {.p = p, .bad_call = -1};
  CHECK(idbf_operator_create(MPI_COMM_NULL, &op) == IDBF_ERROR_ARGUMENT);
  CHECK(idbf_operator_create(MPI_COMM_WORLD, last ? NULL : &op) == IDBF_ERROR_ARGUMENT && !op);
  CHECK(idbf_operator_build(NULL) == IDBF_ERROR_ARGUMENT);
  CHECK(idbf_operator_create(MPI_COMM_WORLD, &op) == IDBF_OK);
  if (!last) idbf_operator_set_kernel(op, faulty_kernel, &f);
  idbf_operator_set_format(op, IDBF_FORMAT_HIERARCHICAL);
  idbf_operator_set_targets(op, 20, 1, NULL);
  EXPECT_STATE(idbf_operator_build(op), "kernel");
  idbf_operator_set_kernel(op, faulty_kernel, &f);
  idbf_operator_set_format(op, IDBF_FORMAT_BUTTERFLY);
  EXPECT_STATE(idbf_operator_build(op), "sources");
  idbf_operator_set_format(op, IDBF_FORMAT_HIERARCHICAL);
  EXPECT_STATE(apply(op, NULL, 0, 1, x, 0), "not built");
  EXPECT_STATE(idbf_operator_get_diagonal(op, y), "not built");
  EXPECT_STATE(idbf_operator_check(op, 1, NULL), "not built");
  EXPECT_STATE(idbf_operator_profile(op, 1), "not built");
  EXPECT_STATE(idbf_sweep_create(op, &sweep), "built");
  CHECK(idbf_operator_get_size(op, NULL, NULL) == IDBF_ERROR_STATE);
  EXPECT_OK(idbf_operator_build(op));
  EXPECT_STATE(idbf_operator_build(op), "built already");
  EXPECT_STATE(idbf_operator_set_tolerance(op, 0.1), "fixed");
  test_vectors(op, NULL);
  EXPECT_ARGUMENT(idbf_operator_apply_real(op, IDBF_FORWARD, 1, (double *)x, 0, (double *)y, 0),
                  "real");
  EXPECT_ARGUMENT(idbf_operator_get_diagonal(op, last ? NULL : y), "null");
  EXPECT_ARGUMENT(idbf_operator_check(op, !last, NULL), "at least one");
  EXPECT_ARGUMENT(idbf_operator_profile(op, !last), "at least 1");
  EXPECT_ARGUMENT(idbf_operator_exact_rows(op, 1, (int64_t[]){-last}, 1, x, 0, y), "no row -1");
  if (world_size() > 1) {
    EXPECT_ARGUMENT(idbf_operator_check(op, 1 + last, NULL), "differs");
    EXPECT_ARGUMENT(idbf_operator_exact_rows(op, 1, (int64_t[]){last}, 1, x, 0, y), "differ");
  }
  test_sweep(op);
  idbf_operator_destroy(&op);
  idbf_operator_destroy(&op);
}

/* ---- Limits. Entries evaluated stand for time. ---- */

static int random_kernel(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                         double *out, void *context) {
  for (int64_t j = 0; j < n; j++)
    for (int64_t i = 0; i < m; i++)
      *out++ = idbf_random_uniform((uint64_t)rows[i], (uint64_t)cols[j]) - 0.5;
  *(int64_t *)context += m * n;
  return 0;
}

static void test_incompressible(idbf_format format, int64_t size, int64_t limit, const char *text) {
  idbf_operator *op;
  int64_t entries = 0;
  CHECK(idbf_operator_create(MPI_COMM_WORLD, &op) == IDBF_OK);
  idbf_operator_set_targets(op, size / world_size(), 1, NULL);
  idbf_operator_set_sources(op, size / world_size(), 1, NULL);
  idbf_operator_set_real_kernel(op, random_kernel, &entries);
  idbf_operator_set_format(op, format);
  idbf_operator_set_memory_limit(op, limit / world_size());
  EXPECT(idbf_operator_build(op), op, IDBF_ERROR_LIMIT, text);
  MPI_Allreduce(MPI_IN_PLACE, &entries, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  CHECK_AT_MOST((double)entries, 0.02 * 200000 * (double)size);
  idbf_operator_destroy(&op);
}

/* A tolerance below the noise costs little more than one just above it. */
static void test_noise(problem p) {
  problem_init(&p);
  int64_t entries[2];
  for (int tight = 0; tight < 2; tight++) {
    faulty f = {.p = &p, .bad_call = -1, .in_floats = true};
    idbf_operator *op = problem_operator(&p, MPI_COMM_WORLD);
    idbf_operator_set_kernel(op, faulty_kernel, &f);
    idbf_operator_set_tolerance(op, tight ? 1e-12 : 1e-6);
    EXPECT(idbf_operator_build(op), op, tight ? IDBF_MISSED_TOLERANCE : IDBF_OK,
           tight ? "rounding noise" : "");
    double error = 1;
    CHECK(idbf_operator_get_statistic(op, IDBF_STAT_ERROR, &error) == IDBF_OK);
    CHECK_AT_MOST(error, 1e-6);
    MPI_Allreduce(&f.entries, entries + tight, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
    idbf_operator_destroy(&op);
  }
  CHECK_AT_MOST((double)entries[1] / (double)entries[0], 2.5);
  problem_free(&p);
}

int main(int argc, char **argv) {
  idbf_operator *early;
  CHECK(idbf_operator_create(MPI_COMM_WORLD, &early) == IDBF_ERROR_STATE);
  MPI_Init(&argc, &argv);
  last = world_rank() == world_size() - 1;
  problem p = {HELMHOLTZ, CURVE, {60, 60}, 2, IDBF_FORMAT_BUTTERFLY, 1e-3, 0, {0}};
  problem_init(&p);
  test_settings(&p);
  const int held = ledger_held();
  test_points(&p);
  test_order_of_calls(&p);
  problem_free(&p);
  test_kernel_faults(
      (problem){FOURIER, SHUFFLED, {600, 600}, 1, IDBF_FORMAT_BUTTERFLY, 1e-3, 0, {0}});
  test_kernel_faults(
      (problem){SKEWED, SHUFFLED, {400, 400}, 2, IDBF_FORMAT_HIERARCHICAL, 1e-3, 0, {0}});
  test_incompressible(IDBF_FORMAT_BUTTERFLY, 200000, INT64_C(4) << 30, "memory limit");
  test_incompressible(IDBF_FORMAT_HIERARCHICAL, 200000, INT64_C(4) << 30, "memory limit");
  test_incompressible(IDBF_FORMAT_BUTTERFLY, 900, 2000000, "have grown to");
  test_noise((problem){FOURIER, GRID, {4000, 4000}, 1, IDBF_FORMAT_BUTTERFLY, 1e-6, 0, {0}});
  test_noise((problem){HELMHOLTZ, CURVE, {3000, 3000}, 2, IDBF_FORMAT_HIERARCHICAL, 1e-6, 0, {0}});
  CHECK(ledger_held() == held);
  return check_finish();
}
