/* Any file gives a sound outline, or one line that says why not. */
#include "fuzz.h"
#include "lists.h"
#include "meshes.h"

static void fuzz_samples(fuzz_corpus *corpus) {
  for (int form = 0; form < MESH_FORMS; form++) {
    mesh m = mesh_form(form);
    write_mesh(&m);
    fuzz_add(corpus, m.data, m.size);
  }
  for (int i = 1; i < LISTS && corpus->count < FUZZ_MOST_SAMPLES; i += 2)
    if (lists[i].expected.length > 0) fuzz_add(corpus, lists[i].text, strlen(lists[i].text));
}

static void fuzz_one(const uint8_t *data, size_t size) {
  const idbf_reading reading = {size % 5 == 0, (idbf_blank_lines)(size % 7 < 3 ? size % 7 : 0),
                                size % 2};
  idbf_error error = {0};
  idbf_outline *outline = idbf_outline_from_bytes(
      (idbf_span){(const char *)data, (const char *)data + size}, reading, &error);
  if (outline) {
    CHECK(error.status == IDBF_OK && outline->length > 0 && isfinite(outline->length));
    check_outline(outline, 8);
  } else {
    CHECK_THAT(error.status == IDBF_ERROR_CONTENT || error.status == IDBF_ERROR_NOT_FINITE ||
                   error.status == IDBF_ERROR_LIMIT,
               "status %d: %s", error.status, error.message);
    CHECK(*error.message && !strchr(error.message, '\n'));
  }
  free(outline);
}

FUZZ_MAIN(60000)
