/* An outline cut into straight segments. Segments are numbered contour after contour, each along
 * its length, and are computed on demand: nothing as long as their number is stored. All calls are
 * local, and give the same answers on every rank. */
#ifndef IDBF_GEOMETRY_CUT_H
#define IDBF_GEOMETRY_CUT_H

#include "geometry/outline.h"

/* Within a contour, a segment ends on the very bits that the next one starts on. */
typedef struct idbf_segment {
  idbf_point start, end;
  int64_t contour;
  int64_t position; /* its row when results are written in the order of the input */
} idbf_segment;

/* Refers to its outline, which must outlive it. */
typedef struct idbf_cut {
  const idbf_outline *outline;
  int64_t segments;
  double longest;          /* no segment is longer */
  bool in_input_order;     /* every segment's position is its index */
  double limit;            /* the length that the sides of a polygon are cut by */
  int64_t *first_segment;  /* [runs + 1] */
  int64_t *first_position; /* [runs + 1], by place */
  int64_t *run_at_place;   /* [runs] */
  idbf_ruler *rulers[2];   /* of the curves of a built-in shape */
} idbf_cut;

/* Cuts each side into the fewest equal segments that are no longer than `limit`, or than a 32nd of
 * its contour. More than IDBF_MAX_SIZE segments are IDBF_ERROR_LIMIT. On failure there is nothing
 * to free. */
idbf_status idbf_cut_by_length(const idbf_outline *outline, double limit, idbf_cut *cut,
                               idbf_error *error);

/* Cuts a built-in shape into `count` segments, as equal as its corner or its hole allows. A closed
 * contour needs three. One segment on an open shape joins its ends. */
idbf_status idbf_cut_by_count(const idbf_outline *outline, int64_t count, idbf_cut *cut,
                              idbf_error *error);

/* Harmless on a zeroed or freed cut. */
void idbf_cut_free(idbf_cut *cut);

/* The first segment of a contour; for contour == outline->contours, the number of segments. */
int64_t idbf_cut_contour_start(const idbf_cut *cut, int64_t contour);

/* Segments `first` to `first + count - 1`. */
void idbf_cut_segments(const idbf_cut *cut, int64_t first, int64_t count, idbf_segment *segments);

/* The index of the segment that has this position in the order of the input. */
int64_t idbf_cut_segment_at(const idbf_cut *cut, int64_t position);

#endif
