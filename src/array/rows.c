/* A vector or a matrix as text: titles or headings, then a row of numbers on each line. */
#include "array/layout.h"

#include "base/memory.h"
#include "text/table.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { VOTING_LINES = 2000 };

typedef struct number {
  double part[2];
  bool is_complex; /* written so, even if the imaginary part is zero */
} number;

/* ---- Numbers ---- */

static bool is_one_of(char c, const char *set) {
  return c != '\0' && strchr(set, c);
}

static bool parse_real(idbf_span field, char decimal, double *value) {
  return !idbf_span_empty(field) && field.end[-1] != ',' &&
         idbf_number_parse(field, decimal, value);
}

/* 1.5, 2j, 1.5-2j or (1.5-2j), with i for j too. Old versions of NumPy write 1.5+-2j.
 * (1.5) is no number: spreadsheets mean -1.5 by it. */
static bool parse_number(idbf_span field, char decimal, number *z) {
  *z = (number){0};
  const bool brackets = field.end - field.begin >= 2 && *field.begin == '(' && field.end[-1] == ')';
  if (brackets) field = idbf_span_trim((idbf_span){field.begin + 1, field.end - 1});
  if (idbf_span_empty(field) || !is_one_of(field.end[-1], "ijIJ"))
    return !brackets && parse_real(field, decimal, &z->part[0]);
  z->is_complex = true;
  const char *sign = --field.end;
  while (sign > field.begin && (!is_one_of(*sign, "+-") || is_one_of(sign[-1], "eEdD")))
    sign--;
  if (!parse_real((idbf_span){sign, field.end}, decimal, &z->part[1])) return false;
  if (sign == field.begin) return true;
  if (sign[-1] == '+' && *sign == '-') sign--;
  return parse_real(idbf_span_trim((idbf_span){field.begin, sign}), decimal, &z->part[0]);
}

/* ---- The dialect ---- */

/* The fields of a line if all of them are numbers, and otherwise 0. */
static int64_t count_numbers(idbf_span line, idbf_dialect dialect) {
  int64_t count = 0;
  idbf_span field;
  number z;
  for (idbf_fields f = idbf_fields_of(line, dialect); idbf_fields_next(&f, &field); count++)
    if (!parse_number(field, dialect.decimal, &z)) return 0;
  return count;
}

/* Every line reads both as one number with a decimal comma and as fields parted by a comma. The
 * first is meant if some lines have no comma, or if one has 0,05, which is no pair of integers. */
static idbf_status settle_commas(idbf_span text, idbf_dialect *dialect, idbf_error *error) {
  idbf_span line, example = {0};
  bool decimal = false;
  while (!decimal && idbf_span_line(&text, &line)) {
    if (count_numbers(line, (idbf_dialect){' ', ','}) != 1) {
      if (count_numbers(line, *dialect) > 0) return IDBF_OK;
      continue;
    }
    line = idbf_span_trim(idbf_line_content(line));
    const char *comma = memchr(line.begin, ',', (size_t)(line.end - line.begin));
    decimal = !comma || (line.end - comma > 2 && comma[1] == '0' && idbf_is_digit(comma[2]));
    if (!example.begin) example = line;
  }
  if (!decimal)
    return idbf_fail(error, IDBF_ERROR_CONTENT,
                     "\"%s\" may be one number or two: write decimal points, or put a space after "
                     "the comma between two numbers",
                     idbf_span_excerpt(example).text);
  *dialect = (idbf_dialect){' ', ','};
  return IDBF_OK;
}

/* The first dialect that reads the most lines. Unlike a list of points, a table may have one column
 * or complex numbers, so idbf_dialect_detect does not serve. */
static idbf_status choose_dialect(idbf_span text, idbf_dialect *dialect, idbf_error *error) {
  enum { COMMAS = 1, DECIMAL_COMMAS = 3, DIALECTS = 6 };
  static const idbf_dialect dialects[DIALECTS] = {{' ', '.'}, {',', '.'}, {';', '.'},
                                                  {' ', ','}, {';', ','}, {',', ','}};
  int votes[DIALECTS] = {0}, best = 0;
  idbf_span rest = text, line;
  while (votes[best] < VOTING_LINES && idbf_span_line(&rest, &line)) {
    for (int d = 0; d < DIALECTS; d++)
      votes[d] += count_numbers(line, dialects[d]) > 0;
    for (int d = DIALECTS - 1; d >= 0; d--)
      if (votes[d] >= votes[best]) best = d;
  }
  *dialect = dialects[best];
  if (best != COMMAS || votes[DECIMAL_COMMAS] < votes[best]) return IDBF_OK;
  return settle_commas(text, dialect, error);
}

