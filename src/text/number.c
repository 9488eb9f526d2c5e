#include "text/table.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_DIGITS = 80, EXACT_DIGITS = 15, EXACT_POWERS = 22, LARGEST_EXPONENT = 99999 };

/* digits times ten to the exponent */
typedef struct decimal_number {
  char digits[MOST_DIGITS + 8];
  int count;
  int64_t exponent;
} decimal_number;

static bool take_minus(idbf_span *rest) {
  if (idbf_span_empty(*rest) || (*rest->begin != '-' && *rest->begin != '+')) return false;
  return *rest->begin++ == '-';
}

static bool take_digits(idbf_span *rest, bool fraction, decimal_number *number) {
  const char *first = rest->begin;
  for (; rest->begin < rest->end && idbf_is_digit(*rest->begin); rest->begin++) {
    number->exponent += (number->count == MOST_DIGITS) - fraction;
    if (number->count < MOST_DIGITS && (number->count > 0 || *rest->begin != '0'))
      number->digits[number->count++] = *rest->begin;
  }
  return rest->begin > first;
}

static bool take_exponent(idbf_span rest, decimal_number *number) {
  if (idbf_span_empty(rest)) return true;
  const int mark = *rest.begin++ | 0x20;
  const bool negative = take_minus(&rest);
  if ((mark != 'e' && mark != 'd') || idbf_span_empty(rest)) return false;
  int64_t exponent = 0;
  for (; rest.begin < rest.end; rest.begin++) {
    if (!idbf_is_digit(*rest.begin)) return false;
    if (exponent < INT64_MAX / 100) exponent = 10 * exponent + (*rest.begin - '0');
  }
  number->exponent += negative ? -exponent : exponent;
  return true;
}

/* Correctly rounded. Without a decimal mark, strtod does not depend on the locale. */
static double value_of(decimal_number *number) {
  int64_t size = llabs(number->exponent);
  if (number->count == 0) return 0;
  if (number->count <= EXACT_DIGITS && size <= EXACT_POWERS) {
    double whole = 0, power = 1;
    for (int i = 0; i < number->count; i++)
      whole = 10 * whole + (number->digits[i] - '0');
    while (size-- > 0)
      power *= 10;
    return number->exponent < 0 ? whole / power : whole * power;
  }
  char *out = number->digits + number->count;
  *out++ = 'e';
  *out++ = number->exponent < 0 ? '-' : '+';
  if (size > LARGEST_EXPONENT) size = LARGEST_EXPONENT;
  for (int unit = (LARGEST_EXPONENT + 1) / 10; unit > 0; unit /= 10)
    *out++ = (char)('0' + size / unit % 10);
  *out = '\0';
  return strtod(number->digits, NULL);
}

bool idbf_number_parse(idbf_span field, char decimal, double *value) {
  const double sign = take_minus(&field) ? -1 : 1;
  if (!idbf_span_empty(field) && idbf_is_letter(*field.begin)) {
    if (!idbf_span_among(field, "nan inf infinity ")) return false;
    *value = idbf_span_is(field, "nan") ? NAN : sign * INFINITY;
    return true;
  }
  decimal_number number = {.count = 0};
  bool has_digits = take_digits(&field, false, &number);
  if (!idbf_span_empty(field) && *field.begin == decimal) {
    field.begin++;
    has_digits = take_digits(&field, true, &number) || has_digits;
  }
  if (!has_digits || !take_exponent(field, &number)) return false;
  *value = sign * value_of(&number);
  return true;
}
