/* Decoded text as rows of fields, and fields as numbers, whatever the locale:
 *
 *   const idbf_dialect dialect = idbf_dialect_detect(text);
 *   while (idbf_span_line(&text, &line))
 *     for (idbf_fields f = idbf_fields_of(line, dialect); idbf_fields_next(&f, &field);)
 *       if (idbf_number_parse(field, dialect.decimal, &value)) ...
 */
#ifndef IDBF_TEXT_TABLE_H
#define IDBF_TEXT_TABLE_H

#include "text/text.h"

typedef struct idbf_dialect {
  char separator; /* ',', ';' or '\t'; or ' ' for any run of spaces and tabs */
  char decimal;   /* '.' or ',' */
} idbf_dialect;

/* What most lines of numbers use. "1,5" counts as two fields, and "1,5 2,5" or "1,5;2,5" as two
 * numbers with decimal commas. */
idbf_dialect idbf_dialect_detect(idbf_span text);

/* The line up to a comment. That starts with '#', '%', '!' or "//", at the start of the line or
 * after a blank. A spreadsheet's error value, such as "#N/A", is no comment. */
idbf_span idbf_line_content(idbf_span line);

typedef struct idbf_fields {
  idbf_span rest;
  char separator;
} idbf_fields;

/* The fields of a line, less its comment and any empty fields at its end. A line without the
 * dialect's separator is split at blanks. */
idbf_fields idbf_fields_of(idbf_span line, idbf_dialect dialect);

/* The next field, without quotes or blanks around it. False when there is none. */
bool idbf_fields_next(idbf_fields *fields, idbf_span *field);

/* Whether the whole field is a decimal number, with an exponent marked by E or D or without one.
 * "nan", "inf" and numbers out of range are read too: the caller checks that the value is finite.
 */
bool idbf_number_parse(idbf_span field, char decimal, double *value);

#endif
