/* Geometry as it was given: points in the order of the input, and where the pen may be lifted. The
 * readers fill a sketch, and idbf_sketch_outline turns it into checked contours. */
#ifndef IDBF_GEOMETRY_SKETCH_H
#define IDBF_GEOMETRY_SKETCH_H

#include "base/memory.h"
#include "geometry/outline.h"

/* What may part a node from the one before it. */
enum {
  IDBF_BREAK_CONTOUR = 1, /* the input says that another contour starts */
  IDBF_BREAK_BLANK = 2,   /* a blank line */
  IDBF_BREAK_DOUBTFUL = 4 /* a blank line in a contour that does not return to its first point */
};

/* z may vary by this fraction of the size of a geometry that lies in the x-y plane. */
#define IDBF_FLATNESS 1e-6

typedef struct idbf_node {
  idbf_point point;
  int64_t origin; /* its line in a file, its tag in a mesh or its index in an array */
  unsigned breaks;
} idbf_node;

/* Starts zeroed but for the first three fields. */
typedef struct idbf_sketch {
  const char *noun;     /* what an origin is, for messages */
  idbf_status refusal;  /* the status for geometry that is wrong */
  bool parts_at_return; /* the next contour starts after a return to the first point */
  idbf_buffer nodes;
  int64_t count;
  idbf_box bounds;
  char note[IDBF_NOTE_SIZE];
} idbf_sketch;

static inline idbf_node *idbf_sketch_nodes(const idbf_sketch *sketch) {
  return sketch->nodes.data;
}

/* Refuses a point that is not finite or is absurdly far away. */
idbf_status idbf_sketch_add(idbf_sketch *sketch, idbf_node node, idbf_error *error);

/* Adds a remark to a note of IDBF_NOTE_SIZE bytes, if there is room. */
void idbf_note_add(char *note, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Points closer than this are one point, and sides closer than this touch. */
double idbf_sketch_resolution(const idbf_sketch *sketch);

/* How far apart two ends may be and still meet, if the shorter of their sides has this length. It
 * allows for coordinates printed with six or seven digits. */
double idbf_sketch_reach(const idbf_sketch *sketch, double side);

/* The first node before `last` that returns to node `first`, or `last` if there is none. */
int64_t idbf_sketch_find_return(const idbf_sketch *sketch, int64_t first, int64_t last);

/* The node that follows the return `back` to node `first` and its repeats; at most `last`. */
int64_t idbf_sketch_skip_repeats(const idbf_sketch *sketch, int64_t first, int64_t back,
                                 int64_t last);

/* The first node after `first` with one of these breaks, or the count. */
int64_t idbf_sketch_find_break(const idbf_sketch *sketch, int64_t first, unsigned breaks);

/* Lifts the pen at `breaks`, joins the pieces, closes what stays open if `close`, and checks the
 * result. Null with `error` set on failure. */
idbf_outline *idbf_sketch_outline(const idbf_sketch *sketch, unsigned breaks, bool close,
                                  idbf_error *error);

#endif
