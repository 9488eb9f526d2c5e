#include "geometry/gmsh_file.h"

#include "geometry/gmsh.h"
#include "text/table.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* Once `error` is set, reads do nothing and give 0. */
typedef struct parser {
  idbf_span content, rest;
  int version; /* 2 or 4 */
  bool binary, swapped;
  int wide; /* bytes in a count or a tag */
  idbf_gmsh_file *file;
  idbf_error *error;
} parser;

enum { INT_BYTES = 4 };

static bool sound(const parser *p) {
  return p->error->status == IDBF_OK;
}

static void refuse(parser *p, const char *cause) {
  if (!sound(p)) return;
  int64_t place = p->binary ? p->rest.begin - p->content.begin : 1;
  for (const char *at = p->content.begin; !p->binary && at < p->rest.begin; at++)
    place += *at == '\n';
  idbf_error_record(p->error, IDBF_ERROR_CONTENT, "%s %" PRId64 ": %s", p->binary ? "byte" : "line",
                    place, cause);
}

static bool is_space(char c) {
  return idbf_is_blank(c) || c == '\n' || c == '\r';
}

static idbf_span take_word(idbf_span *rest) {
  while (rest->begin < rest->end && is_space(*rest->begin))
    rest->begin++;
  const char *begin = rest->begin;
  while (rest->begin < rest->end && !is_space(*rest->begin))
    rest->begin++;
  return (idbf_span){begin, rest->begin};
}

/* Binary data starts after the end of the line. */
static void finish_line(parser *p) {
  idbf_span line;
  (void)idbf_span_line(&p->rest, &line);
}

/* In a text mesh, a node or an element has a line to itself. */
static void finish_entry(parser *p) {
  if (p->binary) return;
  while (p->rest.begin < p->rest.end && idbf_is_blank(*p->rest.begin))
    p->rest.begin++;
  if (!idbf_span_empty(p->rest) && *p->rest.begin != '\n')
    refuse(p, "this line has too many numbers, or the one before it has too few");
}

static double text_real(parser *p) {
  double value = 0;
  if (!sound(p)) return 0;
  const idbf_span word = take_word(&p->rest);
  if (idbf_span_empty(word))
    refuse(p, "the mesh is cut short");
  else if (!idbf_number_parse(word, '.', &value))
    refuse(p, *word.begin == '$' ? "the section has fewer entries than it says"
                                 : "a number is expected here");
  return value;
}

static int64_t text_integer(parser *p) {
  const double value = text_real(p);
  if (value == floor(value) && fabs(value) < 0x1p53) return (int64_t)value;
  refuse(p, "an integer is expected here");
  return 0;
}

static void take_bytes(parser *p, int size, void *value) {
  if (p->rest.end - p->rest.begin < size) refuse(p, "the mesh is cut short");
  if (!sound(p)) return;
  for (int i = 0; i < size; i++)
    ((char *)value)[i] = p->rest.begin[p->swapped ? size - 1 - i : i];
  p->rest.begin += size;
}

static double real(parser *p) {
  if (!p->binary) return text_real(p);
  double value = 0;
  take_bytes(p, sizeof value, &value);
  return value;
}

static int64_t integer(parser *p, int size) {
  if (!p->binary) return text_integer(p);
  int32_t narrow = 0;
  int64_t wide = 0;
  take_bytes(p, size, size == INT_BYTES ? (void *)&narrow : (void *)&wide);
  return size == INT_BYTES ? narrow : wide;
}

static int64_t checked_count(parser *p, int64_t count) {
  if (count < 0) refuse(p, "a count is negative");
  if (count > p->rest.end - p->rest.begin)
    refuse(p, "a count is larger than the rest of the mesh can hold");
  return sound(p) ? count : 0;
}

static void skip_integers(parser *p, int64_t count, int size) {
  for (int64_t i = 0; i < count && sound(p); i++)
    (void)integer(p, size);
}

/* Format 2 gives the size of a section as text, in binary files too. */
static int64_t section_size(parser *p) {
  const int64_t count = checked_count(p, p->version == 2 ? text_integer(p) : integer(p, p->wide));
  if (p->version == 2 && p->binary) finish_line(p);
  if (p->version == 4) skip_integers(p, 3, p->wide); /* the total, and the range of the tags */
  return count;
}

/* ---- Nodes ---- */

static void add_node(parser *p) {
  idbf_gmsh_file *file = p->file;
  const int64_t tag = integer(p, p->wide);
  idbf_gmsh_node *nodes =
      IDBF_RESERVE(&file->nodes, idbf_gmsh_node, file->node_count + 1, p->error);
  if (nodes) nodes[file->node_count++] = (idbf_gmsh_node){.tag = tag};
}

