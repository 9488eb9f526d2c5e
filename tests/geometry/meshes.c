/* Gmsh meshes in every format: whole, cut short and spoilt. */
#include "meshes.h"

static void check_mesh(const mesh *m, outcome expected) {
  char label[64];
  (void)snprintf(label, sizeof label, "format %d, binary %d, %zu bytes", m->version, m->binary,
                 m->size);
  check_reading((idbf_span){m->data, m->data + m->size}, (idbf_reading){0}, expected, label);
}

static void test_form(mesh m) {
  m.face_type = 2;
  m.face_nodes = 3;
  write_mesh(&m);
  check_mesh(&m, (outcome){1, 1, 11, 2, "1 surface elements are ignored"});
  m.face_type = m.face_nodes = 4;
  write_mesh(&m);
  check_mesh(&m, (outcome)REFUSED("3D mesh"));
  m.face_type = 0;
  write_mesh(&m);
  check_mesh(&m, (outcome){1, 1, 11, 2, NULL});
  for (m.size -= 2; m.size > 0; m.size--)
    check_mesh(&m, (outcome)REFUSED(""));
}

/* A text mesh with the first `old` replaced. */
static void check_edit(int form, const char *old, const char *replacement, outcome expected) {
  mesh m = mesh_form(form), edited = m;
  write_mesh(&m);
  const char *at = strstr(m.data, old);
  if (!CHECK_THAT(at, "no '%s' in the mesh", old) || !at) return;
  edited.size = (size_t)snprintf(edited.data, sizeof edited.data, "%.*s%s%s", (int)(at - m.data),
                                 m.data, replacement, at + strlen(old));
  check_mesh(&edited, expected);
}

int main(void) {
  for (int form = 0; form < MESH_FORMS; form++)
    test_form(mesh_form(form));
  check_edit(0, "$MeshFormat\n", "\xef\xbb\xbf$MeshFormat\r\n", (outcome){1, 1, 11, 2, NULL});
  check_edit(0, "99 1 0.5 0", "99 1 0.5 7", (outcome){1, 1, 11, 2, NULL});
  check_edit(0, "30 2 1 0", "30 2 1 1", (outcome)REFUSED("node 30 has z = 1"));
  check_edit(0, "30 2 1 0", "30 2 nan 0", (outcome)REFUSED("node 30: a coordinate is NaN"));
  check_edit(0, "30 2 1 0", "30 2 l 0", (outcome)REFUSED("line 10: a number is expected"));
  check_edit(0, "30 2 1 0", "30 2 1", (outcome)REFUSED("line 11: this line has too many"));
  check_edit(0, "30 2 1 0", "31 2 1 0", (outcome)REFUSED("element 2 names node 30"));
  check_edit(0, "99 1 0.5 0", "30 1 0.5 0", (outcome)REFUSED("two nodes have the tag 30"));
  check_edit(0, "\n11\n", "\n2000000000\n", (outcome)REFUSED("line 9: a count is larger"));
  check_edit(0, "\n11\n", "\n12\n", (outcome)REFUSED("fewer entries"));
  check_edit(0, "\n8\n", "\n7\n", (outcome)REFUSED("does not end where"));
  check_edit(0, "1 20 10", "1 30 99", (outcome)REFUSED("junctions"));
  check_edit(0, "1 7 8", "1 99 8", (outcome)REFUSED("sides cross"));
  check_edit(0, "$Elements", "$Elements\n0\n$EndElements\n$Rest", (outcome)REFUSED("cut short"));
  check_edit(1, "4.1", "4", (outcome)REFUSED("-format msh41"));
  return check_finish();
}
