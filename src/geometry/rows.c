#include "geometry/rows.h"

#include "geometry/columns.h"

#include <inttypes.h>
#include <string.h>

/* What a line holds. */
typedef struct row {
  idbf_span line;
  int64_t number;
  int64_t fields, numbers;
  int64_t surplus; /* fields past the columns that are not zero */
  int64_t figures; /* fields that look like numbers */
  int64_t scraps;  /* fields that are neither numbers nor words */
  bool whole;      /* all its numbers are integers */
  idbf_span cells[IDBF_ROLES];
  double values[IDBF_ROLES];
  bool parsed[IDBF_ROLES];
} row;

typedef struct reader {
  idbf_span rest;
  int64_t line;
  idbf_dialect dialect;
  idbf_columns columns;
  row header;        /* number 0 for none */
  int64_t declared;  /* by a count above the points; -1 for none */
  int64_t unit_line; /* the first above the points that mentions a unit; 0 for none */
  idbf_listing *listing;
  idbf_sketch *sketch;
  idbf_error *error;
} reader;

static bool has_digit(idbf_span field) {
  while (field.begin < field.end && !idbf_is_digit(*field.begin))
    field.begin++;
  return !idbf_span_empty(field);
}

/* A number, or one with a slip in it; not a date, an address or a name. */
static bool is_figure(idbf_span field) {
  int64_t letters = 0;
  for (const char *at = field.begin; at < field.end; at++) {
    if (*at == ':' || *at == '/') return false;
    letters += idbf_is_letter(*at);
  }
  return letters <= 2 && has_digit(field);
}

static bool starts_as_word(idbf_span field) {
  return !idbf_span_empty(field) && (idbf_is_letter(*field.begin) || (*field.begin & 0x80));
}

static row read_row(const reader *r, idbf_span line, const idbf_columns *columns) {
  row found = {.line = line, .number = r->line, .whole = true};
  idbf_span field;
  for (idbf_fields f = idbf_fields_of(line, r->dialect); idbf_fields_next(&f, &field);
       found.fields++) {
    double value = 0;
    const bool parsed = idbf_number_parse(field, r->dialect.decimal, &value);
    found.numbers += parsed;
    found.figures += is_figure(field);
    found.surplus += found.fields >= columns->count && !(parsed && value == 0);
    if (parsed)
      found.whole = found.whole &&
                    !memchr(field.begin, r->dialect.decimal, (size_t)(field.end - field.begin));
    else
      found.scraps +=
          !starts_as_word(field) || has_digit(field) || idbf_span_among(field, "na n/a null none ");
    for (int role = 0; role < IDBF_ROLES; role++) {
      if (columns->of[role] != found.fields) continue;
      found.cells[role] = field;
      found.values[role] = value;
      found.parsed[role] = parsed;
    }
  }
  return found;
}

static bool next_row(reader *r, row *found) {
  idbf_span line;
  if (!idbf_span_line(&r->rest, &line)) return false;
  r->line++;
  *found = read_row(r, line, &r->columns);
  return true;
}

static bool is_comment(const row *found) {
  return found->fields == 0 && idbf_line_content(found->line).end != found->line.end;
}

static bool has_pair(const row *found) {
  return found->parsed[IDBF_ROLE_X] && found->parsed[IDBF_ROLE_Y];
}

static bool is_point(const reader *r, const row *found) {
  if (!has_pair(found) || found->surplus > 0) return false;
  if (r->listing->headed) return r->columns.of[IDBF_ROLE_Z] < 0 || found->parsed[IDBF_ROLE_Z];
  return found->fields <= r->columns.of[IDBF_ROLE_Z] || found->parsed[IDBF_ROLE_Z];
}

static idbf_status refuse_row(const reader *r, const row *found, const char *cause) {
  return idbf_fail(r->error, IDBF_ERROR_CONTENT, "line %" PRId64 ", '%s', %s", found->number,
                   idbf_span_excerpt(found->line).text, cause);
}

static idbf_status refuse_point(const reader *r, const row *found) {
  if (found->numbers == found->fields && found->fields > r->columns.count)
    return refuse_row(
        r, found,
        r->listing->headed
            ? "has more columns than the header"
            : "has too many numbers for a point; name the columns x and y in a header");
  if (has_pair(found) && !r->listing->headed)
    return refuse_row(
        r, found, "has more than a point; put # before a remark, or name the columns in a header");
  return refuse_row(r, found, "is not a point; correct it, or put # before it");
}

/* Whether a line next to the points is more like a spoilt point than like a title or a note, such
 * as "NACA 0012", "chord 1.5" or "20 points". */
static bool is_spoilt(const reader *r, const row *found) {
  idbf_span first = {0};
  idbf_fields fields = idbf_fields_of(found->line, r->dialect);
  if (!idbf_fields_next(&fields, &first) || has_pair(found)) return found->fields > 0;
  if (found->fields > r->columns.count) return false;
  if (found->numbers == 0)
    return found->figures == found->fields && !starts_as_word(first) && found->fields > 1;
  if (starts_as_word(first)) return found->scraps > 0 && !(found->whole && fields.separator == ' ');
  return found->scraps > 0 || !found->whole;
}

