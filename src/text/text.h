/* Users' files as bytes, and as text in one encoding with one kind of line end. Messages leave the
 * name of the file to the caller. */
#ifndef IDBF_TEXT_TEXT_H
#define IDBF_TEXT_TEXT_H

#include "base/error.h"

/* `data` is released with free(). */
typedef struct idbf_bytes {
  char *data;
  int64_t size;
} idbf_bytes;

/* Part of a text. */
typedef struct idbf_span {
  const char *begin, *end;
} idbf_span;

/* The whole of a file or a pipe. More than `limit` bytes are IDBF_ERROR_LIMIT. */
idbf_status idbf_file_read(const char *path, int64_t limit, idbf_bytes *bytes, idbf_error *error);

/* Turns UTF-8, UTF-16 or UTF-32 into valid UTF-8 without a byte-order mark, whose lines end in
 * '\n'. Typographic spaces and minus signs and full-width forms become ASCII. Control characters
 * and the letters of legacy code pages become '?'. A binary file is IDBF_ERROR_CONTENT. */
idbf_status idbf_text_decode(idbf_span bytes, idbf_bytes *text, idbf_error *error);

static inline idbf_span idbf_span_of(idbf_bytes bytes) {
  return (idbf_span){bytes.data, bytes.data + bytes.size};
}

static inline bool idbf_span_empty(idbf_span span) {
  return span.begin == span.end;
}

static inline bool idbf_is_digit(char c) {
  return c >= '0' && c <= '9';
}

static inline bool idbf_is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

static inline bool idbf_is_blank(char c) {
  return c == ' ' || c == '\t';
}

/* Takes the next line off `rest`, without its line end. False when there is none. */
bool idbf_span_line(idbf_span *rest, idbf_span *line);

/* Without spaces and tabs at either end. */
idbf_span idbf_span_trim(idbf_span span);

/* Comparisons with a lower-case ASCII word that ignore the case of the span. */
bool idbf_span_starts(idbf_span span, const char *word);
bool idbf_span_is(idbf_span span, const char *word);

/* Whether the span is one of the `words`, each of which ends in a space. */
bool idbf_span_among(idbf_span span, const char *words);

/* The start of a span of decoded text, to quote in a message: idbf_span_excerpt(line).text */
typedef struct idbf_excerpt {
  char text[64];
} idbf_excerpt;

idbf_excerpt idbf_span_excerpt(idbf_span span);

#endif
