/* A small program on drivers/common, for test_driver.py. */
#include "driver.h"

#include <stdlib.h>

static const driver_option options[] = {
    {"-n", "N", "size of the matrix, and rows of table.csv"},
    {"-colour", "NAME", "red, green or blue"},
    {"-width", "W", "a number above zero"},
    {"-range", "A:B:C",
     "three numbers, with a text that is long enough to be wrapped onto a second line of the help"},
    {"-title", "TEXT", "copied to the report"},
    {"-extra", NULL, "also write extra.bin"},
    {"-noise", NULL, "random entries"},
    {"-fail_on", "RANK", "this rank fails alone, after table.csv is written"},
    {0}};

static const driver_program program = {"sample", "A sample.\n\n  sample -n 10\n", options, 1e-5,
                                       true};

static int kernel(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols, idbf_complex *out,
                  void *context) {
  const double rate = *(const bool *)context ? 1 : 1e-3;
  for (int64_t j = 0; j < n; j++)
    for (int64_t i = 0; i < m; i++)
      out[i + m * j] = cexp(I * rate * (double)(rows[i] * cols[j]));
  return 0;
}

static void fill(int64_t row, double *values, void *context) {
  values[0] = (double)(*(const int64_t *)context + row);
  values[1] = sin(values[0]) * pow(10, fmod(values[0], 61) - 40);
}

int main(int argc, char **argv) {
  static const char *const colours[] = {"red", "green", "blue", NULL};
  double range[3] = {0, NAN, INFINITY};
  driver_start(argc, argv, &program);
  const int64_t size = driver_integer("-n", 10, 1, IDBF_MAX_SIZE);
  bool noise = driver_flag("-noise");
  report_text("colour", colours[driver_choice("-colour", 0, colours)]);
  report_real("width", driver_positive("-width", 0.1));
  driver_reals("-range", ':', 3, range);
  report_reals("range", 3, range);
  report_text("title", driver_text("-title", NULL));
  driver_prepare_output();

  int64_t first = size * driver_rank() / driver_ranks();
  const int64_t count = size * (driver_rank() + 1) / driver_ranks() - first;
  idbf_operator *op;
  driver_check(idbf_operator_create(PETSC_COMM_WORLD, &op), NULL);
  (void)idbf_operator_set_targets(op, PetscMin(count, 300), 1, NULL);
  (void)idbf_operator_set_sources(op, PetscMin(count, 300), 1, NULL);
  (void)idbf_operator_set_kernel(op, kernel, &noise);
  driver_configure(op);
  driver_build(op);
  idbf_operator_destroy(&op);

  driver_write_csv("table.csv", "index,value", count, fill, &first);
  if (driver_integer("-fail_on", -1, 0, 100) == driver_rank()) driver_fail(DRIVER_FAILED, "alone");
  driver_retire("extra.bin");
  if (driver_flag("-extra"))
    driver_write_bytes("extra.bin", &(char){(char)('a' + driver_rank())}, 1);
  return driver_finish();
}
