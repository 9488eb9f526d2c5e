/* The .npy and text readers on damaged files: an array that lies within its bytes, or a refusal. */
#include "fuzz.h"

#include "array/layout.h"

#include <math.h>
#include <stdio.h>

static void add_npy(fuzz_corpus *corpus, int version, const char *dictionary, size_t data_size) {
  char file[512] = "\x93NUMPY";
  const size_t length = strlen(dictionary) + 1, start = version == 1 ? 10 : 12;
  file[6] = (char)version;
  file[8] = (char)length;
  (void)snprintf(file + start, sizeof file - start, "%s\n", dictionary);
  for (size_t i = 0; i < data_size; i++)
    file[start + length + i] = (char)idbf_random_bits(1, i);
  fuzz_add(corpus, file, start + length + data_size);
}

static void fuzz_samples(fuzz_corpus *corpus) {
  add_npy(corpus, 1, "{'descr': '<f8', 'fortran_order': False, 'shape': (3,), }", 24);
  add_npy(corpus, 2, "{'descr': '>c8', 'fortran_order': True, 'shape': (3, 2), }", 48);
  add_npy(corpus, 3, "{\"shape\":(2L,2L),\"fortran_order\":False,\"descr\":\"|i1\"}", 4);
  add_npy(corpus, 1, "{'descr': '<f2', 'fortran_order': False, 'shape': (), }", 2);
  const char *const texts[] = {"# x\n1.5\n-2e3\n.5D-1\n", " (1e+0+2e-1j)  (3-4j)\n 2i 1+-2j\n",
                               "re;im\r\n1,5;2\r\n\"3\";-0,25\r\n", "1,05\n2,5\n",
                               "\xef\xbb\xbftitle\n1, 2, 3 % note\n\n4, 5, 6\n"};
  for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
    fuzz_add(corpus, texts[i], strlen(texts[i]));
  const char wide[] = {'\xff', '\xfe', '1', 0, '\t', 0, '2', 0, '\n', 0, '3', 0, '\t', 0, '4', 0};
  fuzz_add(corpus, wide, sizeof wide);
}

static void check_values(const idbf_layout *layout, idbf_span bytes, bool must_be_finite) {
  const int64_t parts = layout->rows * layout->columns * idbf_layout_parts(layout);
  CHECK(layout->rows > 0 && layout->columns > 0);
  CHECK(layout->dimensions == 2 || (layout->dimensions == 1 && layout->columns == 1));
  if (!CHECK(layout->offset + parts * layout->part_size == bytes.end - bytes.begin)) return;
  for (int64_t i = 0; i < parts; i++) {
    const double value =
        idbf_layout_part(layout, bytes.begin + layout->offset + i * layout->part_size);
    CHECK(isfinite(value) || !must_be_finite);
  }
}

static void fuzz_one(const uint8_t *data, size_t size) {
  const idbf_span bytes = {(const char *)data, (const char *)data + size};
  idbf_error error = {0};
  idbf_layout layout;
  idbf_bytes values = {0};
  idbf_note note = {{0}};
  const bool npy = idbf_npy_recognise(bytes);
  const idbf_status status = npy ? idbf_npy_parse(bytes, (int64_t)size, &layout, &error)
                                 : idbf_rows_parse(bytes, &layout, &values, &note, &error);
  CHECK(status == error.status);
  if (status == IDBF_OK) {
    check_values(&layout, npy ? bytes : idbf_span_of(values), !npy);
  } else {
    CHECK(status == IDBF_ERROR_CONTENT || status == IDBF_ERROR_NOT_FINITE);
    CHECK(error.message[0] && !strchr(error.message, '\n'));
  }
  free(values.data);
}

FUZZ_MAIN(100000)
