/* Bad arguments, also on one rank alone, and calls out of order. Needs two ranks or more. */
#include "base/error.h"
#include "scene.h"

#include <errno.h>
#include <string.h>

static int rank;

#define REFUSED(s, call, status, words)                                                            \
  do {                                                                                             \
    CHECK((call) == (status));                                                                     \
    CHECK_THAT(strstr(idbf_scatter_message(s), words), "%s: '%s'", #call,                          \
               idbf_scatter_message(s));                                                           \
  } while (0)

static void test_settings(idbf_scatter *s) {
  REFUSED(s, idbf_scatter_set_wavelength(s, 0), IDBF_ERROR_ARGUMENT, "wavelength");
  REFUSED(s, idbf_scatter_set_frequency(s, 1e-320), IDBF_ERROR_ARGUMENT, "frequency");
  REFUSED(s, idbf_scatter_set_segments_per_wavelength(s, NAN), IDBF_ERROR_ARGUMENT, "per wave");
  REFUSED(s, idbf_scatter_set_segments(s, -1), IDBF_ERROR_ARGUMENT, "segments");
  REFUSED(s, idbf_scatter_set_problem(s, (idbf_scatter_problem)2), IDBF_ERROR_ARGUMENT, "problem");
  REFUSED(s, idbf_scatter_set_polarization(s, (idbf_polarization)-1), IDBF_ERROR_ARGUMENT, "polar");
  REFUSED(s, idbf_scatter_set_formulation(s, (idbf_formulation)4), IDBF_ERROR_ARGUMENT, "formul");
  REFUSED(s, idbf_scatter_set_quadrature(s, (idbf_scatter_quadrature)2), IDBF_ERROR_ARGUMENT,
          "quadrature");
  REFUSED(s, idbf_scatter_set_cfie_weight(s, 1), IDBF_ERROR_ARGUMENT, "weight");
  REFUSED(s, idbf_scatter_set_gap(s, INFINITY), IDBF_ERROR_ARGUMENT, "gap");
  REFUSED(s, idbf_scatter_set_plane_wave(s, NAN), IDBF_ERROR_ARGUMENT, "angle");
  REFUSED(s, idbf_scatter_set_line_source(s, 0, NAN), IDBF_ERROR_ARGUMENT, "line source");
  REFUSED(s, idbf_scatter_set_tolerance(s, 1), IDBF_ERROR_ARGUMENT, "tolerance");
}

