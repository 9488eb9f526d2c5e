/* The .npy format: a magic word, a version, the length of a Python dictionary, and that dictionary,
 * such as {'descr': '<c16', 'fortran_order': False, 'shape': (100, 3), }. The values follow. */
#include "array/layout.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static const char magic[] = "\x93NUMPY";
enum { MAGIC_SIZE = sizeof magic - 1, VERSION_END = MAGIC_SIZE + 2 };

static uint64_t unsigned_at(const char *bytes, int size, bool big_endian) {
  uint64_t bits = 0;
  if (size == (int)sizeof bits && big_endian == IDBF_BIG_ENDIAN)
    memcpy(&bits, bytes, sizeof bits);
  else
    for (int i = 0; i < size; i++)
      bits = bits << 8 | (unsigned char)bytes[big_endian ? i : size - 1 - i];
  return bits;
}

static double half_precision(uint64_t bits) {
  const int exponent = (int)(bits >> 10 & 31), fraction = (int)(bits & 1023);
  const double size = exponent == 31  ? (fraction ? NAN : INFINITY)
                      : exponent == 0 ? ldexp(fraction, -24)
                                      : ldexp(1024 + fraction, exponent - 25);
  return bits >> 15 ? -size : size;
}

double idbf_layout_part(const idbf_layout *layout, const char *bytes) {
  const int size = layout->part_size;
  const uint64_t bits = unsigned_at(bytes, size, layout->big_endian);
  if (layout->kind == 'b') return bits != 0;
  if (layout->kind == 'u') return (double)bits;
  if (layout->kind == 'i') {
    const uint64_t sign = UINT64_C(1) << (8 * size - 1) % 64;
    return (double)(int64_t)((bits ^ sign) - sign);
  }
  if (size == 2) return half_precision(bits);
  const union {
    uint32_t bits;
    float value;
  } narrow = {(uint32_t)bits};
  const union {
    uint64_t bits;
    double value;
  } wide = {bits};
  return size == 4 ? narrow.value : wide.value;
}

bool idbf_npy_recognise(idbf_span start) {
  return start.end - start.begin >= MAGIC_SIZE && memcmp(start.begin, magic, MAGIC_SIZE) == 0;
}

/* ---- The dictionary ---- */

static void skip_space(idbf_span *rest) {
  while (rest->begin < rest->end && (idbf_is_blank(*rest->begin) || *rest->begin == '\n'))
    rest->begin++;
}

/* Takes `word` off the rest, if it comes next. */
static bool take(idbf_span *rest, const char *word) {
  skip_space(rest);
  const size_t length = strlen(word);
  if ((size_t)(rest->end - rest->begin) < length || memcmp(rest->begin, word, length) != 0)
    return false;
  rest->begin += length;
  return true;
}

/* A quoted string of printable ASCII. */
static bool take_string(idbf_span *rest, idbf_span *string) {
  if (!take(rest, "'") && !take(rest, "\"")) return false;
  const char quote = rest->begin[-1], *end = rest->begin;
  while (end < rest->end && *end != quote && *end >= ' ' && *end <= '~')
    end++;
  if (end == rest->end || *end != quote) return false;
  *string = (idbf_span){rest->begin, end};
  rest->begin = end + 1;
  return true;
}

static bool take_integer(idbf_span *rest, int64_t *value) {
  skip_space(rest);
  const char *begin = rest->begin;
  for (*value = 0; rest->begin < rest->end && idbf_is_digit(*rest->begin); rest->begin++)
    if (__builtin_mul_overflow(*value, 10, value) ||
        __builtin_add_overflow(*value, *rest->begin - '0', value))
      return false;
  if (rest->begin == begin) return false;
  (void)take(rest, "L"); /* from Python 2 */
  return true;
}

static bool take_shape(idbf_span *rest, idbf_layout *layout) {
  layout->rows = layout->columns = 1;
  layout->dimensions = 0;
  if (!take(rest, "(")) return false;
  while (!take(rest, ")")) {
    if (!take_integer(rest, layout->dimensions++ ? &layout->columns : &layout->rows)) return false;
    if (!take(rest, ",")) return take(rest, ")");
  }
  return true;
}

static bool take_dictionary(idbf_span *rest, idbf_layout *layout, idbf_span *type) {
  bool has_type = false, has_order = false, has_shape = false, valid = take(rest, "{");
  while (valid && !take(rest, "}")) {
    idbf_span key;
    if (!take_string(rest, &key) || !take(rest, ":")) return false;
    if (idbf_span_is(key, "descr") && !has_type) {
      valid = has_type = take_string(rest, type);
    } else if (idbf_span_is(key, "fortran_order") && !has_order) {
      layout->by_columns = take(rest, "True");
      valid = has_order = layout->by_columns || take(rest, "False");
    } else {
      valid = has_shape = idbf_span_is(key, "shape") && !has_shape && take_shape(rest, layout);
    }
    if (valid && !take(rest, ",")) {
      valid = take(rest, "}");
      break;
    }
  }
  skip_space(rest);
  return valid && has_type && has_order && has_shape && idbf_span_empty(*rest);
}

