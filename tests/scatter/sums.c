/* Far fields, fields and feeds that are large enough to go through a butterfly, against the direct
 * sums that a few of their values get. */
#include "base/random.h"
#include "check.h"
#include "scatter/sum.h"

enum { FEW = 40 };

static idbf_scatter *make_problem(const char *shape, int64_t segments,
                                  idbf_scatter_problem problem) {
  idbf_geometry *geometry;
  idbf_scatter *scatter;
  CHECK(idbf_geometry_create(MPI_COMM_WORLD, &geometry) == IDBF_OK);
  CHECK(idbf_geometry_set_inner_radius(geometry, 0.8) == IDBF_OK);
  CHECK(idbf_geometry_use_shape(geometry, shape) == IDBF_OK);
  CHECK(idbf_scatter_create(MPI_COMM_WORLD, &scatter) == IDBF_OK);
  CHECK(idbf_scatter_set_segments(scatter, segments) == IDBF_OK);
  CHECK(idbf_scatter_set_problem(scatter, problem) == IDBF_OK);
  CHECK(idbf_scatter_setup(scatter, geometry) == IDBF_OK);
  idbf_geometry_destroy(&geometry);
  return scatter;
}

/* Equal bits would mean that both were summed directly. */
static void check_close(const idbf_complex *many, int64_t stride, const idbf_complex *few) {
  double error = 0, size = 0;
  for (int64_t j = 0; j < FEW; j++) {
    error += pow(cabs(many[j * stride] - few[j]), 2);
    size += pow(cabs(few[j]), 2);
  }
  CHECK_AT_MOST(sqrt(error / size), 2e-4);
  CHECK(sqrt(error / size) > 1e-12);
}

static void test_fields(void) {
  enum { SEGMENTS = 8000, STRIDE = 400, MANY = FEW * STRIDE };
  static idbf_complex x[SEGMENTS], values[MANY], points[MANY], few_points[FEW], few[FEW];
  static double angles[MANY], few_angles[FEW];
  idbf_scatter *scatter = make_problem("spiral", SEGMENTS, IDBF_SCATTER_PROBLEM_SCATTERING);
  for (int64_t i = 0; i < scatter->count; i++)
    x[i] = cexp(2 * M_PI * I * idbf_random_uniform(1, (uint64_t)(scatter->first + i)));
  for (int j = MANY - 1; j >= 0; j--) {
    few_angles[j / STRIDE] = angles[j] = 0.0225 * j;
    few_points[j / STRIDE] = points[j] = 5 + scatter->team.rank + I * (3e-4 * j - 2);
  }
  CHECK(idbf_scatter_far_field(scatter, x, MANY, angles, values) == IDBF_OK);
  CHECK(idbf_scatter_far_field(scatter, x, FEW, few_angles, few) == IDBF_OK);
  check_close(values, STRIDE, few);
  CHECK(idbf_scatter_field(scatter, x, MANY, (double *)points, values) == IDBF_OK);
  CHECK(idbf_scatter_field(scatter, x, FEW, (double *)few_points, few) == IDBF_OK);
  check_close(values, STRIDE, few);
  idbf_scatter_destroy(&scatter);
}

static void test_feed(void) {
  enum { SEGMENTS = 4800 };
  static idbf_complex b[SEGMENTS];
  idbf_complex few[FEW] = {0};
  idbf_scatter *scatter = make_problem("annulus", SEGMENTS, IDBF_SCATTER_PROBLEM_PORT);
  CHECK(idbf_scatter_right_hand_side(scatter, b) == IDBF_OK);
  const int64_t stride = scatter->count / FEW;
  for (int64_t j = 0; j < FEW; j++)
    for (int64_t col = 0, row = scatter->first + j * stride; col < SEGMENTS; col++) {
      idbf_complex entry;
      scatter->entries->feed(&scatter->tests, 1, 1, &row, &col, &entry);
      few[j] += entry * idbf_scatter_feed(scatter, col);
    }
  check_close(b, stride, few);
  idbf_scatter_destroy(&scatter);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  test_fields();
  test_feed();
  return check_finish();
}
