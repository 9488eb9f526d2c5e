/* What a Gmsh file holds, before its elements are linked to its nodes. */
#ifndef IDBF_GEOMETRY_GMSH_FILE_H
#define IDBF_GEOMETRY_GMSH_FILE_H

#include "base/memory.h"
#include "geometry/point.h"
#include "text/text.h"

typedef struct idbf_gmsh_node {
  int64_t tag;
  idbf_point point;
  double z;
} idbf_gmsh_node;

typedef struct idbf_gmsh_line {
  int64_t tag;
  int64_t first, count; /* in line_nodes: its two ends, then its inner nodes from end to end */
} idbf_gmsh_line;

/* Starts zeroed. */
typedef struct idbf_gmsh_file {
  idbf_buffer nodes, lines, line_nodes; /* of idbf_gmsh_node, idbf_gmsh_line and tags */
  int64_t node_count, line_count, line_node_count;
  int64_t faces; /* triangles and quadrangles */
  bool partitioned;
} idbf_gmsh_file;

/* No count in the file is trusted: memory grows with what has been read. The caller frees the
 * buffers, on failure too. */
idbf_status idbf_gmsh_parse(idbf_span content, idbf_gmsh_file *file, idbf_error *error);

#endif