static idbf_status parse_type(idbf_span type, idbf_layout *layout, idbf_error *error) {
  idbf_span rest = type;
  layout->big_endian = take(&rest, ">") || (!take(&rest, "<") && IDBF_BIG_ENDIAN);
  if (rest.begin == type.begin && !take(&rest, "|")) (void)take(&rest, "=");
  /* Capital letters are other types: 'U4' is text. */
  if (!idbf_span_among(rest, "f2 f4 f8 c8 c16 i1 i2 i4 i8 u1 u2 u4 u8 b1 ") || *rest.begin < 'a')
    return idbf_fail(error, IDBF_ERROR_CONTENT,
                     "its values have the type '%s': save them as float64 or complex128",
                     idbf_span_excerpt(type).text);
  int64_t size = 0;
  layout->kind = *rest.begin++;
  (void)take_integer(&rest, &size);
  layout->part_size = (int)size / idbf_layout_parts(layout);
  return IDBF_OK;
}

static idbf_status check_shape(idbf_layout *layout, int64_t size, idbf_error *error) {
  if (layout->dimensions > 2)
    return idbf_fail(error, IDBF_ERROR_CONTENT,
                     "the array has %d dimensions, but must be a vector or a matrix",
                     layout->dimensions);
  if (layout->dimensions == 0) layout->dimensions = 1;
  if (layout->rows == 0 || layout->columns == 0)
    return idbf_fail(error, IDBF_ERROR_CONTENT, "the array is empty");
  const int64_t present = size - layout->offset;
  int64_t needed;
  if (__builtin_mul_overflow(layout->rows, layout->columns, &needed) ||
      __builtin_mul_overflow(needed, idbf_layout_item_size(layout), &needed) || needed > present)
    return idbf_fail(error, IDBF_ERROR_CONTENT,
                     "the file is cut short: %" PRId64 " bytes are too few for %" PRId64
                     " x %" PRId64 " values",
                     present, layout->rows, layout->columns);
  if (needed < present)
    return idbf_fail(error, IDBF_ERROR_CONTENT,
                     "%" PRId64 " bytes follow the array: save one array to a file",
                     present - needed);
  return IDBF_OK;
}

idbf_status idbf_npy_parse(idbf_span start, int64_t size, idbf_layout *layout, idbf_error *error) {
  const int64_t available = start.end - start.begin;
  if (available < VERSION_END + 4)
    return idbf_fail(error, IDBF_ERROR_CONTENT, "the file is cut short in its .npy header");
  const int major = (unsigned char)start.begin[MAGIC_SIZE];
  const int minor = (unsigned char)start.begin[MAGIC_SIZE + 1], length_size = major == 1 ? 2 : 4;
  if (major < 1 || major > 3 || minor != 0)
    return idbf_fail(error, IDBF_ERROR_CONTENT,
                     "version %d.%d of the .npy format is not known: 1.0 to 3.0 are", major, minor);
  const int64_t length = (int64_t)unsigned_at(start.begin + VERSION_END, length_size, false);
  *layout = (idbf_layout){.offset = VERSION_END + length_size + length};
  if (layout->offset > available)
    return idbf_fail(error, IDBF_ERROR_CONTENT,
                     layout->offset > size ? "the file is cut short in its .npy header"
                                           : "the .npy header is too long for a plain array");
  idbf_span rest = {start.begin + VERSION_END + length_size, start.begin + layout->offset};
  idbf_span type = {0};
  if (!take_dictionary(&rest, layout, &type))
    return idbf_fail(error, IDBF_ERROR_CONTENT,
                     take(&rest, "[") ? "the array has named fields: save a plain array of numbers"
                                      : "the .npy header is damaged");
  IDBF_TRY(parse_type(type, layout, error));
  return check_shape(layout, size, error);
}

void idbf_npy_format(const idbf_layout *layout, char header[IDBF_NPY_WRITTEN_HEADER]) {
  enum { TEXT_START = VERSION_END + 2, LENGTH = IDBF_NPY_WRITTEN_HEADER - TEXT_START };
  char columns[24] = "", text[LENGTH];
  if (layout->dimensions == 2)
    (void)snprintf(columns, sizeof columns, " %" PRId64, layout->columns);
  const int used = snprintf(
      text, sizeof text, "{'descr': '%c%s', 'fortran_order': False, 'shape': (%" PRId64 ",%s), }",
      IDBF_BIG_ENDIAN ? '>' : '<', layout->kind == 'c' ? "c16" : "f8", layout->rows, columns);
  memset(header, ' ', IDBF_NPY_WRITTEN_HEADER);
  memcpy(header, magic, MAGIC_SIZE);
  memcpy(header + MAGIC_SIZE, (const char[]){1, 0, LENGTH, 0}, 4);
  memcpy(header + TEXT_START, text, (size_t)used);
  header[IDBF_NPY_WRITTEN_HEADER - 1] = '\n';
}
