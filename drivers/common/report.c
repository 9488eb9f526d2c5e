/* report.json: one flat object, with keys in the order in which they were first set. */
#include "common.h"

#include <inttypes.h>
#include <stdlib.h>

typedef struct entry {
  char *key, *value; /* the value as JSON */
  struct entry *next;
} entry;

static entry *entries;

static entry *find_entry(const char *key) {
  entry **link = &entries;
  while (*link && strcmp((*link)->key, key) != 0)
    link = &(*link)->next;
  if (!*link) {
    *link = driver_allocate(1, sizeof(entry));
    (*link)->key = driver_string("%s", key);
  }
  return *link;
}

static void set(const char *key, char *value) {
  entry *item = find_entry(key);
  free(item->value);
  item->value = value;
}

/* Bytes in the UTF-8 character at `text`, or 0 if it is malformed (Unicode's table 3-7). */
static int character_length(const unsigned char *text) {
  if (text[0] < 0x80) return 1;
  if (text[0] < 0xc2 || text[0] > 0xf4) return 0;
  const int length = text[0] < 0xe0 ? 2 : text[0] < 0xf0 ? 3 : 4;
  const int least = text[0] == 0xe0 ? 0xa0 : text[0] == 0xf0 ? 0x90 : 0x80;
  const int most = text[0] == 0xed ? 0x9f : text[0] == 0xf4 ? 0x8f : 0xbf;
  if (text[1] < least || text[1] > most) return 0;
  for (int i = 2; i < length; i++)
    if ((text[i] & 0xc0) != 0x80) return 0;
  return length;
}

static void print_text(FILE *out, const char *text) {
  (void)fputc('"', out);
  for (const unsigned char *next = (const unsigned char *)text; *next;) {
    const int length = character_length(next);
    if (length == 0)
      (void)fputs("\\ufffd", out);
    else if (*next == '"' || *next == '\\')
      (void)fprintf(out, "\\%c", *next);
    else if (*next < ' ' || *next == 0x7f)
      (void)fprintf(out, "\\u%04x", *next);
    else
      (void)fwrite(next, 1, (size_t)length, out);
    next += length ? length : 1;
  }
  (void)fputc('"', out);
}

/* With the fewest digits that read back as the same number. */
static void print_real(FILE *out, double value) {
  char text[32] = "null";
  for (int digits = 15; digits <= 17 && isfinite(value); digits++) {
    (void)snprintf(text, sizeof text, "%.*g", digits, value);
    if (strtod(text, NULL) == value) break;
  }
  (void)fputs(text, out);
}

void report_integer(const char *key, int64_t value) {
  set(key, driver_string("%" PRId64, value));
}

void report_bool(const char *key, bool value) {
  set(key, driver_string("%s", value ? "true" : "false"));
}

void report_real(const char *key, double value) {
  driver_page page;
  print_real(driver_page_open(&page), value);
  set(key, driver_page_close(&page));
}

void report_reals(const char *key, int64_t count, const double *values) {
  driver_page page;
  FILE *out = driver_page_open(&page);
  (void)fputc('[', out);
  for (int64_t i = 0; i < count; i++) {
    if (i > 0) (void)fputs(", ", out);
    print_real(out, values[i]);
  }
  (void)fputc(']', out);
  set(key, driver_page_close(&page));
}

void report_text(const char *key, const char *value) {
  driver_page page;
  FILE *out = driver_page_open(&page);
  if (value)
    print_text(out, value);
  else
    (void)fputs("null", out);
  set(key, driver_page_close(&page));
}

void report_append(const char *key, const char *text) {
  const char *list = find_entry(key)->value;
  if (!list) list = "[]";
  driver_page page;
  FILE *out = driver_page_open(&page);
  (void)fwrite(list, 1, strlen(list) - 1, out);
  if (text && strlen(list) > 2) (void)fputs(", ", out);
  if (text) print_text(out, text);
  (void)fputc(']', out);
  set(key, driver_page_close(&page));
}

void report_write(void) {
  driver_page page;
  FILE *out = driver_page_open(&page);
  (void)fputs("{\n", out);
  while (entries) {
    entry *item = entries;
    entries = item->next;
    (void)fputs("  ", out);
    print_text(out, item->key);
    (void)fprintf(out, ": %s%s\n", item->value, entries ? "," : "");
    free(item->key);
    free(item->value);
    free(item);
  }
  (void)fputs("}\n", out);
  char *text = driver_page_close(&page);
  driver_write_bytes("report.json", text, run.rank == 0 ? (int64_t)page.size : 0);
  free(text);
}
