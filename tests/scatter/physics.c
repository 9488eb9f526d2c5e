/* Solutions against series, closed forms and the identities of scattering. */
#include "circle.h"
#include "scene.h"

enum { ANGLES = 360 };

static void far_fields(scene *s, idbf_complex *far) {
  double angles[ANGLES];
  for (int j = 0; j < ANGLES; j++)
    angles[j] = j * 360.0 / ANGLES;
  REQUIRE(s, idbf_scatter_far_field(s->scatter, s->x, ANGLES, angles, far));
}

typedef struct errors {
  double far, current, iterations;
} errors;

static errors against_series(recipe r) {
  r.shape = "circle";
  const circle series = make_circle(r.wavenumber, r.polarization == IDBF_POLARIZATION_TE);
  scene s = make_scene(r);
  solve_plane_wave(&s, 30);
  idbf_complex far[ANGLES], exact[ANGLES], *current = new_vector(s.count);
  idbf_complex *midpoints = new_vector(s.count);
  far_fields(&s, far);
  for (int j = 0; j < ANGLES; j++)
    exact[j] = circle_far_field(&series, 2 * M_PI * j / ANGLES - M_PI / 6);
  REQUIRE(&s, idbf_scatter_current(s.scatter, s.x, (double *)midpoints, current));
  for (int64_t i = 0; i < s.count; i++)
    s.b[i] = circle_current(&series, carg(midpoints[i]) - M_PI / 6);
  const errors found = {distance(ANGLES, far, exact), distance(s.count, current, s.b),
                        figure(&s, IDBF_SCATTER_SOLVER_ITERATIONS)};
  free(current);
  free(midpoints);
  free_scene(&s);
  return found;
}

static void test_circle(idbf_polarization polarization) {
  for (int f = IDBF_FORMULATION_EFIE; f <= IDBF_FORMULATION_CFIE; f++) {
    recipe r = {.wavenumber = 21.3, .polarization = polarization, .formulation = f, .dense = true};
    const errors fine = against_series(r);
    r.ppw = 10;
    const errors coarse = against_series(r);
    CHECK_AT_MOST(fine.far, 1e-3);
    CHECK_AT_MOST(fine.current, 1e-2);
    CHECK_AT_MOST(fine.far, coarse.far / 3);
  }
  CHECK_AT_MOST(against_series((recipe){.wavenumber = 200, .polarization = polarization}).far,
                5e-4);
  /* The compression must not undo what refinement gains. */
  const recipe refined = {.wavenumber = 21.3, .ppw = 80, .polarization = polarization};
  CHECK_AT_MOST(against_series(refined).far, 8e-5);
  const recipe small = {.wavenumber = 1e-3, .segments = 200, .polarization = polarization};
  CHECK_AT_MOST(against_series(small).far, 1e-3);
}

/* At a zero of J_0 the TM EFIE and the TE MFIE fail, and at one of J_1' the other two. */
static void test_resonances(idbf_polarization polarization) {
  static const double zeros[] = {21.211636629879258, 21.164369859188790};
  for (int z = 0; z < 2; z++) {
    /* The polygon is a little smaller than its circle. */
    const double k = zeros[z] * (1 + pow(2 * M_PI / 424, 2) / 12);
    recipe r = {.wavenumber = k, .segments = 424, .polarization = polarization};
    const errors at = against_series(r);
    r.wavenumber += 0.1;
    const errors beside = against_series(r);
    CHECK_AT_MOST(at.current, 1.1 * beside.current);
    CHECK_AT_MOST(at.iterations, beside.iterations + 1);
    r.wavenumber = k;
    r.formulation = z == (int)polarization ? IDBF_FORMULATION_EFIE : IDBF_FORMULATION_MFIE;
    r.dense = true;
    CHECK(against_series(r).current > 10 * at.current);
  }
}

/* Outside, down to a hundredth of a segment from the surface, and inside, where it vanishes. */
static void test_field(idbf_polarization polarization, double source) {
  enum { POINTS = 40 };
  const circle series = make_circle(8, polarization == IDBF_POLARIZATION_TE);
  scene s = make_scene(
      (recipe){.shape = "circle", .wavenumber = 8, .ppw = 40, .polarization = polarization});
  if (source) REQUIRE(&s, idbf_scatter_set_line_source(s.scatter, source, 0));
  solve(&s);
  idbf_complex points[POINTS], values[POINTS];
  for (int j = 0; j < POINTS; j++)
    points[j] = (j % 4 ? 1 + 2e-4 * pow(1.35, j) : 0.02 * j) * cexp(I * j);
  REQUIRE(&s, idbf_scatter_field(s.scatter, s.x, POINTS, (double *)points, values));
  for (int j = 0; j < POINTS; j++) {
    const idbf_complex exact =
        j % 4 ? circle_field(&series, source, creal(points[j]), cimag(points[j])) : 0;
    CHECK_AT_MOST(cabs(values[j] - exact),
                  (cabs(points[j]) < 1.02 ? 1e-2 : 2e-3) * (source ? 0.3 : 1));
  }
  free_scene(&s);
}

static void test_identities(recipe r) {
  scene s = make_scene(r);
  idbf_complex far[ANGLES];
  solve_plane_wave(&s, 70);
  far_fields(&s, far);
  double power = 0;
  for (int j = 0; j < ANGLES; j++)
    power += pow(cabs(far[j]), 2) * 2 * M_PI / ANGLES;
  const double extinction = -sqrt(8 * M_PI / r.wavenumber) * creal(far[250] * cexp(-I * M_PI_4));
  CHECK_AT_MOST(fabs(power / extinction - 1), 1e-3);
  solve_plane_wave(&s, 205);
  CHECK_AT_MOST(cabs(far_field(&s, 70) - far[205]), 2e-3 * sqrt(power / (2 * M_PI)));
  free_scene(&s);
}

