/* iconv would turn UTF-16 into UTF-8, but it loads its converters at run time, and small containers
 * and static programs lack them. */
#include "base/memory.h"
#include "text/text.h"

#include <string.h>

typedef struct decoder {
  const unsigned char *at, *end;
  int width; /* bytes in a unit: 1, 2 or 4 */
  bool big_endian;
} decoder;

static bool has_prefix(idbf_span bytes, const char *prefix, size_t size) {
  return (size_t)(bytes.end - bytes.begin) >= size && memcmp(bytes.begin, prefix, size) == 0;
}

static decoder choose_decoder(idbf_span bytes) {
  decoder d = {(const unsigned char *)bytes.begin, (const unsigned char *)bytes.end, 1, false};
  /* UTF-16 without a mark shows by the zeros in its first two characters. */
  const bool bare =
      d.end - d.at >= 4 && !d.at[0] == !d.at[2] && !d.at[1] == !d.at[3] && !d.at[0] != !d.at[1];
  if (has_prefix(bytes, "\xff\xfe\0\0", 4) || has_prefix(bytes, "\0\0\xfe\xff", 4))
    d.width = 4;
  else if (bare || has_prefix(bytes, "\xff\xfe", 2) || has_prefix(bytes, "\xfe\xff", 2))
    d.width = 2;
  d.big_endian = d.width > 1 && (d.at[0] == 0 || d.at[0] == 0xfe);
  return d;
}

static uint32_t next_unit(decoder *d) {
  if (d->end - d->at < d->width) {
    d->at = d->end;
    return '?';
  }
  uint32_t unit = 0;
  for (int i = 0; i < d->width; i++)
    unit = unit << 8 | d->at[d->big_endian ? i : d->width - 1 - i];
  d->at += d->width;
  return unit;
}

static uint32_t next_utf8(decoder *d) {
  static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
  const uint32_t lead = *d->at++;
  if (lead < 0x80 || lead == 0xa0) return lead; /* 0xa0 is the no-break space of Latin-1 */
  const int more = (lead >= 0xc0) + (lead >= 0xe0) + (lead >= 0xf0);
  if (more == 0 || lead >= 0xf8 || d->end - d->at < more) return '?';
  uint32_t code = lead & (0x3fU >> more);
  for (int i = 0; i < more; i++) {
    if ((d->at[i] & 0xc0) != 0x80) return '?';
    code = code << 6 | (d->at[i] & 0x3fU);
  }
  d->at += more;
  return code >= least[more] ? code : '?';
}

static uint32_t next_code(decoder *d) {
  if (d->width == 1) return next_utf8(d);
  const uint32_t unit = next_unit(d);
  if (d->width == 4 || (unit & 0xfc00) != 0xd800) return unit;
  decoder ahead = *d;
  const uint32_t low = next_unit(&ahead);
  if ((low & 0xfc00) != 0xdc00) return '?';
  *d = ahead;
  return 0x10000 + ((unit & 0x3ff) << 10 | (low & 0x3ff));
}

/* The plain form of a character, or 0 for one that is dropped. */
static uint32_t plain_form(uint32_t code) {
  if ((code >= ' ' && code < 0x7f) || code == '\n' || code == '\t') return code;
  if (code == '\r' || code == 0x85 || code == 0x2028 || code == 0x2029) return '\n';
  if (code == 0xfeff || code == 0x1a || (code >= 0x200b && code <= 0x200f)) return 0;
  if (code == '\f' || code == 0xa0 || (code >= 0x2000 && code <= 0x200a) || code == 0x202f ||
      code == 0x3000)
    return ' ';
  if (code == 0x2212 || (code >= 0x2010 && code <= 0x2013)) return '-';
  if (code >= 0xff01 && code <= 0xff5e) return code - 0xff01 + '!';
  if (code < 0xa0 || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) return '?';
  return code;
}

static char *put_utf8(char *out, uint32_t code) {
  static const uint32_t leads[] = {0, 0xc0, 0xe0, 0xf0};
  const int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  *out++ = (char)(leads[more] | code >> (6 * more));
  for (int i = more - 1; i >= 0; i--)
    *out++ = (char)(0x80 | (code >> (6 * i) & 0x3f));
  return out;
}

/* Returns the end of the output, or null if a NUL is followed by more than padding. */
static char *transcode(decoder d, char *out) {
  bool padding = false;
  for (uint32_t previous = 0; d.at < d.end;) {
    const uint32_t code = next_code(&d), plain = plain_form(code);
    if (code == 0) {
      padding = true;
    } else if (padding) {
      return NULL;
    } else if (plain != 0 && !(previous == '\r' && code == '\n')) {
      /* Converting Windows line ends twice gives CR CR LF. */
      const bool doubled =
          d.width == 1 && code == '\r' && d.end - d.at >= 2 && d.at[0] == '\r' && d.at[1] == '\n';
      if (!doubled) out = put_utf8(out, plain);
    }
    previous = code;
  }
  return out;
}

static const char *binary_kind(idbf_span bytes) {
  if (has_prefix(bytes, "PK\3\4", 4) || has_prefix(bytes, "\xd0\xcf\x11\xe0", 4))
    return "a workbook or an archive, not text; save the numbers as CSV";
  if (has_prefix(bytes, "\x1f\x8b", 2)) return "compressed; unpack it with gunzip";
  return "binary, not text";
}

idbf_status idbf_text_decode(idbf_span bytes, idbf_bytes *text, idbf_error *error) {
  *text = (idbf_bytes){0};
  const decoder d = choose_decoder(bytes);
  const int64_t size = bytes.end - bytes.begin;
  char *data = IDBF_NEW(char, size + (d.width == 2 ? size / 2 : 0), error);
  if (!data) return IDBF_ERROR_MEMORY;
  const char *end = transcode(d, data);
  if (!end) {
    free(data);
    return idbf_fail(error, IDBF_ERROR_CONTENT, "the file is %s", binary_kind(bytes));
  }
  *text = (idbf_bytes){data, end - data};
  return IDBF_OK;
}
