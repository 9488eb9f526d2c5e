/* ButterflyPACK 4.1 as a contender, through its C interface in double complex. Its indices are ints
 * that start at 1, and it takes every argument by address. */
#include "contender.h"

#include "base/memory.h"

#include <complex.h>
#include <limits.h>
#include <string.h>
#include <zBPACK_wrapper.h>

/* A cluster tree over the rows or the columns. */
typedef struct side {
  F2Cptr matrix, mesh, kernel, statistics;
  int *order;     /* order[i] - 1 is the point at place i of the tree */
  int count;      /* places on this rank */
  int64_t *index; /* their points */
} side;

struct contender {
  problem *matrix;
  bool butterfly; /* else hierarchical, and `rows` is all of it */
  F2Cptr options, ranks;
  side rows, cols;
  F2Cptr factors, mesh, kernel, statistics; /* of a butterfly */
  idbf_complex scale;                       /* its sweep needs a unit diagonal */
  idbf_buffer indices;
  int64_t entries;
  int products;
};

/* ---- Settings ---- */

static void set_option(contender *self, const char *name, double value) {
  static const char *const real[] = {"tol_comp",    "tol_itersol",       "tol_rand",  "tol_Rdetect",
                                     "sample_para", "sample_para_outer", "near_para", NULL};
  static const char *const whole[] = {
      "Nmin_leaf",  "knn",         "elem_extract", "pat_comp", "forwardN15flag",
      "xyzsort",    "LRlevel",     "format",       "ILU",      "RecLR_leaf",
      "BACA_Batch", "iter_solver", "precon",       "cpp",      "verbosity",
      "nogeo",      NULL};
  int integer = (int)value;
  void *typed = NULL;
  for (int i = 0; real[i]; i++)
    if (strcmp(name, real[i]) == 0) typed = &value;
  for (int i = 0; whole[i]; i++)
    if (strcmp(name, whole[i]) == 0) typed = &integer;
  if (!typed) fail(BAD_INPUT, "-settings: unknown option '%s'", name);
  z_c_bpack_setoption(&self->options, name, typed);
}

static void apply_settings(contender *self, const char *settings) {
  char *copy = allocate((int64_t)strlen(settings) + 1, 1), *rest = NULL;
  memcpy(copy, settings, strlen(settings) + 1);
  for (char *name = strtok_r(copy, ",", &rest); name; name = strtok_r(NULL, ",", &rest)) {
    char *equals = strchr(name, '=');
    if (!equals) fail(BAD_INPUT, "-settings: '%s' is not name=value", name);
    *equals = '\0';
    set_option(self, name, option_real(&(option_entry){name, equals + 1, NULL}, -1, 1e6));
  }
  free(copy);
}

/* Butterflies on all levels, no reordering of points that are in order, and the sweep. */
static void set_defaults(contender *self, double tolerance) {
  set_option(self, "cpp", 1);
  set_option(self, "verbosity", -1);
  set_option(self, "tol_comp", tolerance);
  set_option(self, "LRlevel", 100);
  set_option(self, "xyzsort", self->matrix->kind == PROBLEM_NUFFT ? 1 : 0);
  set_option(self, "elem_extract", 2); /* blocks, without communication */
  set_option(self, "Nmin_leaf", self->butterfly ? 16 : 32);
  if (self->butterfly) return;
  set_option(self, "knn", 10);
  set_option(self, "near_para", 0.01);
  set_option(self, "format", 2);
  set_option(self, "ILU", 1);
  set_option(self, "precon", 3);
}

/* ---- Entries ---- */

/* A butterfly asks for places in its trees, and a hierarchical matrix for points. */
static int64_t point_of(const contender *self, const side *tree, int asked) {
  return (self->butterfly ? tree->order[asked - 1] : asked) - 1;
}

/* A butterfly marks the column by a minus sign, and may name it first. */
static void one_entry(int *first, int *second, idbf_complex *value, C2Fptr context) {
  contender *self = context;
  const int64_t row = point_of(self, &self->rows, *first > 0 ? *first : *second);
  const int64_t col = point_of(self, &self->cols, abs(*first > 0 ? *second : *first));
  if (self->matrix->scalar)
    *value = self->matrix->scalar(self->matrix, row, col);
  else if (problem_entries(1, 1, &row, &col, value, self->matrix) != 0)
    MPI_Abort(MPI_COMM_WORLD, FAILED);
  if (!self->butterfly) *value *= self->scale;
  self->entries++;
}

