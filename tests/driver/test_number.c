/* The fast number formatter against printf and strtod. */
#include "base/random.h"
#include "check.h"
#include "number.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static void format(char text[DRIVER_NUMBER_SIZE + 1], double value) {
  *driver_format_number(text, value) = '\0';
}

/* A number with at most 15 digits must come back as printf writes it. */
static void check_exact(double value) {
  char text[DRIVER_NUMBER_SIZE + 1], expected[32];
  (void)snprintf(expected, sizeof expected, "%.15g", value);
  format(text, strtod(expected, NULL));
  CHECK_THAT(strcmp(text, expected) == 0, "%s, not %s", text, expected);
}

static void check_close(double value) {
  char text[DRIVER_NUMBER_SIZE + 1];
  format(text, value);
  CHECK_THAT(fabs(strtod(text, NULL) - value) <= 6e-15 * fabs(value), "%s for %.17g", text, value);
}

int main(void) {
  const double special[] = {0, 1, -1, 0.1, 359, 1e-4, 9.5e-5, -DBL_MIN, 1e308, INFINITY, NAN};
  for (size_t i = 0; i < sizeof special / sizeof *special; i++)
    check_exact(special[i]);
  for (int power = -35; power <= 20; power++)
    for (int step = -40; step <= 40; step++) {
      check_close(pow(10, power) * (1 + step * DBL_EPSILON / 2));
      check_exact(pow(10, power) * (1 + step * 1e-15));
    }
  for (uint64_t i = 0; i < 100000; i++) {
    const double value =
        (idbf_random_uniform(1, i) - 0.5) * pow(10, 55 * idbf_random_uniform(2, i) - 35);
    check_close(value);
    check_exact(value);
  }
  return check_finish();
}