/* Each failure leaves the handle fit for the next try. */
static void test_setup(void) {
  idbf_scatter *s;
  idbf_scatter_solver *solver;
  idbf_geometry *geometry;
  idbf_complex v[64];
  CHECK(idbf_scatter_create(MPI_COMM_WORLD, rank ? NULL : &s) == IDBF_ERROR_ARGUMENT);
  CHECK(idbf_scatter_create(MPI_COMM_WORLD, &s) == IDBF_OK);
  CHECK(idbf_geometry_create(MPI_COMM_WORLD, &geometry) == IDBF_OK);
  test_settings(s);
  CHECK(idbf_scatter_get_layout(s, NULL, NULL, NULL) == IDBF_ERROR_STATE);
  CHECK(idbf_scatter_kernel(1, 1, (int64_t[]){0}, (int64_t[]){0}, v, s) != 0);
  REFUSED(s, idbf_scatter_right_hand_side(s, v), IDBF_ERROR_STATE, "setup");
  REFUSED(s, idbf_scatter_solver_create_dense(s, &solver), IDBF_ERROR_STATE, "setup");
  REFUSED(s, idbf_scatter_setup(s, geometry), IDBF_ERROR_ARGUMENT, "no contours");
  CHECK(idbf_geometry_use_shape(geometry, "arc") == IDBF_OK);
  REFUSED(s, idbf_scatter_setup(s, rank ? NULL : geometry), IDBF_ERROR_ARGUMENT,
          "geometry differs");
  REFUSED(s, idbf_scatter_setup(s, geometry), IDBF_ERROR_ARGUMENT, "needs a wavelength");
  static const struct {
    double wavelength;
    const char *words;
  } limits[] = {{1e-300, "segments"}, {1e-9, "memory"}, {1e20, "wavelengths long"}};
  for (int l = 0; l < 3; l++) {
    CHECK(idbf_scatter_set_wavelength(s, limits[l].wavelength) == IDBF_OK);
    REFUSED(s, idbf_scatter_setup(s, geometry), IDBF_ERROR_LIMIT, limits[l].words);
  }
  CHECK(idbf_scatter_set_wavelength(s, 1 + rank) == IDBF_OK);
  REFUSED(s, idbf_scatter_setup(s, geometry), IDBF_ERROR_ARGUMENT, "wavelength differs");
  CHECK(idbf_scatter_set_frequency(s, 299792458) == IDBF_OK);
  CHECK(idbf_scatter_set_formulation(s, IDBF_FORMULATION_MFIE) == IDBF_OK);
  REFUSED(s, idbf_scatter_setup(s, geometry), IDBF_ERROR_ARGUMENT, "(1, 0) is open");
  CHECK(idbf_scatter_set_formulation(s, IDBF_FORMULATION_AUTO) == IDBF_OK);
  CHECK(idbf_scatter_setup(s, geometry) == IDBF_OK);
  int64_t size = 0;
  CHECK(idbf_scatter_get_layout(s, &size, NULL, NULL) == IDBF_OK && size == 63);
  CHECK(idbf_scatter_get_segment(s, 63, NULL, NULL, NULL, NULL) == IDBF_ERROR_ARGUMENT);
  REFUSED(s, idbf_scatter_setup(s, geometry), IDBF_ERROR_STATE, "already");
  REFUSED(s, idbf_scatter_set_wavelength(s, 2), IDBF_ERROR_STATE, "fixed");
  idbf_geometry_destroy(&geometry);
  idbf_scatter_destroy(&s);
  idbf_scatter_destroy(&s);
  CHECK(!s && idbf_scatter_setup(NULL, NULL) == IDBF_ERROR_ARGUMENT);
}

static void test_calls(void) {
  scene c = make_scene((recipe){.shape = "circle", .segments = 60});
  idbf_scatter *s = c.scatter;
  idbf_complex v[2];
  double value = rank;
  REFUSED(s, idbf_scatter_right_hand_side(s, rank ? NULL : c.b), IDBF_ERROR_ARGUMENT, "null");
  REFUSED(s, idbf_scatter_current(s, c.x, NULL, rank ? NULL : c.b), IDBF_ERROR_ARGUMENT, "null");
  REFUSED(s, idbf_scatter_residual(s, c.b, rank ? NULL : c.x, &value), IDBF_ERROR_ARGUMENT, "null");
  REFUSED(s, idbf_scatter_impedance(s, c.x, v), IDBF_ERROR_STATE, "port");
  REFUSED(s, idbf_scatter_far_field(s, c.x, 1, &value, v), IDBF_ERROR_ARGUMENT, "angles differ");
  REFUSED(s, idbf_scatter_far_field(s, c.x, 1, (double[]){NAN}, v), IDBF_ERROR_NOT_FINITE, "angle");
  REFUSED(s, idbf_scatter_field(s, c.x, rank == 1, (double[]){0, NAN}, v), IDBF_ERROR_NOT_FINITE,
          "point");
  REFUSED(s, idbf_scatter_solver_monostatic(c.solver, -1, &value, v, NULL), IDBF_ERROR_ARGUMENT,
          "negative");
  REFUSED(s, idbf_scatter_solver_solve(c.solver, rank == 1, c.b, c.count, c.x, c.count),
          IDBF_ERROR_ARGUMENT, "count differs");
  REFUSED(s, idbf_scatter_solver_solve(c.solver, 2, c.b, 1, c.x, 1), IDBF_ERROR_ARGUMENT,
          "leading");
  c.b[0] = rank ? NAN : 0;
  REFUSED(s, idbf_scatter_solver_solve(c.solver, 1, c.b, c.count, c.x, c.count),
          IDBF_ERROR_ARGUMENT, "NaN");
  CHECK(idbf_scatter_set_plane_wave(s, rank) == IDBF_OK);
  REFUSED(s, idbf_scatter_right_hand_side(s, c.b), IDBF_ERROR_ARGUMENT, "incident field differs");
  CHECK(idbf_scatter_set_line_source(s, 0.5, 0.1) == IDBF_OK);
  REFUSED(s, idbf_scatter_right_hand_side(s, c.b), IDBF_ERROR_ARGUMENT, "inside");

  idbf_scatter_solver *other;
  REFUSED(s, idbf_scatter_solver_create_iterative(s, NULL, NULL, &other), IDBF_ERROR_ARGUMENT,
          "not built");
  CHECK(PetscOptionsInsertString(NULL, "-my_ksp_type nonsense") == 0);
  REFUSED(s, idbf_scatter_solver_create_iterative(s, c.op, "my_", &other), IDBF_ERROR_EXTERNAL,
          "nonsense");
  CHECK(!other && PetscOptionsClear(NULL) == 0);
  solve_plane_wave(&c, 0);
  free_scene(&c);
}

