/* Decoding, dialects and numbers. */
#include "base/random.h"
#include "check.h"
#include "text/table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static idbf_span span(const char *text) {
  return (idbf_span){text, text + strlen(text)};
}

static void check_decoding(const char *bytes, size_t size, const char *expected) {
  idbf_error error = {0};
  idbf_bytes text;
  const idbf_status status = idbf_text_decode((idbf_span){bytes, bytes + size}, &text, &error);
  if (!expected)
    CHECK(status == IDBF_ERROR_CONTENT);
  else
    CHECK_THAT(status == IDBF_OK && text.size == (int64_t)strlen(expected) &&
                   memcmp(text.data, expected, strlen(expected)) == 0,
               "decoding does not give '%s'", expected);
  free(text.data);
}

#define DECODES(bytes, expected) check_decoding(bytes, sizeof(bytes) - 1, expected)

static void test_decoding(void) {
  DECODES("", "");
  DECODES("\xef\xbb\xbfx\r\ny\rz\r\r\n\x1a", "x\ny\nz\n");
  DECODES("\xff\xfex\0\r\0\n\0\x12\x22", "x\n-");
  DECODES("\xfe\xff\0x\xd8\x3d\xde\x00\xd8\x3d\0y", "x\xf0\x9f\x98\x80?y");
  DECODES("x\0,\0y\0", "x,y");
  DECODES("\0x\0,\0y", "x,y");
  DECODES("\xff\xfe\0\0x\0\0\0", "x");
  DECODES("caf\xe9 \xc3\xa9\xc2\xa0\xef\xbc\x91\x1b", "caf? \xc3\xa9 1?");
  DECODES("\xc0\x80\xed\xa0\x80\xe2\x88", "????");
  DECODES("padded\0\0", "padded");
  DECODES("PK\3\4\0\0rest", NULL);
}

/* `expected` has the fields of the last line, each followed by '|'. */
static void check_fields(const char *text, char decimal, const char *expected) {
  idbf_span rest = span(text), line = rest, field;
  const idbf_dialect dialect = idbf_dialect_detect(rest);
  while (!idbf_span_empty(rest))
    idbf_span_line(&rest, &line);
  char got[128] = "";
  for (idbf_fields f = idbf_fields_of(line, dialect); idbf_fields_next(&f, &field);)
    (void)snprintf(got + strlen(got), sizeof got - strlen(got), "%.*s|",
                   (int)(field.end - field.begin), field.begin);
  CHECK_THAT(dialect.decimal == decimal && strcmp(got, expected) == 0,
             "'%s' gives '%s' with the decimal mark '%c'", text, got, dialect.decimal);
}

static void test_dialects(void) {
  check_fields("  1.5 \t 2.5  # remark", '.', "1.5|2.5|");
  check_fields("1,5", '.', "1|5|");
  check_fields("1, 5", '.', "1|5|");
  check_fields("1 , 5,", '.', "1|5|");
  check_fields("1,2,3,4", '.', "1|2|3|4|");
  check_fields("1,5 2,5", ',', "1,5|2,5|");
  check_fields("1,5 ; 2,5;;", ',', "1,5|2,5|");
  check_fields("1,5\t2,5", ',', "1,5|2,5|");
  check_fields("\"1,5\",\"2,5\",\"\"", ',', "1,5|2,5|");
  check_fields("\"a, # b\",,1.5,2", '.', "a, # b||1.5|2|");
  check_fields("1.5 2.5;", '.', "1.5|2.5|");
  check_fields("1.5,2\n3.5,4\n5 6", '.', "5|6|");
  check_fields("left wing\t\t1\t2\n\t\t3\t4", '.', "||3|4|");
  check_fields("1\t\t2\n3.125\t4\n5\t\t6", '.', "5|6|");
  check_fields("1,2\n#N/A,3", '.', "#N/A|3|");
  check_fields("1,2\n% 3,4", '.', "");
}

static void test_numbers(void) {
  static const struct {
    const char *text;
    double value;
  } good[] = {{"-.0005993", -.0005993}, {"61.", 61},         {"+1.5D-03", 1.5e-3}, {"2d2", 200},
              {"000.0e999", 0},         {"1e999", INFINITY}, {"-Inf", -INFINITY},  {"1e-999", 0}};
  static const char *const bad[] = {"",      "-",    ".",   "e5", "1e", "1e+",
                                    "1.2.3", "0x10", "1,5", "1-", "1 2"};
  double value = 0;
  for (size_t i = 0; i < sizeof good / sizeof *good; i++)
    CHECK_THAT(idbf_number_parse(span(good[i].text), '.', &value) && value == good[i].value,
               "%s gives %.17g", good[i].text, value);
  for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
    CHECK_THAT(!idbf_number_parse(span(bad[i]), '.', &value), "'%s' is read", bad[i]);
  CHECK(idbf_number_parse(span("-1,25E1"), ',', &value) && value == -12.5);
  CHECK(!idbf_number_parse(span("1.234"), ',', &value));
  CHECK(idbf_number_parse(span("NaN"), '.', &value) && isnan(value));
  for (uint64_t i = 0; i < 20000; i++) {
    char text[256];
    const double x =
        (idbf_random_uniform(1, i) - 0.5) * pow(10, 70 * idbf_random_uniform(2, i) - 35);
    (void)snprintf(text, sizeof text, i % 2 ? "%.*e" : "%.*f",
                   (int)idbf_random_below(3, i, 100) >> i % 3, x);
    CHECK_THAT(idbf_number_parse(span(text), '.', &value) && value == strtod(text, NULL),
               "%s gives %.17g", text, value);
  }
}

static void test_files(const char *program) {
  idbf_error error = {0};
  idbf_bytes bytes;
  CHECK(idbf_file_read(".", 100, &bytes, &error) == IDBF_ERROR_READ);
  CHECK(strstr(error.message, "folder"));
  CHECK(idbf_file_read("no such file", 100, &bytes, &error) == IDBF_ERROR_READ);
  CHECK(idbf_file_read(program, 100, &bytes, &error) == IDBF_ERROR_LIMIT);
  CHECK(idbf_file_read(program, INT32_MAX, &bytes, &error) == IDBF_OK && bytes.size > 100);
  free(bytes.data);
}

int main(int argc, char **argv) {
  test_decoding();
  test_dialects();
  test_numbers();
  if (argc > 0) test_files(argv[0]);
  return check_finish();
}
