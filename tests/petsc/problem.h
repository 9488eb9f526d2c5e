/* A matrix as an idbf shell beside the same one as a MATDENSE, which is the truth. */
#ifndef IDBF_TESTS_PETSC_PROBLEM_H
#define IDBF_TESTS_PETSC_PROBLEM_H

#include <idbf_petsc.h>

/* A call that must succeed. The test cannot go on without it. */
#define MUST(call) PetscCallAbort(PETSC_COMM_WORLD, call)

typedef enum { EVEN, FIRST_EMPTY, ALL_ON_LAST } layout;

typedef struct {
  PetscInt rows, cols;
  layout row_layout, col_layout;
  bool helmholtz; /* well conditioned and not symmetric; otherwise a Fourier matrix */
  bool symmetric; /* makes the Helmholtz matrix so */
  bool no_points;
  bool broken;     /* the kernel fails */
  int64_t entries; /* evaluated so far on this rank */
  Mat A, dense;
} problem;

MatIDBFKernelFn problem_kernel;

/* Leaves A unassembled, with the tolerance 1e-9 and the format that suits the kernel. */
void problem_create(MPI_Comm comm, problem *p);
void problem_destroy(problem *p);

PetscErrorCode assemble(Mat A);
void fill_randomly(Vec v, uint64_t seed);

/* A random dense matrix whose rows are divided as `model` is, with padding between its columns. */
Mat random_block(Vec model, PetscInt columns);

/* Relative to the norm of `expected`. It overwrites `actual`. */
double vec_distance(Vec actual, Vec expected);

/* Starts PETSc, and has it keep quiet about errors that a test brings about. */
void start_petsc(int argc, char **argv);
void expect_errors(void);
void expect_success(void);
const char *last_message(void);

/* Checks that `call` fails with `code`, and with `text` in its message. */
#define CHECK_FAILS(call, code, text)                                                              \
  do {                                                                                             \
    expect_errors();                                                                               \
    const PetscErrorCode returned = (call);                                                        \
    expect_success();                                                                              \
    CHECK_THAT(returned == (code) && strstr(last_message(), text), "%s gave %d: %s", #call,        \
               (int)returned, last_message());                                                     \
  } while (0)

#endif