/* ---- Failed allocations ---- */

static int allocations_left = -1; /* one fails when this reaches 0 */

int __real_posix_memalign(void **memory, size_t alignment, size_t size);
int __wrap_posix_memalign(void **memory, size_t alignment, size_t size);
int __wrap_posix_memalign(void **memory, size_t alignment, size_t size) {
  if (allocations_left >= 0 && allocations_left-- == 0) return ENOMEM;
  return __real_posix_memalign(memory, alignment, size);
}

static idbf_status use_problem(scene *c, const idbf_geometry *geometry) {
  idbf_complex values[2];
  double residual;
  IDBF_TRY(idbf_scatter_create(MPI_COMM_WORLD, &c->scatter));
  IDBF_TRY(idbf_scatter_set_segments(c->scatter, 20));
  IDBF_TRY(idbf_scatter_setup(c->scatter, geometry));
  IDBF_TRY(idbf_scatter_solver_create_dense(c->scatter, &c->solver));
  idbf_scatter_solver_destroy(&c->solver);
  IDBF_TRY(idbf_scatter_solver_create_iterative(c->scatter, c->op, NULL, &c->solver));
  IDBF_TRY(idbf_scatter_solver_monostatic(c->solver, 2, (double[]){0, 50}, values, c->x));
  IDBF_TRY(idbf_scatter_far_field(c->scatter, c->x, 2, (double[]){0, 50}, values));
  IDBF_TRY(idbf_scatter_field(c->scatter, c->x, 1, (double[]){3, 4}, values));
  IDBF_TRY(idbf_scatter_current(c->scatter, c->x, NULL, c->b));
  return idbf_scatter_residual(c->scatter, c->b, c->x, &residual);
}

/* Each allocation of rank 1 fails in turn, and all ranks hear of it. */
static void test_failed_allocations(void) {
  scene whole = make_scene((recipe){.shape = "kite", .segments = 20});
  idbf_geometry *geometry;
  CHECK(idbf_geometry_create(MPI_COMM_WORLD, &geometry) == IDBF_OK);
  CHECK(idbf_geometry_use_shape(geometry, "kite") == IDBF_OK);
  int failures = 0;
  for (int reached = 1; reached; failures += reached) {
    scene c = {.op = whole.op, .b = whole.b, .x = whole.x};
    allocations_left = rank == 1 ? failures : -1;
    const idbf_status status = use_problem(&c, geometry);
    reached = allocations_left < 0;
    allocations_left = -1;
    MPI_Bcast(&reached, 1, MPI_INT, 1, MPI_COMM_WORLD);
    CHECK_THAT(status == (reached ? IDBF_ERROR_MEMORY : IDBF_OK), "allocation %d: status %d, %s",
               failures, status, idbf_scatter_message(c.scatter));
    idbf_scatter_solver_destroy(&c.solver);
    idbf_scatter_destroy(&c.scatter);
  }
  CHECK(failures > 25);
  idbf_geometry_destroy(&geometry);
  free_scene(&whole);
}

int main(int argc, char **argv) {
  start_test(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  test_setup();
  test_calls();
  test_failed_allocations();
  return finish_test();
}
