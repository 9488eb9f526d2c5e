/* One small scene, written in each of Gmsh's formats. */
#ifndef IDBF_TESTS_GEOMETRY_MESHES_H
#define IDBF_TESTS_GEOMETRY_MESHES_H

#include "support.h"

typedef struct mesh {
  int version; /* 2 or 4 */
  bool binary, swapped, parametric;
  int face_type; /* of one extra element of `face_nodes` nodes; 0 for none */
  int face_nodes;
  size_t size;
  char data[4096];
} mesh;

static inline void put_text(mesh *m, const char *text) {
  memcpy(m->data + m->size, text, strlen(text));
  m->size += strlen(text);
}

/* Each letter of `kinds` writes one value: i is an int, s a count or a tag, and d a double. */
static inline void put_entry(mesh *m, const char *kinds, const double *values) {
  for (; *kinds; kinds++, values++) {
    const int32_t narrow = (int32_t)*values;
    const int64_t wide = (int64_t)*values;
    const size_t size = *kinds == 'd' || (*kinds == 's' && m->version == 4) ? 8 : 4;
    const void *integer = size == 8 ? (const void *)&wide : (const void *)&narrow;
    char bytes[8] = {0};
    memcpy(bytes, *kinds == 'd' ? (const void *)values : integer, size);
    for (size_t i = 0; i < size && m->binary; i++)
      m->data[m->size++] = bytes[m->swapped ? size - 1 - i : i];
    if (!m->binary)
      m->size += (size_t)snprintf(m->data + m->size, 32, "%g%c", *values, kinds[1] ? ' ' : '\n');
  }
}

#define PUT(m, kinds, ...) put_entry(m, kinds, (const double[]){__VA_ARGS__})

/* A rectangle of 2 by 1 with one side of third order, a strip of length 5 whose two elements meet
 * in twin nodes, and a node on no line. Tags have gaps and are out of order. */
static inline void put_nodes(mesh *m) {
  static const double nodes[11][4] = {
      {30, 2, 1, 0}, {10, 0, 0, 0}, {20, 2, 0, 0}, {40, 0, 1, 0}, {41, 0.5, 1, 0}, {42, 1.5, 1, 0},
      {7, 0, 3, 0},  {8, 3, 3, 0},  {9, 3, 3, 0},  {5, 3, 5, 0},  {99, 1, 0.5, 0}};
  const char *name = m->version == 2 && m->parametric ? "ParametricNodes\n" : "Nodes\n";
  put_text(m, "$");
  put_text(m, name);
  if (m->version == 2) {
    put_text(m, "11\n");
  } else {
    PUT(m, "ssss", 1, 11, 5, 99);
    PUT(m, "iiis", 1, 1, m->parametric, 11);
  }
  for (int i = 0; i < 11 && m->version == 4; i++)
    put_entry(m, "s", nodes[i]);
  for (int i = 0; i < 11; i++) {
    const double *n = nodes[i];
    if (m->version == 2)
      PUT(m, m->parametric ? "sdddiid" : "sddd", n[0], n[1], n[2], n[3], 1, 1, 0.5);
    else
      PUT(m, m->parametric ? "dddd" : "ddd", n[1], n[2], n[3], 0.5);
  }
  put_text(m, m->binary ? "\n$End" : "$End");
  put_text(m, name);
}

static inline void put_element(mesh *m, int tag, int type, int count, const double *nodes) {
  double values[12] = {tag, type, 2, 0, 1};
  char kinds[12] = "";
  const int before = m->version == 4 ? 1 : 5 - 2 * m->binary;
  if (m->version == 4) PUT(m, "iiis", 1, 1, type, 1);
  if (m->version == 2 && m->binary) PUT(m, "iii", type, 1, 2);
  memcpy(values + before, nodes, (size_t)count * sizeof *nodes);
  memset(kinds, 's', (size_t)before + (size_t)count);
  put_entry(m, kinds, values);
}

static inline void write_mesh(mesh *m) {
  /* Type, nodes and their tags: sides out of order, some backwards, one twice; and a point. */
  static const double elements[8][6] = {{1, 2, 10, 20}, {26, 4, 40, 30, 41, 42}, {1, 2, 7, 8},
                                        {15, 1, 99},    {1, 2, 10, 40},          {1, 2, 5, 9},
                                        {1, 2, 20, 30}, {1, 2, 20, 10}};
  m->size = 0;
  put_text(m, m->version == 2 ? "$MeshFormat\n2.2" : "$MeshFormat\n4.1");
  put_text(m, m->binary ? " 1 8\n" : " 0 8\n");
  if (m->binary) PUT(m, "i", 1);
  put_text(m, m->binary ? "\n$EndMeshFormat\n" : "$EndMeshFormat\n");
  put_text(m, "$PhysicalNames\n1\n1 1 \"the $Nodes\"\n$EndPhysicalNames\n");
  put_nodes(m);
  put_text(m, "$Elements\n");
  if (m->version == 2) put_text(m, m->face_type ? "9\n" : "8\n");
  if (m->version == 4) PUT(m, "ssss", 8 + !!m->face_type, 8 + !!m->face_type, 1, 9);
  for (int i = 0; i < 8; i++)
    put_element(m, i + 1, (int)elements[i][0], (int)elements[i][1], elements[i] + 2);
  if (m->face_type)
    put_element(m, 9, m->face_type, m->face_nodes, (const double[]){10, 20, 30, 99});
  put_text(m, m->binary ? "\n$EndElements\n" : "$EndElements\n");
  m->data[m->size] = '\0';
}

enum { MESH_FORMS = 12 };

static inline mesh mesh_form(int form) {
  return (mesh){.version = 2 + 2 * (form % 2),
                .parametric = form / 2 % 2,
                .binary = form >= 4,
                .swapped = form >= 8};
}

#endif