static void fill_block(contender *self, int m, int n, const int *rows, const int *cols,
                       idbf_complex *out) {
  idbf_error error = {0};
  int64_t *indices = IDBF_RESERVE(&self->indices, int64_t, m + n, &error);
  for (int i = 0; indices && i < m; i++)
    indices[i] = point_of(self, &self->rows, rows[i]);
  for (int j = 0; indices && j < n; j++)
    indices[m + j] = point_of(self, &self->cols, cols[j]);
  if (!indices || problem_entries(m, n, indices, indices + m, out, self->matrix) != 0)
    MPI_Abort(MPI_COMM_WORLD, FAILED);
  for (int64_t i = 0; !self->butterfly && i < (int64_t)m * n; i++)
    out[i] *= self->scale;
  self->entries += (int64_t)m * n;
}

/* Block b has heights[b] rows and widths[b] columns, and is wanted by the rank in the third column
 * of row grids[b] of the table `owners`. Only this rank's blocks have room in `out`. */
static void many_blocks(int *blocks, int *all_rows, int *all_cols, int64_t *all_entries, int *rows,
                        int *cols, idbf_complex *out, int *heights, int *widths, int *grids,
                        int *grid_count, int *owners, C2Fptr context) {
  (void)all_rows, (void)all_cols, (void)all_entries;
  const int rank = world_rank();
  for (int b = 0; b < *blocks; b++) {
    const int64_t size = (int64_t)heights[b] * widths[b];
    if (size > 0 && owners[2 * *grid_count + grids[b]] == rank) {
      fill_block(context, heights[b], widths[b], rows, cols, out);
      out += size;
    }
    rows += heights[b];
    cols += widths[b];
  }
}

/* ---- The contender ---- */

contender *contender_create(problem *matrix, double tolerance, const char *settings) {
  if (matrix->n > INT_MAX / 2) fail(BAD_INPUT, "-n is too large for the peer's indices");
  contender *self = allocate(1, sizeof *self);
  self->matrix = matrix;
  self->butterfly = matrix->kind != PROBLEM_EFIE;
  problem_gather_points(matrix);
  const int64_t middle = matrix->n / 2;
  idbf_complex diagonal = 1;
  if (!self->butterfly && problem_entries(1, 1, &middle, &middle, &diagonal, matrix) != 0)
    fail(FAILED, "the diagonal could not be computed");
  self->scale = 1 / diagonal;

  int size = world_size(), *members = allocate(size, sizeof *members);
  MPI_Fint comm = MPI_Comm_c2f(MPI_COMM_WORLD);
  for (int rank = 0; rank < size; rank++)
    members[rank] = rank;
  z_c_bpack_createptree(&size, members, &comm, &self->ranks);
  free(members);
  z_c_bpack_createoption(&self->options);
  set_defaults(self, tolerance);
  if (settings) apply_settings(self, settings);
  return self;
}

static void plant_tree(contender *self, side *tree, double *points) {
  int n = (int)self->matrix->n, given_levels = 0, no_neighbours = 0, leaves[1] = {n};
  tree->order = allocate(n, sizeof *tree->order);
  z_c_bpack_createstats(&tree->statistics);
  z_c_bpack_construct_init(&n, &self->matrix->dim, points, &no_neighbours, &given_levels, leaves,
                           tree->order, &tree->count, &tree->matrix, &self->options,
                           &tree->statistics, &tree->mesh, &tree->kernel, &self->ranks, NULL, NULL,
                           self);
  tree->index = allocate(tree->count, sizeof *tree->index);
  for (int place = 1, point; place <= tree->count; place++) {
    z_c_bpack_new2old(&tree->mesh, &place, &point);
    tree->index[place - 1] = point - 1;
  }
}

static void build_butterfly(contender *self) {
  int n = (int)self->matrix->n, own_rows, own_cols, no_neighbours = 0;
  plant_tree(self, &self->cols, self->matrix->sources);
  z_c_bpack_createstats(&self->statistics);
  z_c_bf_construct_init(&n, &n, &own_rows, &own_cols, &no_neighbours, &no_neighbours,
                        &self->rows.mesh, &self->cols.mesh, &self->factors, &self->options,
                        &self->statistics, &self->mesh, &self->kernel, &self->ranks, NULL, NULL,
                        self);
  if (over_ranks(MPI_MAX, own_rows != self->rows.count || own_cols != self->cols.count) > 0)
    fail(FAILED, "the peer shares its butterfly and its trees differently among these ranks");
  z_c_bf_construct_element_compute(&self->factors, &self->options, &self->statistics, &self->mesh,
                                   &self->kernel, &self->ranks, one_entry, many_blocks, self);
}

