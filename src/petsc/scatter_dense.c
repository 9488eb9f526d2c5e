/* The dense solver: the exact matrix, block-cyclic over the ranks, and ScaLAPACK's LU. */
#include "petsc/scatter_solver.h"
#include "scatter/sum.h"

#include <inttypes.h>
#include <limits.h>

/* ScaLAPACK installs no header. A Fortran routine takes the length of a text last. */
int Csys2blacs_handle(MPI_Comm comm);
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int *context, const char *order, int rows, int columns);
void Cblacs_gridexit(int context);
void pzgetrf_(const int *m, const int *n, idbf_complex *a, const int *ia, const int *ja,
              const int *desca, int *pivots, int *info);
void pzgetrs_(const char *trans, const int *n, const int *nrhs, const idbf_complex *a,
              const int *ia, const int *ja, const int *desca, const int *pivots, idbf_complex *b,
              const int *ib, const int *jb, const int *descb, int *info, size_t trans_length);
void pzgemv_(const char *trans, const int *m, const int *n, const idbf_complex *alpha,
             const idbf_complex *a, const int *ia, const int *ja, const int *desca,
             const idbf_complex *x, const int *ix, const int *jx, const int *descx, const int *incx,
             const idbf_complex *beta, idbf_complex *y, const int *iy, const int *jy,
             const int *descy, const int *incy);

enum { BLOCK = 64, BATCH = BLOCK, TIMED_PRODUCTS = 5 };
static const int one = 1;

/* The rows or the columns of the matrix, dealt out in blocks. */
typedef struct axis {
  int ranks, rank;
  int64_t count; /* this rank's */
} axis;

typedef struct dense {
  int size, ld;
  axis rows, columns;
  bool has_grid;
  int handle, context;
  idbf_complex *matrix;
  int *pivots;
  idbf_complex *vectors; /* BATCH of them, on the first column of ranks */
  idbf_complex *whole;   /* one vector on its way between the two layouts */
} dense;

static axis make_axis(int64_t size, int ranks, int rank) {
  const int64_t round = (int64_t)BLOCK * ranks, rest = size % round - (int64_t)BLOCK * rank;
  return (axis){ranks, rank, size / round * BLOCK + idbf_max(0, idbf_min(BLOCK, rest))};
}

static int64_t global_index(const axis *a, int64_t local) {
  return (local / BLOCK * a->ranks + a->rank) * BLOCK + local % BLOCK;
}

typedef struct descriptor {
  int fields[9];
} descriptor;

static descriptor describe(const dense *d, int columns) {
  return (descriptor){{1, d->context, d->size, columns, BLOCK, BLOCK, 0, 0, d->ld}};
}

static void free_dense(void *state) {
  dense *d = state;
  if (d->has_grid) {
    Cblacs_gridexit(d->context);
    Cfree_blacs_system_handle(d->handle);
  }
  free(d->matrix);
  free(d->pivots);
  free(d->vectors);
  free(d->whole);
  free(d);
}

static void solve(idbf_scatter_solver *solver, const idbf_systems *systems) {
  const dense *d = solver->state;
  const idbf_scatter *scatter = solver->scatter;
  const size_t own_bytes = (size_t)scatter->count * sizeof(idbf_complex);
  const int64_t held = d->columns.rank == 0 ? d->rows.count : 0;
  for (int v = 0; v < systems->count; v++) {
    memset(d->whole, 0, (size_t)d->size * sizeof *d->whole);
    memcpy(d->whole + scatter->first, systems->b + v * systems->ldb, own_bytes);
    MPI_Allreduce(MPI_IN_PLACE, d->whole, 2 * d->size, MPI_DOUBLE, MPI_SUM, scatter->team.comm);
    for (int64_t i = 0; i < held; i++)
      d->vectors[i + v * d->ld] = d->whole[global_index(&d->rows, i)];
  }
  const descriptor a = describe(d, d->size), b = describe(d, systems->count);
  int info = 0;
  pzgetrs_("N", &d->size, &systems->count, d->matrix, &one, &one, a.fields, d->pivots, d->vectors,
           &one, &one, b.fields, &info, 1);
  if (info != 0)
    idbf_error_record(&solver->scatter->error, IDBF_ERROR_EXTERNAL, "pzgetrs returned %d", info);
  for (int v = 0; v < systems->count; v++) {
    memset(d->whole, 0, (size_t)d->size * sizeof *d->whole);
    for (int64_t i = 0; i < held; i++)
      d->whole[global_index(&d->rows, i)] = d->vectors[i + v * d->ld];
    MPI_Allreduce(MPI_IN_PLACE, d->whole, 2 * d->size, MPI_DOUBLE, MPI_SUM, scatter->team.comm);
    memcpy(systems->x + v * systems->ldx, d->whole + scatter->first, own_bytes);
    idbf_solver_finish_one(solver, 0, 0, NULL);
  }
}

