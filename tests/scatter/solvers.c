/* The solvers against each other and against exact entries, on any number of ranks. */
#include "scene.h"

#include <string.h>

static double residual(scene *s) {
  double value;
  REQUIRE(s, idbf_scatter_residual(s->scatter, s->b, s->x, &value));
  return value;
}

/* Sizes below the leaf, below the number of ranks, and across the blocks of the dense layout. */
static void test_dense_and_iterative(const char *shape, int64_t segments, int polarization) {
  scene s = make_scene(
      (recipe){.shape = shape, .segments = segments, .polarization = polarization, .dense = true});
  solve_plane_wave(&s, 40);
  CHECK_AT_MOST(residual(&s), 1e-12);
  const idbf_complex exact = far_field(&s, 220);
  use_iterative(&s, NULL);
  solve(&s);
  CHECK_AT_MOST(residual(&s), 1e-3);
  CHECK_AT_MOST(cabs(far_field(&s, 220) - exact), 1e-3 * cabs(exact));
  for (int64_t i = 0; i < s.count; i++)
    s.x[i] *= 1.25;
  if (exact != 0) CHECK_AT_MOST(fabs(residual(&s) - 0.25), 0.02);
  free_scene(&s);
}

/* A sweep gives what single solves give, in about as many iterations. */
static void check_sweep(scene *s, int64_t count) {
  double angles[70], iterations = 0;
  idbf_complex swept[70], single[70], *last = new_vector(s->count);
  for (int64_t j = 0; j < count; j++) {
    angles[j] = 37.0 * (double)j; /* 0 is edge-on to the strip: its TE right-hand side is zero */
    solve_plane_wave(s, angles[j]);
    single[j] = far_field(s, angles[j]);
    iterations += figure(s, IDBF_SCATTER_SOLVER_ITERATIONS);
  }
  REQUIRE(s, idbf_scatter_solver_monostatic(s->solver, count, angles, swept, last));
  CHECK_AT_MOST(distance(count, swept, single), 1e-4);
  CHECK_AT_MOST(distance(s->count, last, s->x), 1e-3);
  CHECK_AT_MOST(fabs(figure(s, IDBF_SCATTER_SOLVER_TOTAL_ITERATIONS) - iterations),
                0.02 * iterations);
  free(last);
}

static void test_sweeps(void) {
  scene s = make_scene((recipe){.shape = "spiral", .segments = 300, .dense = true});
  check_sweep(&s, 70);
  use_iterative(&s, NULL);
  check_sweep(&s, 19);
  static const char *const options[] = {"-ksp_gmres_restart 8", "-pc_type none", "-pc_type jacobi",
                                        "-ksp_rtol 1e-12", "-ksp_type bcgs"};
  for (int o = 0; o < 5; o++) {
    use_iterative(&s, options[o]);
    check_sweep(&s, 3);
  }
  free_scene(&s);
  s = make_scene((recipe){.shape = "strip", .segments = 100, .polarization = IDBF_POLARIZATION_TE});
  check_sweep(&s, 5);
  free_scene(&s);
  s = make_scene((recipe){.shape = "arc", .segments = 2});
  check_sweep(&s, 3);
  free_scene(&s);
}

static void count_call(int64_t finished, int64_t iteration, double norm, void *calls) {
  CHECK(finished == 0 && iteration == (*(int64_t *)calls)++ && norm <= 1);
}