static void read_coordinates(parser *p, int64_t node) {
  if (!sound(p)) return;
  idbf_gmsh_node *at = (idbf_gmsh_node *)p->file->nodes.data + node;
  at->point.x = real(p);
  at->point.y = real(p);
  at->z = real(p);
}

/* They end the entry of a node. */
static void skip_parameters(parser *p, int64_t dimension) {
  for (int64_t i = 0; i < dimension && sound(p); i++)
    (void)real(p);
  finish_entry(p);
}

static void read_nodes_2(parser *p, bool parametric) {
  for (int64_t left = section_size(p); left > 0 && sound(p); left--) {
    add_node(p);
    read_coordinates(p, p->file->node_count - 1);
    const int64_t dimension = parametric ? integer(p, INT_BYTES) : 0;
    skip_integers(p, parametric, INT_BYTES); /* the entity */
    skip_parameters(p, dimension < 3 ? dimension : 0);
  }
}

static void read_nodes_4(parser *p) {
  for (int64_t blocks = section_size(p); blocks > 0 && sound(p); blocks--) {
    const int64_t dimension = integer(p, INT_BYTES), first = p->file->node_count;
    skip_integers(p, 1, INT_BYTES);
    const bool parametric = integer(p, INT_BYTES) != 0;
    for (int64_t left = checked_count(p, integer(p, p->wide)); left > 0 && sound(p); left--)
      add_node(p);
    for (int64_t node = first; node < p->file->node_count; node++) {
      read_coordinates(p, node);
      skip_parameters(p, parametric ? dimension : 0);
    }
  }
}

/* ---- Elements ---- */

typedef struct element_kind {
  int type, dimension, nodes;
} element_kind;

/* Points; lines up to order 10; triangles and quadrangles up to order 5. */
static element_kind kind_of(parser *p, int64_t type) {
  static const element_kind kinds[] = {
      {1, 1, 2},   {15, 0, 1},  {8, 1, 3},   {26, 1, 4},  {27, 1, 5},  {28, 1, 6},  {62, 1, 7},
      {63, 1, 8},  {64, 1, 9},  {65, 1, 10}, {66, 1, 11}, {2, 2, 3},   {9, 2, 6},   {20, 2, 9},
      {21, 2, 10}, {22, 2, 12}, {23, 2, 15}, {24, 2, 15}, {25, 2, 21}, {3, 2, 4},   {10, 2, 9},
      {16, 2, 8},  {36, 2, 16}, {37, 2, 25}, {38, 2, 36}, {39, 2, 12}, {40, 2, 16}, {41, 2, 20}};
  for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
    if (kinds[i].type == type) return kinds[i];
  const bool solid =
      (type >= 4 && type <= 19) || (type >= 29 && type <= 33) || (type >= 90 && type <= 93);
  char cause[128];
  (void)snprintf(cause, sizeof cause,
                 "%s (type %" PRId64 "); mesh the curves of a cross-section alone, with 'gmsh -1'",
                 solid ? "this is a 3D mesh, with volume elements"
                       : "this kind of element is not supported",
                 type);
  refuse(p, cause);
  return (element_kind){0};
}

static void read_element_nodes(parser *p, int64_t tag, element_kind kind) {
  idbf_gmsh_file *file = p->file;
  if (kind.dimension != 1) {
    file->faces += kind.dimension == 2;
    skip_integers(p, kind.nodes, p->wide);
    finish_entry(p);
    return;
  }
  idbf_gmsh_line *lines =
      IDBF_RESERVE(&file->lines, idbf_gmsh_line, file->line_count + 1, p->error);
  int64_t *tags =
      IDBF_RESERVE(&file->line_nodes, int64_t, file->line_node_count + kind.nodes, p->error);
  if (!lines || !tags) return;
  lines[file->line_count++] = (idbf_gmsh_line){tag, file->line_node_count, kind.nodes};
  for (int i = 0; i < kind.nodes; i++)
    tags[file->line_node_count++] = integer(p, p->wide);
  finish_entry(p);
}

/* `count` elements, each with its own tag, `labels` others and its nodes. */
static void read_block(parser *p, element_kind kind, int64_t count, int64_t labels) {
  for (; count > 0 && sound(p); count--) {
    const int64_t tag = integer(p, p->wide);
    skip_integers(p, labels, INT_BYTES);
    read_element_nodes(p, tag, kind);
  }
}