static void solve_polygons(recipe r, idbf_complex *far) {
  r.wavenumber = 2 * M_PI;
  r.dense = true;
  scene s = make_scene(r);
  solve_plane_wave(&s, 150);
  far_fields(&s, far);
  free_scene(&s);
}

/* A wedge of half a degree scatters like the strip that it all but is, whose equation differs. */
static void test_thin_wedge(idbf_polarization polarization) {
  const double wedge[] = {0, 0, 2.03, -0.001, 1.9, 0.001, 0, 0}, strip[] = {0, 0, 2.03, 0};
  idbf_complex closed[ANGLES], open[ANGLES];
  recipe r = {
      .contours = 1, .sizes = (int64_t[]){2}, .points = strip, .polarization = polarization};
  solve_polygons(r, open);
  r.sizes = (int64_t[]){4};
  r.points = wedge;
  solve_polygons(r, closed);
  CHECK_AT_MOST(distance(ANGLES, closed, open), 2e-2);
}

/* Two squares and a strip, a twentieth of a wavelength apart: the direction of the sides does not
 * matter, and a finer mesh with another formulation agrees. */
static void test_close_bodies(idbf_polarization polarization) {
  const double forward[] = {0,    0,    0.7,  0,    0.7,  0.7,   0,    0.7,
                            0,    0,    0.75, 0.13, 1.36, 0.13,  1.36, 0.74,
                            0.75, 0.74, 0.75, 0.13, -0.2, -0.05, 0.9,  -0.05};
  double backward[24];
  for (int i = 0; i < 24; i++)
    backward[i] = forward[(23 - i) ^ 1];
  idbf_complex far[3][ANGLES];
  recipe r = {.contours = 3,
              .sizes = (int64_t[]){5, 5, 2},
              .points = forward,
              .ppw = 30,
              .polarization = polarization};
  solve_polygons(r, far[0]);
  r.sizes = (int64_t[]){2, 5, 5};
  r.points = backward;
  solve_polygons(r, far[1]);
  CHECK_AT_MOST(distance(ANGLES, far[1], far[0]), 1e-9);
  r.ppw = 90;
  r.formulation = IDBF_FORMULATION_EFIE;
  solve_polygons(r, far[2]);
  CHECK_AT_MOST(distance(ANGLES, far[1], far[2]), 1.5e-2);
}

static void test_port(double k, idbf_formulation formulation) {
  scene s = make_scene((recipe){.shape = "annulus",
                                .wavenumber = k,
                                .ppw = 40,
                                .problem = IDBF_SCATTER_PROBLEM_PORT,
                                .formulation = formulation});
  solve(&s);
  idbf_complex z, voltages[3], *on_contours = new_vector(s.count), *places = new_vector(s.count);
  REQUIRE(&s, idbf_scatter_impedance(s.scatter, s.x, &z));
  CHECK_AT_MOST(cabs(z / annulus_voltage(k, 0.1) - 1), 4e-3);
  REQUIRE(&s, idbf_scatter_field(s.scatter, s.x, 3, (double[]){0.3, 0.4, 0, 0.02, 2, 1}, voltages));
  CHECK_AT_MOST(cabs(voltages[0] - annulus_voltage(k, 0.5)), 4e-3 * cabs(z));
  CHECK_AT_MOST(cabs(voltages[1]) + cabs(voltages[2]), 1e-3 * cabs(z));
  REQUIRE(&s, idbf_scatter_current(s.scatter, s.x, (double *)places, on_contours));
  for (int64_t i = 0; i < s.count; i++)
    s.b[i] = annulus_voltage(k, cabs(places[i]) > 0.5 ? 1 : 0.1);
  CHECK_AT_MOST(distance(s.count, on_contours, s.b), 4e-3);
  free(on_contours);
  free(places);
  free_scene(&s);
}

/* Far below its first resonance a port is a capacitor, and its matrix all but singular. */
static void test_port_as_capacitor(void) {
  scene s = make_scene((recipe){.shape = "annulus",
                                .wavenumber = 1e-4,
                                .segments = 300,
                                .problem = IDBF_SCATTER_PROBLEM_PORT,
                                .dense = true});
  solve(&s);
  idbf_complex z;
  REQUIRE(&s, idbf_scatter_impedance(s.scatter, s.x, &z));
  CHECK_AT_MOST(cabs(z / annulus_voltage(1e-4, 0.1) - 1), 1e-3);
  free_scene(&s);
}

int main(int argc, char **argv) {
  start_test(&argc, &argv);
  for (int p = IDBF_POLARIZATION_TM; p <= IDBF_POLARIZATION_TE; p++) {
    test_circle(p);
    test_resonances(p);
    test_field(p, 0);
    test_field(p, 1.7);
    static const char *const shapes[] = {"strip", "corner", "spiral", "cavity", "kite", "annulus"};
    for (int shape = 0; shape < 6; shape++)
      test_identities((recipe){.shape = shapes[shape], .wavenumber = 20, .polarization = p});
    test_thin_wedge(p);
    test_close_bodies(p);
  }
  for (int f = IDBF_FORMULATION_EFIE; f <= IDBF_FORMULATION_CFIE; f++)
    test_port(20, f);
  test_port(60, IDBF_FORMULATION_AUTO);
  test_port_as_capacitor();
  return finish_test();
}
