#include "text/table.h"

#include <string.h>

enum { VOTING_LINES = 20000 };

static const char *find(idbf_span span, char c) {
  return idbf_span_empty(span) ? NULL : memchr(span.begin, c, (size_t)(span.end - span.begin));
}

static bool starts_comment(idbf_span rest) {
  static const char *const errors[] = {"#div/", "#n/a",   "#value!", "#ref!", "#name?",
                                       "#num!", "#null!", "#nv",     "#wert!"};
  if (*rest.begin == '%' || *rest.begin == '!') return true;
  if (*rest.begin == '/') return idbf_span_starts(rest, "//");
  if (*rest.begin != '#') return false;
  for (size_t i = 0; i < sizeof errors / sizeof *errors; i++)
    if (idbf_span_starts(rest, errors[i])) return false;
  /* A cell too narrow for its number is exported as "####". */
  const char *after = rest.begin;
  while (after < rest.end && *after == '#')
    after++;
  return after - rest.begin < 3 || after == rest.end || (*after != ',' && *after != ';');
}

idbf_span idbf_line_content(idbf_span line) {
  bool quoted = false;
  for (const char *at = line.begin; at < line.end; at++) {
    if (*at == '"') quoted = !quoted;
    if (!quoted && (at == line.begin || idbf_is_blank(at[-1])) &&
        starts_comment((idbf_span){at, line.end}))
      return (idbf_span){line.begin, at};
  }
  return line;
}

idbf_fields idbf_fields_of(idbf_span line, idbf_dialect dialect) {
  idbf_fields fields = {idbf_line_content(line), dialect.separator};
  if (!find(fields.rest, fields.separator)) fields.separator = ' ';
  idbf_span *rest = &fields.rest;
  while (!idbf_span_empty(*rest)) {
    const char last = rest->end[-1];
    const bool empty_quotes = last == '"' && rest->end - rest->begin >= 2 && rest->end[-2] == '"' &&
                              (rest->end - rest->begin == 2 || rest->end[-3] == fields.separator);
    if (!empty_quotes && !idbf_is_blank(last) && last != fields.separator && last != ';') break;
    rest->end -= empty_quotes ? 2 : 1;
  }
  return fields;
}

static bool separates(char c, char separator) {
  return separator == ' ' ? idbf_is_blank(c) : c == separator;
}

bool idbf_fields_next(idbf_fields *fields, idbf_span *field) {
  idbf_span *rest = &fields->rest;
  while (rest->begin < rest->end && idbf_is_blank(*rest->begin) &&
         !(*rest->begin == '\t' && fields->separator == '\t'))
    rest->begin++;
  if (idbf_span_empty(*rest)) return false;
  const bool has_quotes = *rest->begin == '"';
  const char *end = rest->begin;
  for (bool quoted = false; end < rest->end && (quoted || !separates(*end, fields->separator));
       end++)
    if (has_quotes && *end == '"') quoted = !quoted;
  *field = idbf_span_trim((idbf_span){rest->begin, end});
  if (has_quotes && field->end - field->begin >= 2 && field->end[-1] == '"')
    *field = idbf_span_trim((idbf_span){field->begin + 1, field->end - 1});
  rest->begin = end < rest->end ? end + 1 : end;
  return true;
}

/* How well a dialect reads a line. Numbers past the second count for nothing, so that nothing is
 * gained by cutting them at their decimal commas; a field that is neither a number nor a word
 * counts against it. One number among words is a note. */
static int score_line(idbf_span line, idbf_dialect dialect) {
  int numbers = 0, garbled = 0, words = 0;
  idbf_span field;
  for (idbf_fields f = idbf_fields_of(line, dialect); idbf_fields_next(&f, &field);) {
    double value;
    if (idbf_span_empty(field)) continue;
    if (field.end[-1] != ',' && idbf_number_parse(field, dialect.decimal, &value))
      numbers += numbers < 2;
    else if (!idbf_is_letter(*field.begin))
      garbled = 1;
    else
      words = 1;
  }
  return numbers <= words ? 0 : 2 * numbers - garbled;
}

/* Tabs separate cells, which may be empty or hold spaces, unless they only line up columns. */
static bool tabs_are_cells(idbf_span text, char decimal) {
  int64_t columns = -1; /* the sum of those of the first two numbers */
  idbf_span line, field;
  for (int i = 0; i < VOTING_LINES && idbf_span_line(&text, &line); i++) {
    int64_t column = 0, found = 0, where[2] = {0, 0};
    double value;
    idbf_fields f = idbf_fields_of(line, (idbf_dialect){'\t', decimal});
    for (; found < 2 && f.separator == '\t' && idbf_fields_next(&f, &field); column++)
      if (idbf_number_parse(field, decimal, &value)) where[found++] = column;
    if (found < 2) continue;
    if (columns >= 0 && columns != where[0] + where[1]) return false;
    columns = where[0] + where[1];
  }
  return columns >= 0;
}

idbf_dialect idbf_dialect_detect(idbf_span text) {
  static const idbf_dialect dialects[] = {{' ', '.'}, {' ', ','}, {';', '.'},  {';', ','},
                                          {',', '.'}, {',', ','}, {'\t', '.'}, {'\t', ','}};
  enum { DIALECTS = sizeof dialects / sizeof *dialects };
  int64_t scores[DIALECTS] = {0};
  idbf_span rest = text, line;
  for (int i = 0; i < VOTING_LINES && idbf_span_line(&rest, &line); i++)
    for (int d = 0; d < DIALECTS; d++)
      scores[d] += score_line(line, dialects[d]);
  int best = 0;
  for (int d = 1; d < DIALECTS; d++)
    if (scores[d] > scores[best]) best = d;
  const int tabs = DIALECTS - 2 + best % 2;
  const bool use_tabs = dialects[best].separator == ' ' && scores[tabs] == scores[best] &&
                        tabs_are_cells(text, dialects[best].decimal);
  return dialects[use_tabs ? tabs : best];
}