/* Collective. Deals the matrix out to a grid of ranks that is as square as can be. */
static idbf_status lay_out(idbf_scatter_solver *solver, dense *d) {
  idbf_scatter *scatter = solver->scatter;
  const idbf_team *team = &scatter->team;
  int height = (int)sqrt(team->size);
  while (team->size % height)
    height--;
  d->rows = make_axis(scatter->size, height, team->rank / (team->size / height));
  d->columns = make_axis(scatter->size, team->size / height, team->rank % (team->size / height));
  const double entries = (double)d->rows.count * (double)d->columns.count;
  const double own = entries * sizeof(idbf_complex), memory = (double)idbf_machine_memory();
  double *statistics = solver->statistics, on_machine;
  statistics[IDBF_SCATTER_SOLVER_BYTES] = pow((double)scatter->size, 2) * sizeof(idbf_complex);
  MPI_Allreduce(&own, &statistics[IDBF_SCATTER_SOLVER_BYTES_MAX_RANK], 1, MPI_DOUBLE, MPI_MAX,
                team->comm);
  MPI_Allreduce(&own, &on_machine, 1, MPI_DOUBLE, MPI_SUM, team->machine);
  if (on_machine > 0.9 * memory)
    return idbf_fail(&scatter->error, IDBF_ERROR_LIMIT,
                     "the dense matrix of %" PRId64
                     " unknowns needs %.3g GB of memory on a machine "
                     "that has %.3g GB: use the iterative solver, or more machines",
                     scatter->size, on_machine / 1e9, memory / 1e9);
  if (entries > INT_MAX || scatter->size > INT_MAX / 2)
    return idbf_fail(&scatter->error, IDBF_ERROR_LIMIT,
                     "ScaLAPACK takes fewer than 2^31 entries on a rank, and the dense matrix of "
                     "%" PRId64 " unknowns has %.3g there: use more ranks",
                     scatter->size, entries);
  d->size = (int)scatter->size;
  d->ld = (int)idbf_max(1, d->rows.count);
  return IDBF_OK;
}

static void allocate(dense *d, idbf_error *error) {
  d->matrix = IDBF_NEW(idbf_complex, d->ld * d->columns.count, error);
  d->pivots = IDBF_NEW(int, d->rows.count + BLOCK, error);
  d->vectors = IDBF_NEW_ZEROED(idbf_complex, (int64_t)d->ld * BATCH, error);
  d->whole = IDBF_NEW(idbf_complex, d->size, error);
}

static void fill(const idbf_scatter *scatter, const dense *d) {
  int64_t rows[BLOCK], cols[BLOCK];
  idbf_complex block[BLOCK * BLOCK];
  for (int64_t j = 0; j < d->columns.count; j += BLOCK) {
    const int64_t n =
        idbf_enumerate(global_index(&d->columns, j), d->columns.count - j, BLOCK, cols);
    for (int64_t i = 0; i < d->rows.count; i += BLOCK) {
      const int64_t m = idbf_enumerate(global_index(&d->rows, i), d->rows.count - i, BLOCK, rows);
      scatter->matrix(&scatter->tests, m, n, rows, cols, block);
      for (int64_t c = 0; c < n; c++)
        memcpy(d->matrix + i + (j + c) * d->ld, block + c * m, (size_t)m * sizeof *block);
    }
  }
}

/* Collective. The longest time that a rank has taken since `start`. */
static double seconds_since(const idbf_scatter *scatter, double start) {
  double seconds = MPI_Wtime() - start;
  MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, scatter->team.comm);
  return seconds;
}

static double time_product(const idbf_scatter *scatter, const dense *d) {
  const descriptor a = describe(d, d->size), v = describe(d, 1);
  const idbf_complex alpha = 1, beta = 0;
  double times[TIMED_PRODUCTS];
  for (int64_t i = 0; i < d->rows.count; i++)
    d->vectors[i] = 1;
  for (int done = 0; done < TIMED_PRODUCTS; done++) {
    const double start = MPI_Wtime();
    pzgemv_("N", &d->size, &d->size, &alpha, d->matrix, &one, &one, a.fields, d->vectors, &one,
            &one, v.fields, &one, &beta, d->vectors + d->ld, &one, &one, v.fields, &one);
    const double seconds = seconds_since(scatter, start);
    int place = done;
    for (; place > 0 && times[place - 1] > seconds; place--)
      times[place] = times[place - 1];
    times[place] = seconds;
  }
  return times[TIMED_PRODUCTS / 2];
}

static void factor(idbf_scatter_solver *solver, dense *d) {
  idbf_scatter *scatter = solver->scatter;
  d->context = d->handle = Csys2blacs_handle(scatter->team.comm);
  Cblacs_gridinit(&d->context, "Row", d->rows.ranks, d->columns.ranks);
  d->has_grid = true;
  double start = MPI_Wtime();
  fill(scatter, d);
  solver->statistics[IDBF_SCATTER_SOLVER_FILL_SECONDS] = seconds_since(scatter, start);
  solver->statistics[IDBF_SCATTER_SOLVER_APPLY_SECONDS] = time_product(scatter, d);
  start = MPI_Wtime();
  const descriptor a = describe(d, d->size);
  int info = 0;
  pzgetrf_(&d->size, &d->size, d->matrix, &one, &one, a.fields, d->pivots, &info);
  solver->statistics[IDBF_SCATTER_SOLVER_SETUP_SECONDS] = seconds_since(scatter, start);
  if (info != 0)
    idbf_error_record(&scatter->error, IDBF_ERROR_EXTERNAL, "%s: pzgetrf returned %d",
                      info > 0 ? "the matrix is singular" : "ScaLAPACK failed", info);
}

idbf_status idbf_scatter_solver_create_dense(idbf_scatter *scatter, idbf_scatter_solver **solver) {
  IDBF_TRY(idbf_solver_create(scatter, NULL, solver));
  idbf_scatter_solver *made = *solver;
  dense *d = made->state = IDBF_NEW_ZEROED(dense, 1, &scatter->error);
  made->method = "dense";
  made->preconditioner = "none";
  made->width = BATCH;
  made->solve = solve;
  made->free_state = free_dense;
  IDBF_TRY(idbf_solver_conclude(solver));
  (void)lay_out(made, d);
  IDBF_TRY(idbf_solver_conclude(solver));
  allocate(d, &scatter->error);
  IDBF_TRY(idbf_solver_conclude(solver));
  factor(made, d);
  return idbf_solver_conclude(solver);
}
