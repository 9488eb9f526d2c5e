/* The echo width of a triangle at 3 GHz, for a wave from 30 degrees.
 *
 *     mpicc scattering.c $(pkg-config --cflags --libs idbf) -o scattering
 *     mpirun -n 2 ./scattering -ksp_monitor */
#include <idbf_petsc.h>
#include <idbf_scatter.h>

static void check(idbf_status status, const char *message) {
  if (status == IDBF_OK) return;
  (void)fprintf(stderr, "%s: %s\n", idbf_status_string(status), message);
  MPI_Abort(PETSC_COMM_WORLD, 1);
}

/* The message is read after the call. */
#define CHECK(call, message)                                                                       \
  do {                                                                                             \
    const idbf_status status = (call);                                                             \
    check(status, message);                                                                        \
  } while (0)

int main(int argc, char **argv) {
  const double corners[] = {0, 0, 2, 0, 0, 1, 0, 0}, angle = 30;
  idbf_geometry *shape;
  idbf_scatter *problem;
  idbf_operator *op;
  idbf_scatter_solver *solver;
  idbf_complex *b, *x, far;
  int64_t n;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  CHECK(idbf_geometry_create(PETSC_COMM_WORLD, &shape), "");
  CHECK(idbf_geometry_use_points(shape, 1, (int64_t[]){4}, corners), idbf_geometry_message(shape));
  CHECK(idbf_scatter_create(PETSC_COMM_WORLD, &problem), "");
  CHECK(idbf_scatter_set_frequency(problem, 3e9), idbf_scatter_message(problem));
  CHECK(idbf_scatter_set_plane_wave(problem, angle), idbf_scatter_message(problem));
  CHECK(idbf_scatter_setup(problem, shape), idbf_scatter_message(problem));

  CHECK(idbf_operator_create(PETSC_COMM_WORLD, &op), "");
  CHECK(idbf_scatter_configure_operator(problem, op), idbf_scatter_message(problem));
  CHECK(idbf_operator_build(op), idbf_operator_message(op));
  CHECK(idbf_scatter_solver_create_iterative(problem, op, NULL, &solver),
        idbf_scatter_message(problem));

  CHECK(idbf_scatter_get_layout(problem, NULL, NULL, &n), ""); /* this rank's unknowns */
  PetscCall(PetscMalloc2(n, &b, n, &x));
  CHECK(idbf_scatter_right_hand_side(problem, b), idbf_scatter_message(problem));
  CHECK(idbf_scatter_solver_solve(solver, 1, b, n, x, n), idbf_scatter_message(problem));
  CHECK(idbf_scatter_far_field(problem, x, 1, &angle, &far), idbf_scatter_message(problem));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "echo width %.4f m\n", 2 * PETSC_PI * pow(cabs(far), 2)));

  PetscCall(PetscFree2(b, x));
  idbf_scatter_solver_destroy(&solver);
  idbf_operator_destroy(&op);
  idbf_scatter_destroy(&problem);
  idbf_geometry_destroy(&shape);
  PetscCall(PetscFinalize());
  return 0;
}
