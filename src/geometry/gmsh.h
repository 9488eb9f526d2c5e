/* Gmsh meshes: formats 2 and 4.1, text and binary.
 *
 * PETSc has a reader for them, but it trusts the file: that of PETSc 3.18 crashes on an element
 * that names a missing node and on a wrong count of nodes. It also refuses parametric nodes, and
 * would put geometry out of the reach of programs without PETSc. */
#ifndef IDBF_GEOMETRY_GMSH_H
#define IDBF_GEOMETRY_GMSH_H

#include "geometry/sketch.h"
#include "text/text.h"

/* Whether the bytes of a file are a binary mesh, which must not be decoded as text. */
bool idbf_gmsh_is_binary(idbf_span bytes);

/* These two take a binary mesh, or decoded text. */
bool idbf_gmsh_is_mesh(idbf_span content);

/* Adds the line elements to an empty sketch, each through all its nodes. */
idbf_status idbf_gmsh_read(idbf_span content, idbf_sketch *sketch, idbf_error *error);

#endif
