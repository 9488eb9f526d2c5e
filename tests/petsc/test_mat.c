/* The shell's algebra against MATDENSE, on awkward layouts and communicators. */
#include "check.h"
#include "problem.h"

static const double bound = 1e-8;

typedef PetscErrorCode product_fn(Mat, Vec, Vec);
typedef PetscErrorCode block_product_fn(Mat, Mat, MatReuse, PetscReal, Mat *);

/* MATDENSE's own adjoint is left out of the truth: it is made from the transpose. */
static void check_vectors(Mat A, Mat dense) {
  Vec x, y, actual, expected;
  MUST(MatCreateVecs(A, &x, &actual));
  MUST(VecDuplicate(actual, &expected));
  fill_randomly(x, 1);
  MUST(MatMult(A, x, actual));
  MUST(MatMult(dense, x, expected));
  CHECK_AT_MOST(vec_distance(actual, expected), bound);
  MUST(MatMultAdd(A, x, expected, actual));
  MUST(VecScale(expected, 2));
  CHECK_AT_MOST(vec_distance(actual, expected), bound);

  MUST(VecDuplicate(x, &y));
  fill_randomly(actual, 2);
  MUST(MatMultTranspose(A, actual, x));
  MUST(MatMultTranspose(dense, actual, y));
  CHECK_AT_MOST(vec_distance(x, y), bound);
  MUST(VecConjugate(actual));
  MUST(VecConjugate(y));
  MUST(MatMultHermitianTranspose(A, actual, x));
  CHECK_AT_MOST(vec_distance(x, y), bound);
  MUST(VecDestroy(&x));
  MUST(VecDestroy(&y));
  MUST(VecDestroy(&actual));
  MUST(VecDestroy(&expected));
}

/* Compares column by column, since PETSc needs other packages for some dense products. */
static void check_columns(Mat dense, product_fn *multiply, Mat X, Mat Y, Vec expected) {
  PetscInt columns;
  MUST(MatGetSize(Y, NULL, &columns));
  for (PetscInt j = 0; j < columns; j++) {
    Vec x, y;
    MUST(MatDenseGetColumnVecRead(X, j, &x));
    MUST(multiply(dense, x, expected));
    MUST(MatDenseRestoreColumnVecRead(X, j, &x));
    MUST(MatDenseGetColumnVec(Y, j, &y));
    CHECK_AT_MOST(vec_distance(y, expected), bound);
    MUST(MatDenseRestoreColumnVec(Y, j, &y));
  }
}

