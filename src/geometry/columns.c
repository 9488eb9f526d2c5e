#include "geometry/columns.h"

#include <stddef.h>

/* Takes the next run of letters, of any script, off `rest`. */
static bool next_word(idbf_span *rest, idbf_span *word) {
  while (rest->begin < rest->end && !idbf_is_letter(*rest->begin) && !(*rest->begin & 0x80))
    rest->begin++;
  word->begin = rest->begin;
  while (rest->begin < rest->end && (idbf_is_letter(*rest->begin) || (*rest->begin & 0x80)))
    rest->begin++;
  word->end = rest->begin;
  return !idbf_span_empty(*word);
}

static double metres_in_word(idbf_span word) {
  static const struct {
    const char *names;
    double metres;
  } units[] = {{"m metre metres meter meters ", 1},
               {"cm centimetres centimeters ", 1e-2},
               {"mm millimetres millimeters ", 1e-3},
               {"um \xc2\xb5m \xce\xbcm micron microns ", 1e-6},
               {"nm ", 1e-9},
               {"km ", 1e3},
               {"in inch inches ", 0.0254},
               {"mil mils ", 2.54e-5},
               {"ft feet ", 0.3048}};
  for (size_t i = 0; i < sizeof units / sizeof *units; i++)
    if (idbf_span_among(word, units[i].names)) return units[i].metres;
  return 0;
}

double idbf_unit_in_metres(idbf_span field) {
  idbf_span word, more;
  return next_word(&field, &word) && !next_word(&field, &more) ? metres_in_word(word) : 0;
}

bool idbf_line_mentions_unit(idbf_span line) {
  for (idbf_span word; next_word(&line, &word);)
    if (metres_in_word(word) > 0 && metres_in_word(word) != 1 && !idbf_span_is(word, "in"))
      return true;
  return false;
}

static bool is_filler(idbf_span word) {
  return idbf_span_among(word, "coord coords coordinate coordinates pos position value id ");
}

typedef struct name {
  int role;      /* -1 for none */
  int certainty; /* 2 for "x" or "X position (mm)", 1 for "normal x" */
  double metres;
  bool angle;
} name;

static name read_name(idbf_span field) {
  static const char *const spellings[IDBF_ROLES] = {
      "x xc xcoord xpos posx ", "y yc ycoord ypos posy ", "z zc zcoord zpos posz ",
      "contour contours contourid "};
  name found = {.role = -1, .certainty = 2, .metres = 1};
  for (idbf_span word; next_word(&field, &word);) {
    int role = 0;
    while (role < IDBF_ROLES && !idbf_span_among(word, spellings[role]))
      role++;
    if (role < IDBF_ROLES && found.role < 0)
      found.role = role;
    else if (metres_in_word(word) > 0)
      found.metres = metres_in_word(word); /* the last, for "x in mm" */
    else if (!is_filler(word))
      found.certainty = 1;
    found.angle = found.angle || idbf_span_among(word, "theta phi angle \xce\xb8 ");
  }
  return found;
}

/* The next name. Between blanks, "x (mm)" and "x position" are one name each. */
static bool next_name(idbf_fields *fields, idbf_span *field) {
  if (!idbf_fields_next(fields, field)) return false;
  idbf_fields ahead = *fields;
  for (idbf_span more; fields->separator == ' ' && idbf_fields_next(&ahead, &more);
       *fields = ahead) {
    if (idbf_span_empty(more) || idbf_span_is(more, "id")) break;
    if (*more.begin != '(' && *more.begin != '[' && !is_filler(more)) break;
    field->end = more.end;
  }
  return true;
}

bool idbf_columns_from_header(idbf_span line, idbf_dialect dialect, idbf_columns *columns) {
  name best[IDBF_ROLES] = {{0}};
  bool tied[IDBF_ROLES] = {false}, polar = false;
  *columns = (idbf_columns){.of = {-1, -1, -1, -1}};
  idbf_span field;
  for (idbf_fields f = idbf_fields_of(line, dialect); next_name(&f, &field); columns->count++) {
    const name found = read_name(field);
    polar = polar || found.angle;
    if (found.role < 0 || found.certainty < best[found.role].certainty) continue;
    tied[found.role] = found.certainty == best[found.role].certainty;
    best[found.role] = found;
    columns->of[found.role] = columns->count;
  }
  int second = IDBF_ROLE_Y;
  if (columns->of[IDBF_ROLE_Y] < 0) { /* a section in x and z */
    second = IDBF_ROLE_Z;
    columns->of[IDBF_ROLE_Y] = columns->of[IDBF_ROLE_Z];
    columns->of[IDBF_ROLE_Z] = -1;
  }
  columns->metres[0] = best[IDBF_ROLE_X].metres;
  columns->metres[1] = best[second].metres;
  if (tied[IDBF_ROLE_X] || tied[second])
    columns->flaw = "names more than one column x or y; give one point on each line";
  if (columns->of[IDBF_ROLE_X] >= 0 && columns->of[IDBF_ROLE_Y] >= 0) return true;
  *columns = (idbf_columns){columns->count, {0, 1, -1, -1}, {1, 1}, "names an angle; give x and y"};
  return polar && columns->count == 2;
}