/* ---- Above the points ---- */

static const idbf_columns unnamed = {3, {0, 1, 2, -1}, {1, 1}, NULL};

static void consider_header(reader *r, const row *found) {
  idbf_span line = found->line;
  if (is_comment(found)) { /* as NumPy and gnuplot write one */
    if (r->header.fields > 0) return;
    while (line.begin < line.end && strchr("#%!/ ", *line.begin))
      line.begin++;
  }
  idbf_columns columns;
  if (found->numbers > 0 || !idbf_columns_from_header(line, r->dialect, &columns)) return;
  r->header = *found;
  r->columns = columns;
}

/* Whether the header is one for this row, and not a title or a comment that mentions x and y. */
static bool header_fits(const reader *r, const row *found) {
  if (r->header.number == 0 || !has_pair(found) || found->fields <= r->columns.of[IDBF_ROLE_Z])
    return false;
  return r->header.fields > 0 || found->fields == r->columns.count;
}

/* MSES and TASOPT put the bounds of their grid between an airfoil's title and its points. */
static bool is_grid_bounds(const reader *r, const row *found) {
  reader ahead = *r;
  row next = {0};
  while (next.fields == 0 && next_row(&ahead, &next)) {
  }
  return (r->listing->titled || r->listing->dat) && r->header.fields == 0 && found->fields >= 4 &&
         found->fields <= 5 && found->values[IDBF_ROLE_X] < found->values[IDBF_ROLE_Y] &&
         next.fields == 2;
}

/* Takes a line above the points that is no point itself. */
static void skip_line(reader *r, const row *found) {
  const double x_unit = idbf_unit_in_metres(found->cells[IDBF_ROLE_X]);
  const double y_unit = idbf_unit_in_metres(found->cells[IDBF_ROLE_Y]);
  if (r->header.number > 0 && x_unit > 0 && y_unit > 0) {
    r->columns.metres[0] = x_unit;
    r->columns.metres[1] = y_unit;
  }
  if (r->unit_line == 0 && idbf_line_mentions_unit(found->line)) r->unit_line = found->number;
  consider_header(r, found);
  r->listing->titled = r->listing->titled || found->fields > 0;
}

/* Judges the last line of text above the points. */
static idbf_status check_title(reader *r, const row *title) {
  if (title->fields == 0 || title->number == r->header.number) return IDBF_OK;
  const row found =
      read_row(&(reader){.line = title->number, .dialect = r->dialect}, title->line, &r->columns);
  const bool under_header =
      r->listing->headed && r->header.fields > 0 && found.number > r->header.number;
  const bool airfoil_title = r->listing->dat && found.number == 1;
  if ((under_header && found.numbers > 0) || (!airfoil_title && is_spoilt(r, &found)))
    return refuse_point(r, &found);
  if (found.fields == 1 && found.parsed[IDBF_ROLE_X] && found.whole && !airfoil_title)
    r->declared = (int64_t)fmin(fabs(found.values[IDBF_ROLE_X]), 1e15);
  else if (found.numbers > 0 && found.fields == 2 && (!found.whole || found.parsed[IDBF_ROLE_X]))
    idbf_note_add(r->sketch->note, "line %" PRId64 ", '%s', is taken as a title", found.number,
                  idbf_span_excerpt(found.line).text);
  return IDBF_OK;
}

static idbf_status find_first_point(reader *r, row *found) {
  row title = {0}, nearest = {0}; /* the first line that is all but a point */
  while (next_row(r, found)) {
    r->listing->headed = header_fits(r, found);
    const row plain = read_row(r, found->line, &unnamed);
    const bool numeric = plain.fields >= 2 && plain.numbers == plain.fields;
    if (numeric && is_grid_bounds(r, &plain)) {
      idbf_note_add(r->sketch->note, "line %" PRId64 " is skipped as the bounds of a grid",
                    r->line);
    } else if (r->listing->headed || numeric) {
      if (r->listing->headed && r->columns.flaw) return refuse_row(r, &r->header, r->columns.flaw);
      if (!r->listing->headed) r->columns = unnamed;
      *found = read_row(r, found->line, &r->columns);
      return check_title(r, &title);
    } else if (has_pair(&plain) && has_pair(&title)) {
      return refuse_point(r, &title);
    } else {
      if (plain.fields > 0) title = plain;
      if (plain.figures >= 2 && nearest.number == 0) nearest = plain;
      skip_line(r, found);
    }
  }
  if (nearest.number > 0)
    return refuse_row(r, &nearest,
                      "is not a point, nor is any other line; a geometry file is a list of 'x y' "
                      "points or a Gmsh mesh");
  if (r->line == 0) return idbf_fail(r->error, IDBF_ERROR_CONTENT, "the file is empty");
  return idbf_fail(
      r->error, IDBF_ERROR_CONTENT,
      "no line holds a point; a geometry file is a list of 'x y' points or a Gmsh mesh (.msh)");
}