void contender_build(contender *self) {
  side *tree = &self->rows;
  plant_tree(self, tree, self->matrix->targets);
  if (self->butterfly)
    build_butterfly(self);
  else
    z_c_bpack_construct_element_compute(&tree->matrix, &self->options, &tree->statistics,
                                        &tree->mesh, &tree->kernel, &self->ranks, one_entry,
                                        many_blocks, self);
}

layout contender_rows(const contender *self) {
  return (layout){self->rows.count, self->rows.index};
}

layout contender_cols(const contender *self) {
  return self->butterfly ? (layout){self->cols.count, self->cols.index} : contender_rows(self);
}

static void scaled_product(const char *mode, int *inputs, int *outputs, int *count,
                           const idbf_complex *x, idbf_complex *y, C2Fptr context) {
  contender *self = context;
  z_c_bpack_mult(mode, x, y, inputs, outputs, count, &self->rows.matrix, &self->options,
                 &self->rows.statistics, &self->ranks);
  self->products++;
}

static void sweep(const char *mode, int *inputs, int *outputs, int *count, const idbf_complex *b,
                  idbf_complex *x, C2Fptr context) {
  contender *self = context;
  z_c_bpack_inv_mult(mode, b, x, inputs, outputs, count, &self->rows.matrix, &self->options,
                     &self->rows.statistics, &self->ranks);
}

static void rescale(int64_t count, idbf_complex factor, idbf_complex *x) {
  for (int64_t i = 0; i < count; i++)
    x[i] *= factor;
}

void contender_apply(contender *self, int count, const idbf_complex *x, idbf_complex *y) {
  if (self->butterfly) {
    z_c_bf_mult("N", x, y, &self->cols.count, &self->rows.count, &count, &self->factors,
                &self->options, &self->statistics, &self->ranks);
    return;
  }
  scaled_product("N", &self->rows.count, &self->rows.count, &count, x, y, self);
  rescale((int64_t)self->rows.count * count, 1 / self->scale, y);
}

int contender_solve(contender *self, double tolerance, idbf_complex *b, idbf_complex *x) {
  enum { RESTART = 30 }; /* fixed in its GMRES, which begins each cycle with one more product */
  side *tree = &self->rows;
  int one = 1;
  F2Cptr callbacks = NULL;
  set_option(self, "tol_itersol", tolerance);
  z_c_bpack_factor(&tree->matrix, &self->options, &tree->statistics, &self->ranks, &tree->mesh);
  self->products = 0;
  z_c_bpack_iter_usermatvec_precon(x, b, &tree->count, &one, &self->options, &tree->statistics,
                                   &self->ranks, &callbacks, scaled_product, sweep, self);
  z_c_bpack_deletekernelquant(&callbacks);
  rescale(tree->count, self->scale, x);
  return self->products - (self->products + RESTART) / (RESTART + 1);
}

void contender_report(contender *self, FILE *report) {
  F2Cptr *statistics = self->butterfly ? &self->statistics : &self->rows.statistics;
  int major, minor, patch;
  char version[40];
  double megabytes, rank; /* its megabyte has 1,024,000 bytes */
  z_c_bpack_getversionnumber(&major, &minor, &patch);
  (void)snprintf(version, sizeof version, "%d.%d.%d", major, minor, patch);
  z_c_bpack_getstats(statistics, "Mem_Fill", &megabytes);
  z_c_bpack_getstats(statistics, "Rank_max", &rank);
  report_word(report, "code", "ButterflyPACK");
  report_word(report, "version", version);
  report_number(report, "factor_bytes", over_ranks(MPI_SUM, 1024e3 * megabytes));
  report_number(report, "factor_bytes_max_rank", over_ranks(MPI_MAX, 1024e3 * megabytes));
  report_number(report, "max_rank", over_ranks(MPI_MAX, rank));
  report_number(report, "entries_evaluated", over_ranks(MPI_SUM, (double)self->entries));
}

static void fell_tree(side *tree) {
  z_c_bpack_delete(&tree->matrix);
  z_c_bpack_deletemesh(&tree->mesh);
  z_c_bpack_deletekernelquant(&tree->kernel);
  z_c_bpack_deletestats(&tree->statistics);
  free(tree->order);
  free(tree->index);
}

void contender_destroy(contender *self) {
  if (self->butterfly) {
    z_c_bf_deletebf(&self->factors);
    z_c_bpack_deletemesh(&self->mesh);
    z_c_bpack_deletekernelquant(&self->kernel);
    z_c_bpack_deletestats(&self->statistics);
    fell_tree(&self->cols);
  }
  fell_tree(&self->rows);
  z_c_bpack_deleteoption(&self->options);
  z_c_bpack_deleteproctree(&self->ranks);
  idbf_buffer_free(&self->indices);
  free(self);
}
