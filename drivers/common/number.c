#include "number.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum { DIGITS = 15, EXACT_POWERS = 22 };

static const double powers[EXACT_POWERS + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                                1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

/* The first DIGITS digits of a value whose leading digit stands at 10^exponent. */
static double shifted(double magnitude, int exponent) {
  const int shift = DIGITS - 1 - exponent;
  if (shift <= EXACT_POWERS) return magnitude * powers[shift];
  return magnitude * powers[EXACT_POWERS] * powers[shift - EXACT_POWERS];
}

/* Fills `digits`, sets the power of ten of the first, and returns how many precede the final
 * zeros. */
static int decompose(double magnitude, char digits[DIGITS], int *exponent) {
  *exponent = (int)floor(ilogb(magnitude) * 0.30102999566398120); /* right, or one too low */
  if (shifted(magnitude, *exponent) >= powers[DIGITS] - 0.5) ++*exponent;
  const uint64_t whole = (uint64_t)(shifted(magnitude, *exponent) + 0.5);
  uint32_t high = (uint32_t)(whole / 100000000), low = (uint32_t)(whole % 100000000);
  for (int i = 7; i > 0; i--, high /= 10, low /= 10) {
    digits[i - 1] = (char)('0' + high % 10);
    digits[i + 7] = (char)('0' + low % 10);
  }
  digits[7] = (char)('0' + low);
  int count = DIGITS;
  while (count > 1 && digits[count - 1] == '0')
    count--;
  return count;
}

static char *append(char *out, const char *text, int length) {
  memcpy(out, text, (size_t)length);
  return out + length;
}

char *driver_format_number(char *out, double value) {
  const double magnitude = fabs(value);
  if (magnitude == 0) return append(out, "0", 1);
  if (!(magnitude > 1e-29 && magnitude < 1e14))
    return out + snprintf(out, DRIVER_NUMBER_SIZE, "%.15g", value);
  char digits[DIGITS];
  int exponent;
  const int count = decompose(magnitude, digits, &exponent);
  if (value < 0) *out++ = '-';
  if (exponent < 0 && exponent >= -4)
    return append(append(out, "0.000", 1 - exponent), digits, count);
  const int leading = exponent < 0 ? 1 : exponent + 1;
  out = append(out, digits, leading);
  if (count > leading) out = append(append(out, ".", 1), digits + leading, count - leading);
  if (exponent >= 0) return out;
  const char power[] = {'e', '-', (char)('0' - exponent / 10), (char)('0' - exponent % 10)};
  return append(out, power, sizeof power);
}
