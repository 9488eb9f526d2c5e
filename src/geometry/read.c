#include "geometry/read.h"

#include "geometry/airfoil.h"
#include "geometry/blanks.h"
#include "geometry/gmsh.h"

#include <inttypes.h>
#include <string.h>

#define LARGEST_FILE (INT64_C(1) << 33)

/* A contour that was meant to be closed scatters quite differently through its slit. */
static void note_slit(idbf_outline *outline) {
  const idbf_run *runs = idbf_outline_runs(outline);
  const idbf_point *vertices = idbf_outline_vertices(outline);
  for (int64_t c = 0; c < outline->contours; c++) {
    const idbf_contour *contour = idbf_outline_contours(outline) + c;
    const idbf_run *last_run = runs + contour->first_run + contour->runs - 1;
    const int64_t first = runs[contour->first_run].first_vertex,
                  last = last_run->first_vertex + last_run->sides;
    double longest = 0;
    for (int64_t v = first; v < last && !contour->closed; v++)
      longest = fmax(longest, idbf_point_distance(vertices[v], vertices[v + 1]));
    const double gap = idbf_point_distance(vertices[first], vertices[last]);
    if (contour->closed || gap > 0.1 * contour->length || gap > 1.5 * longest) continue;
    idbf_note_add(outline->note,
                  "the contour that starts at (%g, %g) is open, with its ends %.3g apart (-closed "
                  "would join them)",
                  vertices[first].x, vertices[first].y, gap);
    return;
  }
}

static idbf_outline *outline_of_list(idbf_span text, idbf_reading reading, idbf_sketch *sketch,
                                     idbf_error *error) {
  idbf_listing listing = {.dat = reading.dat};
  bool airfoil = false;
  sketch->noun = "line";
  sketch->parts_at_return = true;
  if (idbf_rows_read(text, &listing, sketch, error) != IDBF_OK ||
      idbf_airfoil_recognise(sketch, &listing, &airfoil, error) != IDBF_OK)
    return NULL;
  if (airfoil) idbf_note_add(sketch->note, "read as an airfoil, which is closed");
  const bool close = reading.closed || airfoil;
  if (reading.blank_lines == IDBF_BLANK_LINES_ASK && !airfoil && !listing.labelled)
    return idbf_blanks_resolve(sketch, close, error);
  const unsigned blanks = reading.blank_lines == IDBF_BLANK_LINES_SPLIT ? IDBF_BREAK_BLANK : 0;
  return idbf_sketch_outline(sketch, IDBF_BREAK_CONTOUR | blanks, close, error);
}

idbf_outline *idbf_outline_from_bytes(idbf_span bytes, idbf_reading reading, idbf_error *error) {
  idbf_sketch sketch = {.noun = "node", .refusal = IDBF_ERROR_CONTENT};
  idbf_bytes text = {0};
  if (!idbf_gmsh_is_binary(bytes)) {
    if (idbf_text_decode(bytes, &text, error) != IDBF_OK) return NULL;
    bytes = idbf_span_of(text);
  }
  idbf_outline *outline = NULL;
  if (!idbf_gmsh_is_mesh(bytes))
    outline = outline_of_list(bytes, reading, &sketch, error);
  else if (idbf_gmsh_read(bytes, &sketch, error) == IDBF_OK)
    outline = idbf_sketch_outline(&sketch, IDBF_BREAK_CONTOUR, reading.closed, error);
  if (outline) note_slit(outline);
  if (outline && reading.dat && outline->closed_contours == 0)
    idbf_note_add(outline->note,
                  "this .dat file does not have the shape of an airfoil, so it is left open");
  idbf_buffer_free(&sketch.nodes);
  free(text.data);
  return outline;
}

/* Keeps the end of a long path, and the message on one line. */
static void blame_file(const char *path, const idbf_error *cause, const char *hint,
                       idbf_error *error) {
  char shown[160];
  const size_t size = strlen(path);
  const char *tail = path + (size < sizeof shown ? 0 : size - sizeof shown + 1);
  while (tail > path && (*tail & 0xc0) == 0x80)
    tail++;
  memcpy(shown, tail, strlen(tail) + 1);
  for (char *c = shown; *c; c++)
    if ((unsigned char)*c < ' ') *c = '?';
  idbf_error_record(error, cause->status, "%s%s: %s%s", tail > path ? "..." : "", shown,
                    cause->message, hint);
}

idbf_outline *idbf_outline_from_file(const char *path, idbf_reading reading, idbf_error *error) {
  if (!path || !*path) {
    idbf_error_record(error, IDBF_ERROR_ARGUMENT, "the geometry file has no name");
    return NULL;
  }
  const char *end = path + strlen(path), *dot = strrchr(path, '.');
  const idbf_span extension = {dot ? dot : end, end};
  reading.dat = idbf_span_is(extension, ".dat");
  idbf_error cause = {0};
  idbf_bytes bytes;
  idbf_outline *outline = NULL;
  /* Reading takes several times the size of the file. */
  if (idbf_file_read(path, idbf_min(LARGEST_FILE, idbf_machine_memory() / 16), &bytes, &cause) ==
      IDBF_OK)
    outline = idbf_outline_from_bytes(idbf_span_of(bytes), reading, &cause);
  free(bytes.data);
  const bool drawing = cause.status == IDBF_ERROR_CONTENT &&
                       idbf_span_among(extension, ".geo .step .stp .iges .igs .brep ");
  if (!outline)
    blame_file(path, &cause, drawing ? "; mesh this file with 'gmsh -1' first" : "", error);
  return outline;
}

static idbf_status sketch_points(int64_t contours, const int64_t *sizes, const double *points,
                                 idbf_sketch *sketch, idbf_error *error) {
  if (contours < 1 || !sizes || !points)
    return idbf_fail(error, IDBF_ERROR_ARGUMENT,
                     "a geometry needs at least one contour, with its size and its points");
  for (int64_t c = 0; c < contours; c++) {
    if (sizes[c] < 2)
      return idbf_fail(error, IDBF_ERROR_ARGUMENT,
                       "contour %" PRId64 " needs at least two points, and has %" PRId64, c,
                       sizes[c]);
    for (int64_t i = 0; i < sizes[c]; i++, points += 2)
      IDBF_TRY(idbf_sketch_add(
          sketch,
          (idbf_node){{points[0], points[1]}, sketch->count, i == 0 ? IDBF_BREAK_CONTOUR : 0},
          error));
  }
  return IDBF_OK;
}

idbf_outline *idbf_outline_from_points(int64_t contours, const int64_t *sizes, const double *points,
                                       bool closed, idbf_error *error) {
  idbf_sketch sketch = {.noun = "point", .refusal = IDBF_ERROR_ARGUMENT};
  idbf_outline *outline = NULL;
  if (sketch_points(contours, sizes, points, &sketch, error) == IDBF_OK)
    outline = idbf_sketch_outline(&sketch, IDBF_BREAK_CONTOUR, closed, error);
  idbf_buffer_free(&sketch.nodes);
  return outline;
}