static void read_elements_2(parser *p) {
  for (int64_t left = section_size(p); left > 0 && sound(p);) {
    const int64_t tag = p->binary ? 0 : text_integer(p);
    const element_kind kind = kind_of(p, integer(p, INT_BYTES));
    const int64_t count = p->binary ? checked_count(p, integer(p, INT_BYTES)) : 1;
    const int64_t labels = checked_count(p, integer(p, INT_BYTES));
    if (p->binary) {
      read_block(p, kind, count, labels);
    } else {
      skip_integers(p, labels, INT_BYTES);
      read_element_nodes(p, tag, kind);
    }
    left -= count;
  }
}

static void read_elements_4(parser *p) {
  for (int64_t blocks = section_size(p); blocks > 0 && sound(p); blocks--) {
    skip_integers(p, 2, INT_BYTES); /* the entity */
    const element_kind kind = kind_of(p, integer(p, INT_BYTES));
    read_block(p, kind, checked_count(p, integer(p, p->wide)), 0);
  }
}

/* ---- Sections ---- */

static void read_format(parser *p) {
  const double version = text_real(p);
  const bool binary = text_integer(p) == 1;
  const int64_t size = text_integer(p);
  p->version = version >= 2 && version < 3 ? 2 : 4;
  p->wide = p->version == 2 || size == INT_BYTES ? INT_BYTES : 2 * INT_BYTES;
  if (p->version == 4 && version != 4.1)
    refuse(p,
           "only the Gmsh formats 2.2 and 4.1 are supported; save the mesh with '-format msh41'");
  if (binary && size != 8 && !(p->version == 4 && size == INT_BYTES))
    refuse(p, "the data size is not supported");
  if (!binary || !sound(p)) return;
  finish_line(p);
  p->binary = true;
  const int64_t one = integer(p, INT_BYTES);
  p->swapped = one != 1;
  if (one != 1 && one != 1 << 24) refuse(p, "the mark of the byte order is damaged");
}

static bool ends_section(idbf_span word, idbf_span name) {
  const size_t size = (size_t)(name.end - name.begin);
  return idbf_span_starts(word, "$end") && (size_t)(word.end - word.begin) == size + 3 &&
         memcmp(word.begin + 4, name.begin + 1, size - 1) == 0;
}

static void skip_section(parser *p, idbf_span name) {
  for (idbf_span line; idbf_span_line(&p->rest, &line);)
    if (ends_section(take_word(&line), name)) return;
  refuse(p, "the mesh is cut short");
}

static void read_section(parser *p, idbf_span name) {
  finish_line(p);
  if (idbf_span_is(name, "$meshformat") && p->version == 0) {
    read_format(p);
  } else if (idbf_span_among(name, "$nodes $parametricnodes ") && p->version == 2) {
    read_nodes_2(p, !idbf_span_is(name, "$nodes"));
  } else if (idbf_span_is(name, "$nodes") && p->version == 4) {
    read_nodes_4(p);
  } else if (idbf_span_is(name, "$elements") && p->version != 0) {
    (p->version == 2 ? read_elements_2 : read_elements_4)(p);
  } else {
    p->file->partitioned = p->file->partitioned || idbf_span_is(name, "$partitionedentities");
    skip_section(p, name);
    return;
  }
  if (!sound(p)) return;
  const idbf_span word = take_word(&p->rest);
  if (!ends_section(word, name))
    refuse(p, idbf_span_empty(p->rest) ? "the mesh is cut short"
                                       : "the section does not end where its counts say");
}

idbf_status idbf_gmsh_parse(idbf_span content, idbf_gmsh_file *file, idbf_error *error) {
  parser p = {.content = content, .rest = content, .file = file, .error = error};
  while (sound(&p) && !idbf_span_empty(p.rest)) {
    const idbf_span word = take_word(&p.rest);
    if (idbf_span_is(word, "$nod"))
      refuse(&p, "this is Gmsh's format 1; save the mesh with '-format msh41'");
    else if (idbf_span_starts(word, "$"))
      read_section(&p, word);
    else
      finish_line(&p); /* Gmsh too passes over text between sections */
  }
  return error->status;
}

/* What follows "$MeshFormat" or "$NOD" near the start of the content, or a null span. */
static idbf_span after_format_mark(idbf_span rest) {
  idbf_span line;
  for (int i = 0; i < 1000 && idbf_span_line(&rest, &line); i++)
    if (idbf_span_among(take_word(&line), "$meshformat $nod ")) return rest;
  return (idbf_span){0};
}

bool idbf_gmsh_is_mesh(idbf_span content) {
  return after_format_mark(content).begin != NULL;
}

bool idbf_gmsh_is_binary(idbf_span bytes) {
  idbf_span rest = after_format_mark(bytes);
  if (!rest.begin) return false;
  const idbf_span version = take_word(&rest);
  return !idbf_span_empty(version) && idbf_span_is(take_word(&rest), "1");
}