/* ---- The points, and below them ---- */

/* Checks that the rest of the text, from `first` on, is notes. */
static idbf_status check_notes(reader *r, const row *first, bool after_blank) {
  const bool short_line = first->fields <= (r->listing->headed ? r->columns.count : 2);
  const bool numeric = first->numbers > 0 || (first->figures == first->fields &&
                                              !starts_as_word(idbf_span_trim(first->line)));
  if (is_spoilt(r, first) || (!after_blank && short_line && numeric)) return refuse_point(r, first);
  for (row found; next_row(r, &found);)
    if (is_point(r, &found)) return refuse_point(r, first);
  return IDBF_OK;
}

static bool same_label(const row *a, const row *b) {
  const idbf_span s = a->cells[IDBF_ROLE_CONTOUR], t = b->cells[IDBF_ROLE_CONTOUR];
  if (a->parsed[IDBF_ROLE_CONTOUR] && b->parsed[IDBF_ROLE_CONTOUR] &&
      isfinite(a->values[IDBF_ROLE_CONTOUR]))
    return a->values[IDBF_ROLE_CONTOUR] == b->values[IDBF_ROLE_CONTOUR];
  return s.end - s.begin == t.end - t.begin &&
         memcmp(s.begin, t.begin, (size_t)(s.end - s.begin)) == 0;
}

/* `farthest` is the row whose z differs most from that of the first. */
static idbf_status check_plane(const reader *r, double z, const row *farthest) {
  const double noise = IDBF_FLATNESS * idbf_box_size(r->sketch->bounds) / r->columns.metres[0];
  if (!(fabs(farthest->values[IDBF_ROLE_Z] - z) <= noise))
    return refuse_row(
        r, farthest,
        r->listing->headed
            ? "has another z than the first point; the geometry must lie in the x-y plane"
            : "has another z than the first point; the geometry must lie in the x-y plane. If the "
              "third "
              "column is not z, name the columns in a header, such as 'x y contour'");
  if (fabs(z) > noise) idbf_note_add(r->sketch->note, "z is %g throughout, and is ignored", z);
  return IDBF_OK;
}

static idbf_status read_points(reader *r, row found) {
  const double z = found.values[IDBF_ROLE_Z];
  row label = {0}, farthest = found;
  unsigned breaks = 0;
  do {
    if (found.fields == 0) {
      if (!is_comment(&found)) breaks |= IDBF_BREAK_BLANK;
      continue;
    }
    if (!is_point(r, &found)) {
      IDBF_TRY(check_notes(r, &found, breaks != 0));
      break;
    }
    if (!idbf_span_empty(found.cells[IDBF_ROLE_CONTOUR])) { /* an empty cell continues a contour */
      if (label.number == 0 || !same_label(&label, &found)) breaks |= IDBF_BREAK_CONTOUR;
      label = found;
    }
    if (!(fabs(found.values[IDBF_ROLE_Z] - z) <= fabs(farthest.values[IDBF_ROLE_Z] - z)) &&
        !isnan(farthest.values[IDBF_ROLE_Z]))
      farthest = found;
    const idbf_point point = {found.values[IDBF_ROLE_X] * r->columns.metres[0],
                              found.values[IDBF_ROLE_Y] * r->columns.metres[1]};
    IDBF_TRY(idbf_sketch_add(r->sketch, (idbf_node){point, found.number, breaks}, r->error));
    breaks = 0;
  } while (next_row(r, &found));
  r->listing->labelled = label.number > 0;
  return check_plane(r, z, &farthest);
}

idbf_status idbf_rows_read(idbf_span text, idbf_listing *listing, idbf_sketch *sketch,
                           idbf_error *error) {
  reader r = {.rest = text,
              .dialect = idbf_dialect_detect(text),
              .columns = unnamed,
              .declared = -1,
              .listing = listing,
              .sketch = sketch,
              .error = error};
  row first;
  IDBF_TRY(find_first_point(&r, &first));
  if (!is_point(&r, &first)) return refuse_point(&r, &first);
  IDBF_TRY(read_points(&r, first));
  if (r.columns.metres[0] != 1 || r.columns.metres[1] != 1)
    idbf_note_add(sketch->note, "as the header says, a unit of x is %g m and a unit of y is %g m",
                  r.columns.metres[0], r.columns.metres[1]);
  else if (r.unit_line > 0 && !listing->dat)
    idbf_note_add(sketch->note,
                  "line %" PRId64 " mentions a unit, but coordinates are taken as metres unless a "
                  "header such as 'x (mm), y (mm)' says otherwise",
                  r.unit_line);
  if (r.declared >= 0 && r.declared != sketch->count)
    idbf_note_add(sketch->note,
                  "the number %" PRId64 " stands above the points, but there are %" PRId64,
                  r.declared, sketch->count);
  return IDBF_OK;
}