static void test_methods(void) {
  scene s = make_scene((recipe){.shape = "kite", .segments = 400});
  int64_t calls = 0, count;
  const double *history;
  REQUIRE(&s, idbf_scatter_solver_set_monitor(s.solver, count_call, &calls));
  solve(&s);
  REQUIRE(&s, idbf_scatter_solver_get_history(s.solver, &count, &history));
  CHECK(count == calls && count == figure(&s, IDBF_SCATTER_SOLVER_ITERATIONS) + 1);
  CHECK(history[0] == 1 && history[count - 1] <= 1e-5 && history[count - 2] > 1e-5);
  static const char *const methods[] = {
      "fgmres", "lgmres", "tfqmr", "bicg", "gcr", "cgs", "gmres -ksp_pc_side left"};
  for (size_t m = 0; m < sizeof methods / sizeof *methods; m++) {
    char options[64];
    const char *method;
    (void)snprintf(options, sizeof options, "-ksp_type %s", methods[m]);
    use_iterative(&s, options);
    solve(&s);
    CHECK_AT_MOST(residual(&s), 1e-3);
    REQUIRE(&s, idbf_scatter_solver_get_method(s.solver, &method, NULL));
    CHECK(strncmp(method, methods[m], 3) == 0);
  }
  /* None of these reaches the aim, though PETSc calls the last one converged. */
  static const char *const failing[] = {"-ksp_max_it 2", "-ksp_max_it 0", "-ksp_type preonly"};
  for (int o = 0; o < 3; o++) {
    idbf_complex far[2];
    use_iterative(&s, failing[o]);
    CHECK(idbf_scatter_solver_solve(s.solver, 1, s.b, s.count, s.x, s.count) == IDBF_NOT_CONVERGED);
    CHECK(idbf_scatter_solver_monostatic(s.solver, 2, (double[]){0, 9}, far, NULL) ==
          IDBF_NOT_CONVERGED);
    CHECK(strstr(idbf_scatter_message(s.scatter), "for 2 of 2 right-hand sides"));
  }
  free_scene(&s);
}

/* The sweep without its shift takes 19, 120 and 19 iterations on these. */
static void test_shifted_sweep(void) {
  static const struct {
    const char *shape;
    idbf_polarization polarization;
    int most;
  } cases[] = {{"spiral", IDBF_POLARIZATION_TM, 16},
               {"spiral", IDBF_POLARIZATION_TE, 18},
               {"kite", IDBF_POLARIZATION_TE, 8}};
  for (int c = 0; c < 3; c++) {
    scene s = make_scene((recipe){.shape = cases[c].shape,
                                  .segments = 4096,
                                  .polarization = cases[c].polarization,
                                  .options = "-pc_idbf_sweep_group_size 99"});
    solve_plane_wave(&s, 30);
    CHECK_AT_MOST(figure(&s, IDBF_SCATTER_SOLVER_ITERATIONS), cases[c].most);
    free_scene(&s);
  }
}

/* Several vectors with gaps between them. */
static void test_leading_dimensions(bool dense) {
  scene s = make_scene((recipe){.shape = "corner", .segments = 150, .dense = dense});
  const int64_t ldb = s.count + 3, ldx = s.count + 1;
  idbf_complex *b = new_vector(2 * ldb), *x = new_vector(2 * ldx);
  solve_plane_wave(&s, 100);
  for (int64_t i = 0; i < s.count; i++) {
    b[i] = 1;
    b[ldb + i] = s.b[i];
  }
  x[s.count] = 7;
  REQUIRE(&s, idbf_scatter_solver_solve(s.solver, 2, b, ldb, x, ldx));
  CHECK_AT_MOST(distance(s.count, x + ldx, s.x), 1e-8);
  CHECK(x[s.count] == 7);
  free(b);
  free(x);
  free_scene(&s);
}

int main(int argc, char **argv) {
  start_test(&argc, &argv);
  for (int p = IDBF_POLARIZATION_TM; p <= IDBF_POLARIZATION_TE; p++) {
    test_dense_and_iterative("strip", 1, p);
    test_dense_and_iterative("corner", 2, p);
    test_dense_and_iterative("circle", 3, p);
    test_dense_and_iterative("annulus", 65, p);
    test_dense_and_iterative(p ? "kite" : "spiral", 777, p);
  }
  test_sweeps();
  test_methods();
  test_shifted_sweep();
  test_leading_dimensions(false);
  test_leading_dimensions(true);
  return finish_test();
}
