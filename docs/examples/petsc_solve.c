/* A kernel of your own through PETSc into a KSP: waves along a line of scatterers.
 *
 *     mpicc petsc_solve.c $(pkg-config --cflags --libs idbf) -o petsc_solve
 *     mpirun -n 2 ./petsc_solve -pc_type idbf_sweep -ksp_converged_reason */
#include <idbf_petsc.h>

static PetscErrorCode Entries(PetscInt dim, PetscInt m, PetscInt n, const PetscInt *rows,
                              const PetscInt *cols, PetscScalar *out, void *ctx) {
  (void)dim, (void)ctx;
  for (PetscInt j = 0; j < n; j++)
    for (PetscInt i = 0; i < m; i++) {
      const PetscReal r = 0.3 * PetscAbsInt(rows[i] - cols[j]);
      out[i + m * j] = r == 0 ? 1 + PETSC_i : 0.2 * PetscExpScalar(-PETSC_i * r) / PetscSqrtReal(r);
    }
  return 0;
}

int main(int argc, char **argv) {
  const PetscInt N = 4000;
  Mat A;
  Vec x, b;
  KSP ksp;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(MatCreateIDBF(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, N, N, 1, NULL, NULL,
                          Entries, NULL, &A)); /* no points: the index is the coordinate */
  PetscCall(MatIDBFSetFormat(A, IDBF_FORMAT_HIERARCHICAL));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY)); /* reads -idbf_tol, compresses and checks */

  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  return PetscFinalize();
}
