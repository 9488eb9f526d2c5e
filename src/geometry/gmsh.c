#include "geometry/gmsh.h"

#include "geometry/gmsh_file.h"

#include <inttypes.h>

static int compare_tags(const void *left, const void *right) {
  const int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
  return (a > b) - (a < b);
}

/* Replaces the tags in line_nodes by indices. */
static idbf_status link_nodes(idbf_gmsh_file *file, idbf_error *error) {
  const idbf_gmsh_node *nodes = file->nodes.data;
  const idbf_gmsh_line *lines = file->lines.data;
  if (!nodes) return idbf_fail(error, IDBF_ERROR_CONTENT, "the mesh has no nodes");
  qsort(file->nodes.data, (size_t)file->node_count, sizeof *nodes, compare_tags);
  for (int64_t i = 1; i < file->node_count; i++)
    if (nodes[i].tag == nodes[i - 1].tag &&
        !(idbf_point_equal(nodes[i].point, nodes[i - 1].point) && nodes[i].z == nodes[i - 1].z))
      return idbf_fail(error, IDBF_ERROR_CONTENT, "two nodes have the tag %" PRId64, nodes[i].tag);
  for (const idbf_gmsh_line *line = lines; line < lines + file->line_count; line++) {
    int64_t *tags = (int64_t *)file->line_nodes.data + line->first;
    for (int64_t i = 0; i < line->count; i++) {
      const idbf_gmsh_node *node =
          bsearch(tags + i, nodes, (size_t)file->node_count, sizeof *nodes, compare_tags);
      if (!node)
        return idbf_fail(error, IDBF_ERROR_CONTENT,
                         "element %" PRId64 " names node %" PRId64 ", which the mesh does not have",
                         line->tag, tags[i]);
      tags[i] = node - nodes;
    }
  }
  return IDBF_OK;
}

/* Checks the nodes on lines, or all nodes if there are faces. A node on neither, such as the centre
 * of an arc, may be anywhere. */
static idbf_status check_plane(const idbf_gmsh_file *file, char *note, idbf_error *error) {
  const idbf_gmsh_node *nodes = file->nodes.data, *first = NULL, *farthest = NULL;
  const int64_t *used = file->line_nodes.data;
  idbf_box bounds = IDBF_EMPTY_BOX;
  for (int64_t i = 0; i < (file->faces ? file->node_count : file->line_node_count); i++) {
    const idbf_gmsh_node *node = nodes + (file->faces ? i : used[i]);
    if (!isfinite(node->z) || !isfinite(node->point.x) || !isfinite(node->point.y))
      return idbf_fail(error, IDBF_ERROR_NOT_FINITE,
                       "node %" PRId64 ": a coordinate is NaN or infinite", node->tag);
    if (!first) first = farthest = node;
    if (fabs(node->z - first->z) > fabs(farthest->z - first->z)) farthest = node;
    idbf_box_include(&bounds, node->point);
  }
  if (!first) return IDBF_OK;
  const double noise = IDBF_FLATNESS * idbf_box_size(bounds);
  if (fabs(farthest->z - first->z) > noise)
    return idbf_fail(error, IDBF_ERROR_CONTENT,
                     "this is a 3D mesh: node %" PRId64 " has z = %g and node %" PRId64
                     " has z = %g, "
                     "and the geometry must lie in the x-y plane",
                     first->tag, first->z, farthest->tag, farthest->z);
  if (fabs(first->z) > noise) idbf_note_add(note, "z is %g throughout, and is ignored", first->z);
  return IDBF_OK;
}

/* The same for an element and its copy, whichever way they run; then the index of the element. */
typedef struct line_key {
  int64_t part[4];
} line_key;

static int compare_keys(const void *left, const void *right) {
  const line_key *a = left, *b = right;
  int i = 0;
  while (i < 3 && a->part[i] == b->part[i])
    i++;
  return compare_tags(a->part + i, b->part + i);
}

