#include "problem.h"

#include "base/random.h"

/* Points on an arc, closer together at one end. */
static void locate(PetscInt index, PetscInt count, PetscReal point[2]) {
  const double t = (index + 0.5) / count, angle = 2 * t + t * t / 2;
  point[0] = cos(angle);
  point[1] = sin(angle);
}

static PetscScalar entry(const problem *p, PetscInt row, PetscInt col) {
  PetscReal x[2], y[2];
  locate(row, p->rows, x);
  locate(col, p->cols, y);
  if (!p->helmholtz) return cexp(I * 0.1 * p->rows * (x[0] * y[0] + 0.5 * x[1] * y[1]));
  if (row == col) return 1 + I;
  const double phase = 0.15 * p->rows * hypot(x[0] - y[0], x[1] - y[1]);
  return (p->symmetric ? 1 : 1 + 0.3 * x[0]) * 0.2 * cexp(-I * phase) / sqrt(phase);
}

PetscErrorCode problem_kernel(PetscInt dim, PetscInt m, PetscInt n, const PetscInt *rows,
                              const PetscInt *cols, PetscScalar *out, void *ctx) {
  problem *p = ctx;
  if (p->broken || dim != 2) return PETSC_ERR_LIB;
  p->entries += (int64_t)m * n;
  for (PetscInt j = 0; j < n; j++)
    for (PetscInt i = 0; i < m; i++)
      out[i + m * j] = entry(p, rows[i], cols[j]);
  return 0;
}

static PetscInt start_of(layout how, PetscInt total, int rank, int ranks) {
  if (rank == ranks) return total;
  if (how == ALL_ON_LAST || rank == 0) return 0;
  return how == EVEN ? total * rank / ranks : total * (rank - 1) * (rank - 1) / (ranks * ranks);
}

/* Null for a rank without points. */
static PetscReal *own_points(MPI_Comm comm, layout how, PetscInt total, PetscInt *count) {
  PetscReal *points = NULL;
  int rank, ranks;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &ranks);
  const PetscInt first = start_of(how, total, rank, ranks);
  *count = start_of(how, total, rank + 1, ranks) - first;
  if (*count > 0) MUST(PetscMalloc1(2 * *count, &points));
  for (PetscInt i = 0; i < *count; i++)
    locate(first + i, total, points + 2 * i);
  return points;
}

void problem_create(MPI_Comm comm, problem *p) {
  PetscInt m, n, first;
  PetscScalar *values;
  PetscReal *targets = own_points(comm, p->row_layout, p->rows, &m);
  PetscReal *sources = own_points(comm, p->col_layout, p->cols, &n);
  MUST(MatCreateIDBF(comm, m, n, p->rows, PETSC_DETERMINE, 2, p->no_points ? NULL : targets,
                     p->no_points ? NULL : sources, problem_kernel, p, &p->A));
  MUST(PetscFree(targets));
  MUST(PetscFree(sources));
  MUST(MatIDBFSetTolerance(p->A, 1e-9));
  if (p->helmholtz) MUST(MatIDBFSetFormat(p->A, IDBF_FORMAT_HIERARCHICAL));
  if (p->symmetric) MUST(MatIDBFSetSymmetric(p->A, PETSC_TRUE));

  MUST(MatCreateDense(comm, m, n, p->rows, p->cols, NULL, &p->dense));
  MUST(MatGetOwnershipRange(p->dense, &first, NULL));
  MUST(MatDenseGetArrayWrite(p->dense, &values));
  for (PetscInt j = 0; j < p->cols; j++)
    for (PetscInt i = 0; i < m; i++)
      values[i + m * j] = entry(p, first + i, j);
  MUST(MatDenseRestoreArrayWrite(p->dense, &values));
  MUST(assemble(p->dense));
}

void problem_destroy(problem *p) {
  MUST(MatDestroy(&p->A));
  MUST(MatDestroy(&p->dense));
}

PetscErrorCode assemble(Mat A) {
  const PetscErrorCode code = MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY);
  return code ? code : MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY);
}

void fill_randomly(Vec v, uint64_t seed) {
  PetscInt first, end;
  PetscScalar *values;
  MUST(VecGetOwnershipRange(v, &first, &end));
  MUST(VecGetArrayWrite(v, &values));
  for (PetscInt i = first; i < end; i++)
    values[i - first] = (0.5 + idbf_random_uniform(seed, 2 * i)) *
                        cexp(2 * I * PETSC_PI * idbf_random_uniform(seed, 2 * i + 1));
  MUST(VecRestoreArrayWrite(v, &values));
}

Mat random_block(Vec model, PetscInt columns) {
  PetscInt rows;
  Mat block;
  MUST(VecGetLocalSize(model, &rows));
  MUST(MatCreate(PetscObjectComm((PetscObject)model), &block));
  MUST(MatSetSizes(block, rows, PETSC_DECIDE, PETSC_DETERMINE, columns));
  MUST(MatSetType(block, MATDENSE));
  MUST(MatDenseSetLDA(block, rows + 3));
  MUST(MatSetUp(block));
  MUST(assemble(block));
  for (PetscInt j = 0; j < columns; j++) {
    Vec column;
    MUST(MatDenseGetColumnVecWrite(block, j, &column));
    fill_randomly(column, 100 + j);
    MUST(MatDenseRestoreColumnVecWrite(block, j, &column));
  }
  return block;
}

double vec_distance(Vec actual, Vec expected) {
  PetscReal difference, size;
  MUST(VecAXPY(actual, -1, expected));
  MUST(VecNorm(actual, NORM_2, &difference));
  MUST(VecNorm(expected, NORM_2, &size));
  return difference / size;
}

static char message[1024];

static PetscErrorCode keep(MPI_Comm comm, int line, const char *function, const char *file,
                           PetscErrorCode code, PetscErrorType type, const char *text, void *ctx) {
  (void)comm, (void)line, (void)function, (void)file, (void)ctx;
  if (type == PETSC_ERROR_INITIAL) (void)snprintf(message, sizeof message, "%s", text);
  return code;
}

void start_petsc(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MUST(PetscInitialize(&argc, &argv, NULL, NULL));
}

void expect_errors(void) {
  message[0] = '\0';
  MUST(PetscPushErrorHandler(keep, NULL));
}

void expect_success(void) {
  MUST(PetscPopErrorHandler());
}

const char *last_message(void) {
  return message;
}