/* ---- Lines ---- */

typedef struct reader {
  idbf_dialect dialect;
  int64_t line_number, first_line; /* counted from 1; that of the first row */
  int64_t rows, columns;
  int64_t titles, title_line; /* lines of text above the numbers; the number of the last */
  idbf_span title;            /* the last of them */
  idbf_span heading;          /* the same, or a comment below it */
  int64_t gap_line;           /* the first blank line among the numbers, or 0 */
  idbf_buffer values;         /* complex, row after row */
  bool is_complex, has_gap;
  idbf_error *error;
} reader;

static bool starts_like_number(idbf_span field, char decimal) {
  number z;
  if (idbf_span_empty(field) || parse_number(field, decimal, &z)) return true;
  const char *c = field.begin;
  while (c + 1 < field.end && is_one_of(*c, "(+-.,"))
    c++;
  return idbf_is_digit(*c) || *c == '#';
}

static idbf_status read_row(reader *r, idbf_span line) {
  const int64_t start = r->rows * r->columns;
  int64_t count = 0;
  idbf_span field;
  for (idbf_fields f = idbf_fields_of(line, r->dialect); idbf_fields_next(&f, &field); count++) {
    number z;
    if (idbf_span_empty(field))
      return idbf_fail(r->error, IDBF_ERROR_CONTENT,
                       "line %" PRId64 ": field %" PRId64 " is empty%s", r->line_number, count + 1,
                       r->rows + count == 0 ? "; if it heads an index, save the table without"
                                            : "");
    if (!parse_number(field, r->dialect.decimal, &z))
      return idbf_fail(r->error, IDBF_ERROR_CONTENT, "line %" PRId64 ": \"%s\" is not a number",
                       r->line_number, idbf_span_excerpt(field).text);
    if (!isfinite(z.part[0]) || !isfinite(z.part[1]))
      return idbf_fail(r->error, IDBF_ERROR_NOT_FINITE, "line %" PRId64 ": \"%s\" is not finite",
                       r->line_number, idbf_span_excerpt(field).text);
    double *values = IDBF_RESERVE(&r->values, double, 2 * (start + count + 1), r->error);
    if (!values) return IDBF_ERROR_MEMORY;
    memcpy(values + 2 * (start + count), z.part, sizeof z.part);
    r->is_complex |= z.is_complex;
  }
  if (r->rows++ == 0) {
    r->columns = count;
    r->first_line = r->line_number;
  }
  if (count == r->columns) return IDBF_OK;
  return idbf_fail(r->error, IDBF_ERROR_CONTENT,
                   "line %" PRId64 " has %" PRId64 " number%s, but line %" PRId64 " has %" PRId64,
                   r->line_number, count, count == 1 ? "" : "s", r->first_line, r->columns);
}

static idbf_status read_line(reader *r, idbf_span line) {
  idbf_fields fields = idbf_fields_of(line, r->dialect);
  idbf_span first;
  const bool has_fields = idbf_fields_next(&fields, &first);
  if (has_fields && (r->rows > 0 || starts_like_number(first, r->dialect.decimal))) {
    r->has_gap = r->gap_line > 0;
    return read_row(r, line);
  }
  const bool comment = idbf_line_content(line).end != line.end;
  line = idbf_span_trim(line);
  if (r->rows > 0 && !comment && r->gap_line == 0) r->gap_line = r->line_number;
  if (r->rows == 0 && (has_fields || comment)) r->heading = line;
  if (has_fields) {
    r->titles++;
    r->title = line;
    r->title_line = r->line_number;
  }
  return IDBF_OK;
}