/* Format 2 repeats an element for each physical group that it is in. Copies get a count of 0. */
static idbf_status drop_copies(idbf_gmsh_file *file, idbf_error *error) {
  idbf_gmsh_line *lines = file->lines.data;
  line_key *keys = IDBF_NEW(line_key, file->line_count, error);
  if (!keys) return IDBF_ERROR_MEMORY;
  for (int64_t i = 0; i < file->line_count; i++) {
    const int64_t *nodes = (int64_t *)file->line_nodes.data + lines[i].first;
    const int64_t inner = lines[i].count > 2 ? idbf_min(nodes[2], nodes[lines[i].count - 1]) : -1;
    keys[i] = (line_key){{idbf_min(nodes[0], nodes[1]), idbf_max(nodes[0], nodes[1]), inner, i}};
  }
  qsort(keys, (size_t)file->line_count, sizeof *keys, compare_keys);
  for (int64_t i = 1; i < file->line_count; i++) {
    const int64_t *a = keys[i - 1].part, *b = keys[i].part;
    if (a[0] == b[0] && a[1] == b[1] && a[2] == b[2]) lines[b[3]].count = 0;
  }
  free(keys);
  return IDBF_OK;
}

/* An element that starts where the one before it ends continues its piece. */
static idbf_status draw_line(const idbf_gmsh_file *file, const idbf_gmsh_line *line,
                             idbf_sketch *sketch, idbf_error *error) {
  const idbf_gmsh_node *nodes = file->nodes.data;
  const int64_t *used = (int64_t *)file->line_nodes.data + line->first;
  if (line->count == 0 ||
      (line->count == 2 && idbf_point_equal(nodes[used[0]].point, nodes[used[1]].point)))
    return IDBF_OK;
  const bool continues = sketch->count > 0 &&
                         idbf_sketch_nodes(sketch)[sketch->count - 1].origin == nodes[used[0]].tag;
  for (int64_t i = continues; i < line->count; i++) {
    const int64_t along = i == line->count - 1 ? 1 : i + 1;
    const idbf_gmsh_node *node = nodes + used[i == 0 ? 0 : along];
    IDBF_TRY(idbf_sketch_add(
        sketch, (idbf_node){node->point, node->tag, i == 0 ? IDBF_BREAK_CONTOUR : 0}, error));
  }
  return IDBF_OK;
}

static idbf_status draw(idbf_span content, idbf_gmsh_file *file, idbf_sketch *sketch,
                        idbf_error *error) {
  IDBF_TRY(idbf_gmsh_parse(content, file, error));
  if (file->line_count > 0) IDBF_TRY(link_nodes(file, error));
  IDBF_TRY(check_plane(file, sketch->note, error));
  if (file->line_count == 0)
    return idbf_fail(
        error, IDBF_ERROR_CONTENT,
        "the mesh has no line elements; put the conducting curves in a Physical Curve, "
        "or mesh with 'gmsh -1 -save_all'");
  if (file->partitioned && file->faces > 0)
    return idbf_fail(error, IDBF_ERROR_CONTENT,
                     "the mesh is partitioned, and has lines between its parts; save it whole");
  if (file->faces > 0)
    idbf_note_add(sketch->note,
                  "every line element is taken as a conductor, and the %" PRId64
                  " surface elements are ignored",
                  file->faces);
  IDBF_TRY(drop_copies(file, error));
  for (int64_t i = 0; i < file->line_count; i++)
    IDBF_TRY(draw_line(file, (idbf_gmsh_line *)file->lines.data + i, sketch, error));
  return IDBF_OK;
}

idbf_status idbf_gmsh_read(idbf_span content, idbf_sketch *sketch, idbf_error *error) {
  idbf_gmsh_file file = {0};
  const idbf_status status = draw(content, &file, sketch, error);
  idbf_buffer_free(&file.nodes);
  idbf_buffer_free(&file.lines);
  idbf_buffer_free(&file.line_nodes);
  return status;
}
