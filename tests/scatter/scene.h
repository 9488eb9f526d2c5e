/* A problem with its solver and vectors, through the public API. */
#ifndef IDBF_TESTS_SCATTER_SCENE_H
#define IDBF_TESTS_SCATTER_SCENE_H

#include "check.h"

#include <complex.h>
#include <idbf_petsc.h>
#include <idbf_scatter.h>
#include <math.h>
#include <stdlib.h>

/* What is left out is the library's default. */
typedef struct recipe {
  const char *shape;
  int64_t contours; /* in place of a shape */
  const int64_t *sizes;
  const double *points;
  double wavenumber, ppw;
  int64_t segments;
  idbf_scatter_problem problem;
  idbf_polarization polarization;
  idbf_formulation formulation;
  bool dense;
  const char *options; /* for PETSc */
} recipe;

typedef struct scene {
  idbf_scatter *scatter;
  idbf_operator *op;
  idbf_scatter_solver *solver;
  int64_t size, first, count;
  idbf_complex *b, *x;
} scene;

/* A failure here leaves nothing to go on with. */
static inline void require(idbf_status status, const char *message, const char *call) {
  if (CHECK_THAT(status == IDBF_OK, "%s: %s", call, message)) return;
  MPI_Abort(MPI_COMM_WORLD, 1);
  abort();
}

#define REQUIRE(s, call)                                                                           \
  do {                                                                                             \
    const idbf_status status_required = (call);                                                    \
    require(status_required, idbf_scatter_message((s)->scatter), #call);                           \
  } while (0)

static inline idbf_complex *new_vector(int64_t count) {
  idbf_complex *v = calloc((size_t)count + 1, sizeof *v);
  if (!v) abort();
  return v;
}

static inline void set_up(scene *s, const recipe *r) {
  idbf_geometry *geometry;
  REQUIRE(s, idbf_geometry_create(MPI_COMM_WORLD, &geometry));
  REQUIRE(s, r->shape ? idbf_geometry_use_shape(geometry, r->shape)
                      : idbf_geometry_use_points(geometry, r->contours, r->sizes, r->points));
  REQUIRE(s, idbf_scatter_create(MPI_COMM_WORLD, &s->scatter));
  if (r->wavenumber) REQUIRE(s, idbf_scatter_set_wavelength(s->scatter, 2 * M_PI / r->wavenumber));
  if (r->ppw) REQUIRE(s, idbf_scatter_set_segments_per_wavelength(s->scatter, r->ppw));
  if (r->segments) REQUIRE(s, idbf_scatter_set_segments(s->scatter, r->segments));
  REQUIRE(s, idbf_scatter_set_problem(s->scatter, r->problem));
  REQUIRE(s, idbf_scatter_set_polarization(s->scatter, r->polarization));
  REQUIRE(s, idbf_scatter_set_formulation(s->scatter, r->formulation));
  REQUIRE(s, idbf_scatter_setup(s->scatter, geometry));
  idbf_geometry_destroy(&geometry);
  REQUIRE(s, idbf_scatter_get_layout(s->scatter, &s->size, &s->first, &s->count));
  s->b = new_vector(s->count);
  s->x = new_vector(s->count);
}

/* Replaces the solver by an iterative one with these options. */
static inline void use_iterative(scene *s, const char *options) {
  idbf_scatter_solver_destroy(&s->solver);
  if (!s->op) {
    REQUIRE(s, idbf_operator_create(MPI_COMM_WORLD, &s->op));
    REQUIRE(s, idbf_scatter_configure_operator(s->scatter, s->op));
    const idbf_status status = idbf_operator_build(s->op);
    require(status, idbf_operator_message(s->op), "the build");
  }
  CHECK(PetscOptionsInsertString(NULL, options ? options : "") == 0);
  REQUIRE(s, idbf_scatter_solver_create_iterative(s->scatter, s->op, NULL, &s->solver));
  CHECK(PetscOptionsClear(NULL) == 0);
}

static inline scene make_scene(recipe r) {
  scene s = {0};
  set_up(&s, &r);
  if (r.dense)
    REQUIRE(&s, idbf_scatter_solver_create_dense(s.scatter, &s.solver));
  else
    use_iterative(&s, r.options);
  return s;
}

static inline void free_scene(scene *s) {
  idbf_scatter_solver_destroy(&s->solver);
  idbf_operator_destroy(&s->op);
  idbf_scatter_destroy(&s->scatter);
  free(s->b);
  free(s->x);
}

static inline double figure(const scene *s, idbf_scatter_solver_statistic which) {
  double value = NAN;
  CHECK(idbf_scatter_solver_get_statistic(s->solver, which, &value) == IDBF_OK);
  return value;
}

static inline void solve(scene *s) {
  REQUIRE(s, idbf_scatter_right_hand_side(s->scatter, s->b));
  REQUIRE(s, idbf_scatter_solver_solve(s->solver, 1, s->b, s->count, s->x, s->count));
}

static inline void solve_plane_wave(scene *s, double angle) {
  REQUIRE(s, idbf_scatter_set_plane_wave(s->scatter, angle));
  solve(s);
}

static inline idbf_complex far_field(scene *s, double angle) {
  idbf_complex far;
  REQUIRE(s, idbf_scatter_far_field(s->scatter, s->x, 1, &angle, &far));
  return far;
}

/* |a - b| / |b|, over all ranks' parts. */
static inline double distance(int64_t count, const idbf_complex *a, const idbf_complex *b) {
  double sums[2] = {0, 0};
  for (int64_t i = 0; i < count; i++) {
    sums[0] += pow(cabs(a[i] - b[i]), 2);
    sums[1] += pow(cabs(b[i]), 2);
  }
  MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return sqrt(sums[0] / sums[1]);
}

static inline void start_test(int *argc, char ***argv) {
  MPI_Init(argc, argv);
  CHECK(PetscInitializeNoArguments() == 0);
}

static inline int finish_test(void) {
  CHECK(PetscFinalize() == 0);
  return check_finish();
}

#endif
