#include "text/text.h"

#include <stdio.h>
#include <string.h>

bool idbf_span_line(idbf_span *rest, idbf_span *line) {
  if (idbf_span_empty(*rest)) return false;
  const char *end = memchr(rest->begin, '\n', (size_t)(rest->end - rest->begin));
  *line = (idbf_span){rest->begin, end ? end : rest->end};
  rest->begin = end ? end + 1 : rest->end;
  return true;
}

idbf_span idbf_span_trim(idbf_span span) {
  while (span.begin < span.end && idbf_is_blank(*span.begin))
    span.begin++;
  while (span.begin < span.end && idbf_is_blank(span.end[-1]))
    span.end--;
  return span;
}

/* strncasecmp would depend on the locale. */
static bool starts_with(idbf_span span, const char *word, size_t size) {
  if ((size_t)(span.end - span.begin) < size) return false;
  for (size_t i = 0; i < size; i++)
    if ((idbf_is_letter(span.begin[i]) ? span.begin[i] | 0x20 : span.begin[i]) != word[i])
      return false;
  return true;
}

bool idbf_span_starts(idbf_span span, const char *word) {
  return starts_with(span, word, strlen(word));
}

bool idbf_span_is(idbf_span span, const char *word) {
  return (size_t)(span.end - span.begin) == strlen(word) && idbf_span_starts(span, word);
}

bool idbf_span_among(idbf_span span, const char *words) {
  for (const char *end = strchr(words, ' '); end; words = end + 1, end = strchr(words, ' '))
    if (end - words == span.end - span.begin && starts_with(span, words, (size_t)(end - words)))
      return true;
  return false;
}

idbf_excerpt idbf_span_excerpt(idbf_span span) {
  enum { SHOWN = 48 };
  span = idbf_span_trim(span);
  const bool shortened = span.end - span.begin > SHOWN;
  int size = shortened ? SHOWN : (int)(span.end - span.begin);
  while (shortened && size > 0 && (span.begin[size] & 0xc0) == 0x80)
    size--;
  idbf_excerpt excerpt;
  if (size) memcpy(excerpt.text, span.begin, (size_t)size);
  (void)snprintf(excerpt.text + size, sizeof excerpt.text - SHOWN, "%s", shortened ? "..." : "");
  return excerpt;
}
