#include "geometry/blanks.h"

#include <inttypes.h>

typedef struct census {
  int64_t strays, doubtful;
  int64_t stray_line, doubtful_line; /* of the point after the first of each */
} census;

static void count_strays(const idbf_node *nodes, int64_t first, int64_t last, census *found) {
  for (int64_t i = first + 1; i <= last; i++)
    if ((nodes[i].breaks & IDBF_BREAK_BLANK) && found->strays++ == 0)
      found->stray_line = nodes[i].origin;
}

/* Sets IDBF_BREAK_DOUBTFUL. Each open stretch costs a search to the end for its return, so past a
 * budget the search stops at the next blank line. */
static census mark_doubtful(idbf_sketch *sketch) {
  idbf_node *nodes = idbf_sketch_nodes(sketch);
  census found = {0};
  int64_t budget = 32 * sketch->count;
  for (int64_t first = 0, lifted = 0, blank = 0; first < sketch->count;) {
    if (first >= lifted) lifted = idbf_sketch_find_break(sketch, first, IDBF_BREAK_CONTOUR);
    if (first >= blank)
      blank = idbf_sketch_find_break(sketch, first, IDBF_BREAK_CONTOUR | IDBF_BREAK_BLANK);
    const int64_t last = budget > 0 ? lifted : blank;
    const int64_t back = idbf_sketch_find_return(sketch, first, last);
    if (back < last) {
      count_strays(nodes, first, back, &found);
      first = idbf_sketch_skip_repeats(sketch, first, back, lifted);
      continue;
    }
    budget -= last - first;
    first = blank;
    if (first == lifted) continue;
    nodes[first].breaks |= IDBF_BREAK_DOUBTFUL;
    if (found.doubtful++ == 0) found.doubtful_line = nodes[first].origin;
  }
  return found;
}

static bool same_outline(const idbf_outline *a, const idbf_outline *b) {
  return a->contours == b->contours && a->closed_contours == b->closed_contours &&
         a->vertices == b->vertices;
}

enum { IGNORED, MIXED, SPLIT, READINGS };

/* The reading to take, or -1. */
static int choose(const census *found, idbf_outline *const *outlines, const idbf_error *errors,
                  idbf_error *error) {
  for (int i = 0; i < READINGS; i++) {
    if (errors[i].status != IDBF_ERROR_MEMORY) continue;
    *error = errors[i];
    return -1;
  }
  const idbf_outline *split = outlines[SPLIT] ? outlines[SPLIT] : outlines[MIXED];
  if (outlines[IGNORED] && found->doubtful > 0 && split &&
      !same_outline(outlines[IGNORED], split)) {
    idbf_error_record(error, IDBF_ERROR_CONTENT,
                      "the blank line before line %" PRId64 " may part two contours or be a stray; "
                      "say which with -blank_lines split or -blank_lines ignore",
                      found->doubtful_line);
    return -1;
  }
  for (int i = 0; i < READINGS; i++)
    if (outlines[i]) return i;
  *error = errors[found->doubtful > 0 ? MIXED : IGNORED];
  return -1;
}

idbf_outline *idbf_blanks_resolve(idbf_sketch *sketch, bool close, idbf_error *error) {
  static const unsigned breaks[READINGS] = {0, IDBF_BREAK_DOUBTFUL, IDBF_BREAK_BLANK};
  const census found = mark_doubtful(sketch);
  const bool differs[READINGS] = {true, found.doubtful > 0, found.strays > 0};
  idbf_outline *outlines[READINGS] = {NULL};
  idbf_error errors[READINGS] = {{0}};
  for (int i = 0; i < READINGS; i++)
    if (differs[i])
      outlines[i] = idbf_sketch_outline(sketch, IDBF_BREAK_CONTOUR | breaks[i], close, &errors[i]);
  const int chosen = choose(&found, outlines, errors, error);
  for (int i = 0; i < READINGS; i++)
    if (i != chosen) free(outlines[i]);
  if (chosen < 0) return NULL;
  if (chosen != IGNORED)
    idbf_note_add(
        outlines[chosen]->note,
        "blank lines are taken to part contours, as sides would otherwise cross or touch");
  else if (found.strays > 0 && outlines[chosen])
    idbf_note_add(outlines[chosen]->note,
                  "the blank line before line %" PRId64
                  " is inside a closed contour, and is ignored",
                  found.stray_line);
  return outlines[chosen];
}