static void check_blocks(Mat A, Mat dense) {
  Vec sides[2];
  Mat Y, transposed;
  MUST(MatCreateVecs(A, &sides[0], &sides[1]));
  for (int side = 0; side < 2; side++) {
    block_product_fn *multiply = side ? MatTransposeMatMult : MatMatMult;
    Mat X = random_block(sides[side], 5);
    MUST(multiply(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
    check_columns(dense, side ? MatMultTranspose : MatMult, X, Y, sides[!side]);
    MUST(MatScale(X, I));
    MUST(multiply(A, X, MAT_REUSE_MATRIX, PETSC_DEFAULT, &Y));
    check_columns(dense, side ? MatMultTranspose : MatMult, X, Y, sides[!side]);
    MUST(MatDestroy(&Y));
    if (side == 0) {
      MUST(MatTranspose(X, MAT_INITIAL_MATRIX, &transposed));
      MUST(MatMatTransposeMult(A, transposed, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
      check_columns(dense, MatMult, X, Y, sides[1]);
      MUST(MatDestroy(&Y));
      MUST(MatDestroy(&transposed));
    }
    MUST(MatDestroy(&X));
  }
  MUST(VecDestroy(&sides[0]));
  MUST(VecDestroy(&sides[1]));
}

static void check_all(Mat A, Mat dense) {
  PetscBool square;
  Vec actual, expected;
  check_vectors(A, dense);
  check_blocks(A, dense);
  MUST(MatHasCongruentLayouts(A, &square));
  if (!square) return;
  MUST(MatCreateVecs(A, &actual, &expected));
  MUST(MatGetDiagonal(A, actual));
  MUST(MatGetDiagonal(dense, expected));
  CHECK_AT_MOST(vec_distance(actual, expected), 1e-14);
  MUST(VecDestroy(&actual));
  MUST(VecDestroy(&expected));
}

enum { SCALE, SHIFT, SCALE_SIDES, ADD_DIAGONAL, SET_DIAGONAL, REASSEMBLE };

static void modify(Mat A, int step) {
  Vec right, left;
  MUST(MatCreateVecs(A, &right, &left));
  fill_randomly(right, 3);
  fill_randomly(left, 4);
  if (step == SCALE) MUST(MatScale(A, 0.5 - 2 * I));
  if (step == SHIFT) MUST(MatShift(A, 3 + I));
  if (step == SCALE_SIDES) MUST(MatDiagonalScale(A, left, right));
  if (step == ADD_DIAGONAL) MUST(MatDiagonalSet(A, left, ADD_VALUES));
  if (step == SET_DIAGONAL) MUST(MatDiagonalSet(A, left, INSERT_VALUES));
  if (step == REASSEMBLE) MUST(assemble(A));
  MUST(VecDestroy(&right));
  MUST(VecDestroy(&left));
}

static void check_problem(MPI_Comm comm, problem p) {
  static const int steps[] = {SHIFT,      SCALE,        SCALE_SIDES, SHIFT,
                              REASSEMBLE, ADD_DIAGONAL, SCALE_SIDES, SET_DIAGONAL};
  PetscBool square;
  problem_create(comm, &p);
  MUST(assemble(p.A));
  MUST(MatHasCongruentLayouts(p.A, &square));
  check_all(p.A, p.dense);
  for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
    if (!square && steps[i] != SCALE && steps[i] != SCALE_SIDES) continue;
    modify(p.A, steps[i]);
    modify(p.dense, steps[i]);
    check_all(p.A, p.dense);
  }
  if (!square) CHECK_FAILS(MatShift(p.A, 1), PETSC_ERR_SUP, "");
  problem_destroy(&p);
}

static void check_duplicates(void) {
  problem p = {.rows = 90, .cols = 90, .helmholtz = true};
  Mat copy, later;
  problem_create(PETSC_COMM_WORLD, &p);
  MUST(assemble(p.A));
  modify(p.A, SHIFT);
  modify(p.dense, SHIFT);
  const int64_t entries = p.entries;
  MUST(MatDuplicate(p.A, MAT_COPY_VALUES, &copy));
  MUST(MatDuplicate(p.A, MAT_DO_NOT_COPY_VALUES, &later));
  MUST(MatCopy(p.A, later, SAME_NONZERO_PATTERN));
  CHECK(p.entries == entries);
  modify(p.A, SCALE);
  MUST(MatDestroy(&p.A));
  check_all(copy, p.dense);
  MUST(MatDestroy(&copy));
  check_all(later, p.dense);
  MUST(MatDestroy(&later));
  problem_destroy(&p);
}

static void check_wrapped_operator(void) {
  problem p = {.rows = 70, .cols = 41, .col_layout = FIRST_EMPTY};
  idbf_operator *op;
  Mat wrapped;
  problem_create(PETSC_COMM_WORLD, &p);
  MUST(MatIDBFGetOperator(p.A, &op));
  CHECK_FAILS(MatCreateIDBFFromOperator(PETSC_COMM_WORLD, op, &wrapped), PETSC_ERR_ARG_WRONGSTATE,
              "not built");
  MUST(assemble(p.A));
  MUST(MatCreateIDBFFromOperator(PETSC_COMM_WORLD, op, &wrapped));
  check_all(wrapped, p.dense);
  MUST(MatDestroy(&wrapped));
  check_all(p.A, p.dense);
  problem_destroy(&p);
}

int main(int argc, char **argv) {
  MPI_Comm half;
  int rank;
  start_petsc(argc, argv);
  check_problem(PETSC_COMM_WORLD, (problem){.rows = 300, .cols = 300});
  check_problem(
      PETSC_COMM_WORLD,
      (problem){.rows = 251, .cols = 130, .row_layout = FIRST_EMPTY, .col_layout = ALL_ON_LAST});
  check_problem(PETSC_COMM_WORLD, (problem){.rows = 33, .cols = 200, .no_points = true});
  check_problem(PETSC_COMM_WORLD, (problem){.rows = 1, .cols = 1, .helmholtz = true});
  check_problem(PETSC_COMM_WORLD,
                (problem){.rows = 150, .cols = 150, .helmholtz = true, .col_layout = FIRST_EMPTY});
  check_problem(PETSC_COMM_WORLD, (problem){.rows = 301,
                                            .cols = 301,
                                            .helmholtz = true,
                                            .symmetric = true,
                                            .row_layout = FIRST_EMPTY,
                                            .col_layout = FIRST_EMPTY});
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  MPI_Comm_split(PETSC_COMM_WORLD, rank % 2, -rank, &half);
  check_problem(half,
                (problem){.rows = 120 + rank % 2, .cols = 120 + rank % 2, .helmholtz = rank % 2});
  MPI_Comm_free(&half);
  check_duplicates();
  check_wrapped_operator();
  MUST(PetscFinalize());
  return check_finish();
}