/* The line right above the numbers is not skipped if it may be a first row with a bad value. */
static idbf_status check_title(const reader *r) {
  if (r->titles == 0 || r->title_line + 1 != r->first_line) return IDBF_OK;
  bool suspect = false, numeric = false;
  int64_t count = 0;
  idbf_span field;
  number z = {0};
  for (idbf_fields f = idbf_fields_of(r->title, r->dialect); idbf_fields_next(&f, &field);
       count++) {
    suspect |= idbf_span_among(field, "n/a na null none - ? ");
    numeric = parse_number(field, r->dialect.decimal, &z);
  }
  suspect = count == r->columns ? suspect || numeric : numeric && z.part[0] != floor(z.part[0]);
  if (!suspect) return IDBF_OK;
  return idbf_fail(r->error, IDBF_ERROR_CONTENT,
                   "line %" PRId64
                   ": \"%s\" is not a row of numbers; if it is a title, put # before it",
                   r->title_line, idbf_span_excerpt(r->title).text);
}

/* Whether the heading names two columns as the parts of a complex number. */
static bool heads_parts(const reader *r) {
  idbf_span line = r->heading, names[3];
  if (r->columns != 2 || r->is_complex || !line.begin) return false;
  while (line.begin < line.end && is_one_of(*line.begin, "#%! "))
    line.begin++;
  idbf_fields f = idbf_fields_of(line, r->dialect);
  return idbf_fields_next(&f, &names[0]) && idbf_fields_next(&f, &names[1]) &&
         !idbf_fields_next(&f, &names[2]) && idbf_span_among(names[0], "re real ") &&
         idbf_span_among(names[1], "im imag imaginary ");
}

static void finish(reader *r, idbf_layout *layout, idbf_bytes *bytes, idbf_note *note) {
  double *values = r->values.data;
  for (int64_t i = 0; !r->is_complex && i < r->rows * r->columns; i++)
    values[i] = values[2 * i];
  if (heads_parts(r)) {
    r->is_complex = true;
    r->columns = 1;
    (void)snprintf(note->text, sizeof note->text,
                   "read its two columns as real and imaginary parts");
  } else if (r->has_gap && r->columns == 1) {
    (void)snprintf(note->text, sizeof note->text,
                   "skipped line %" PRId64 ", which is blank but may be a missing value",
                   r->gap_line);
  } else if (r->titles > 0) {
    (void)snprintf(note->text, sizeof note->text,
                   "skipped %" PRId64 " line%s of text above the numbers: \"%s\"", r->titles,
                   r->titles == 1 ? "" : "s", idbf_span_excerpt(r->title).text);
  }
  const bool vector = r->rows == 1 || r->columns == 1;
  *layout = (idbf_layout){.rows = vector ? r->rows * r->columns : r->rows,
                          .columns = vector ? 1 : r->columns,
                          .dimensions = vector ? 1 : 2,
                          .part_size = sizeof(double),
                          .kind = r->is_complex ? 'c' : 'f',
                          .big_endian = IDBF_BIG_ENDIAN};
  *bytes = (idbf_bytes){r->values.data, r->rows * r->columns * idbf_layout_item_size(layout)};
}

static idbf_status read_lines(reader *r, idbf_span text) {
  IDBF_TRY(choose_dialect(text, &r->dialect, r->error));
  idbf_span line;
  for (r->line_number = 1; idbf_span_line(&text, &line); r->line_number++)
    IDBF_TRY(read_line(r, line));
  if (r->values.data) return check_title(r);
  if (r->titles == 0) return idbf_fail(r->error, IDBF_ERROR_CONTENT, "the file holds no numbers");
  return idbf_fail(r->error, IDBF_ERROR_CONTENT, "no line starts with a number; the last is \"%s\"",
                   idbf_span_excerpt(r->title).text);
}

idbf_status idbf_rows_parse(idbf_span bytes, idbf_layout *layout, idbf_bytes *values,
                            idbf_note *note, idbf_error *error) {
  if (bytes.end - bytes.begin >= 4 && memcmp(bytes.begin, "PK\3\4", 4) == 0)
    return idbf_fail(
        error, IDBF_ERROR_CONTENT,
        "this is a zip archive, such as .npz or .xlsx: save one array as .npy or text");
  idbf_bytes text;
  IDBF_TRY(idbf_text_decode(bytes, &text, error));
  reader r = {.error = error};
  const idbf_status status = read_lines(&r, idbf_span_of(text));
  if (status == IDBF_OK)
    finish(&r, layout, values, note);
  else
    idbf_buffer_free(&r.values);
  free(text.data);
  return status;
}
