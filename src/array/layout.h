/* How the values of an array lie in a run of bytes, and the two formats that give one. Nothing here
 * communicates, and messages leave the name of the file to the caller. */
#ifndef IDBF_ARRAY_LAYOUT_H
#define IDBF_ARRAY_LAYOUT_H

#include "text/text.h"

#include <stddef.h>

typedef struct idbf_layout {
  int64_t rows, columns;
  int64_t offset; /* of the first value */
  int dimensions;
  int part_size; /* bytes of a real number, or of half of a complex one */
  char kind;     /* NumPy's letter: 'f', 'c', 'i', 'u' or 'b' */
  bool big_endian, by_columns;
} idbf_layout;

#define IDBF_BIG_ENDIAN (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)

static inline int idbf_layout_parts(const idbf_layout *layout) {
  return layout->kind == 'c' ? 2 : 1;
}

static inline int idbf_layout_item_size(const idbf_layout *layout) {
  return idbf_layout_parts(layout) * layout->part_size;
}

/* The real number, or the part of a complex one, that starts at `bytes`. */
double idbf_layout_part(const idbf_layout *layout, const char *bytes);

/* ---- .npy ---- */

enum { IDBF_NPY_LONGEST_HEADER = 1 << 16, IDBF_NPY_WRITTEN_HEADER = 128 };

bool idbf_npy_recognise(idbf_span start);

/* `start` is all of a file of `size` bytes, or its first IDBF_NPY_LONGEST_HEADER bytes. */
idbf_status idbf_npy_parse(idbf_span start, int64_t size, idbf_layout *layout, idbf_error *error);

/* For doubles in this machine's byte order, row after row. */
void idbf_npy_format(const idbf_layout *layout, char header[IDBF_NPY_WRITTEN_HEADER]);

/* ---- Text ---- */

typedef struct idbf_note {
  char text[160];
} idbf_note;

/* Parses the bytes of a text file into `values`, which `layout` describes and the caller frees. */
idbf_status idbf_rows_parse(idbf_span bytes, idbf_layout *layout, idbf_bytes *values,
                            idbf_note *note, idbf_error *error);

#endif
