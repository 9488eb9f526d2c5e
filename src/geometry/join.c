/* Chains the pieces of a sketch into the contours of an outline. Contours come in the order of
 * their first pieces in the input, and run the way that those do. */
#include "geometry/crossings.h"
#include "geometry/pieces.h"

#include <inttypes.h>
#include <string.h>

typedef struct chain {
  int64_t entry; /* the end of a piece that it starts at */
  int64_t sides, runs;
  int64_t last_piece; /* in the order of the input */
  bool loop;
} chain;

typedef struct joiner {
  const idbf_sketch *sketch;
  idbf_pieces pieces;
  bool close;
  chain *chains;
  int64_t chain_count;
  int64_t *places; /* [pieces + 1]: of each piece's first run */
  idbf_outline *outline;
  int64_t *origins;       /* of its vertices */
  int64_t runs, vertices; /* written so far */
} joiner;

static int64_t runs_of_piece(const idbf_pieces *pieces, int64_t piece) {
  return (idbf_pieces_sides(pieces, piece) + IDBF_LONGEST_RUN - 1) / IDBF_LONGEST_RUN;
}

/* Where a chain enters the piece after the one that it entered at `end`; -1 after its last. */
static int64_t next_entry(const idbf_pieces *pieces, const chain *along, int64_t end) {
  const int64_t next = pieces->partners[end ^ 1];
  return next == along->entry ? -1 : next;
}

/* The chain through a piece. Sets places[p + 1] to the number of runs of each piece p on it. */
static chain trace(joiner *j, int64_t piece) {
  const idbf_pieces *pieces = &j->pieces;
  chain found = {.entry = 2 * piece};
  while (!found.loop && pieces->partners[found.entry] >= 0) {
    found.entry = pieces->partners[found.entry] ^ 1;
    found.loop = found.entry == 2 * piece;
  }
  for (int64_t end = found.entry; end >= 0; end = next_entry(pieces, &found, end)) {
    j->places[end / 2 + 1] = runs_of_piece(pieces, end / 2);
    found.runs += runs_of_piece(pieces, end / 2);
    found.sides += idbf_pieces_sides(pieces, end / 2);
    found.last_piece = idbf_max(found.last_piece, end / 2);
  }
  if (j->close && !found.loop) {
    j->places[found.last_piece + 1]++;
    found.runs++;
    found.sides++;
  }
  return found;
}

static idbf_status find_chains(joiner *j, idbf_error *error) {
  j->chains = IDBF_NEW(chain, j->pieces.count, error);
  j->places = IDBF_NEW_ZEROED(int64_t, j->pieces.count + 1, error);
  if (!j->chains || !j->places) return IDBF_ERROR_MEMORY;
  int64_t vertices = 0;
  for (int64_t p = 0; p < j->pieces.count; p++) {
    if (j->places[p + 1] == 0) {
      const chain found = j->chains[j->chain_count++] = trace(j, p);
      vertices += found.sides + 1;
      if ((found.loop || j->close) && found.sides < 3)
        return idbf_fail(error, j->sketch->refusal,
                         "%s %" PRId64 ": a closed contour needs three different points, and the "
                         "one that starts here has two",
                         j->sketch->noun,
                         idbf_pieces_node(&j->pieces, j->sketch, 2 * p, 0)->origin);
    }
    j->places[p + 1] += j->places[p];
  }
  j->outline = idbf_outline_allocate(j->chain_count, j->places[j->pieces.count], vertices, error);
  j->origins = IDBF_NEW(int64_t, vertices, error);
  return j->outline && j->origins ? IDBF_OK : IDBF_ERROR_MEMORY;
}

static void write_vertex(joiner *j, int64_t vertex, int64_t end, int64_t steps) {
  const idbf_node *node = idbf_pieces_node(&j->pieces, j->sketch, end, steps);
  idbf_outline_vertices(j->outline)[vertex] = node->point;
  j->origins[vertex] = node->origin;
}

/* Appends the piece that is entered at `end`, whose first vertex is written already. */
static void write_piece(joiner *j, int64_t contour, int64_t end) {
  const int64_t sides = idbf_pieces_sides(&j->pieces, end / 2);
  const int64_t runs = runs_of_piece(&j->pieces, end / 2);
  const bool reversed = end % 2;
  for (int64_t r = 0; r < runs; r++)
    idbf_outline_runs(j->outline)[j->runs++] =
        (idbf_run){.contour = contour,
                   .first_vertex = j->vertices - 1 + r * IDBF_LONGEST_RUN,
                   .sides = idbf_min(IDBF_LONGEST_RUN, sides - r * IDBF_LONGEST_RUN),
                   .place = j->places[end / 2] + (reversed ? runs - 1 - r : r),
                   .reversed = reversed};
  for (int64_t s = 1; s <= sides; s++)
    write_vertex(j, j->vertices++, end, s);
}

static void write_contour(joiner *j, int64_t contour) {
  const chain *along = &j->chains[contour];
  idbf_outline_contours(j->outline)[contour] = (idbf_contour){
      .first_run = j->runs, .runs = along->runs, .closed = along->loop || j->close, .outward = 1};
  write_vertex(j, j->vertices++, along->entry, 0);
  for (int64_t end = along->entry; end >= 0; end = next_entry(&j->pieces, along, end))
    write_piece(j, contour, end);
  if (along->loop) {
    idbf_point *last = idbf_outline_vertices(j->outline) + j->vertices - 1;
    *last = last[-along->sides];
  } else if (j->close) {
    idbf_outline_runs(j->outline)[j->runs++] =
        (idbf_run){.contour = contour,
                   .first_vertex = j->vertices - 1,
                   .sides = 1,
                   .place = j->places[along->last_piece + 1] - 1};
    write_vertex(j, j->vertices++, along->entry, 0);
  }
}

static idbf_status join(joiner *j, unsigned breaks, idbf_error *error) {
  if (j->sketch->count == 0) return idbf_fail(error, j->sketch->refusal, "there are no points");
  IDBF_TRY(idbf_pieces_find(j->sketch, breaks, &j->pieces, error));
  IDBF_TRY(find_chains(j, error));
  for (int64_t c = 0; c < j->chain_count; c++)
    write_contour(j, c);
  idbf_outline_measure(j->outline);
  memcpy(j->outline->note, j->sketch->note, sizeof j->outline->note);
  return idbf_outline_check(j->outline, j->sketch, j->origins, error);
}

idbf_outline *idbf_sketch_outline(const idbf_sketch *sketch, unsigned breaks, bool close,
                                  idbf_error *error) {
  joiner j = {.sketch = sketch, .close = close};
  const idbf_status status = join(&j, breaks, error);
  idbf_pieces_free(&j.pieces);
  free(j.chains);
  free(j.places);
  free(j.origins);
  if (status == IDBF_OK) return j.outline;
  free(j.outline);
  return NULL;
}
