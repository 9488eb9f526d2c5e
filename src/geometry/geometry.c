/* The public handle. Rank 0 makes the outline, and every machine gets one copy of it. */
#include "base/memory.h"
#include "geometry/read.h"
#include "geometry/shapes.h"
#include "parallel/shared.h"

struct idbf_geometry {
  idbf_team team;
  idbf_error error;
  double inner_radius;
  idbf_reading reading;
  idbf_shared outline;
};

idbf_status idbf_geometry_create(MPI_Comm comm, idbf_geometry **geometry) {
  int running, finished;
  MPI_Initialized(&running);
  MPI_Finalized(&finished);
  if (geometry) *geometry = NULL;
  if (!running || finished) return IDBF_ERROR_STATE;
  if (comm == MPI_COMM_NULL) return IDBF_ERROR_ARGUMENT;
  idbf_error error = {.status = geometry ? IDBF_OK : IDBF_ERROR_ARGUMENT};
  idbf_geometry *made = IDBF_NEW_ZEROED(idbf_geometry, 1, &error);
  const idbf_status status = idbf_agree(comm, &error);
  if (status != IDBF_OK || !made || !geometry) {
    free(made);
    return status;
  }
  idbf_team_init(&made->team, comm);
  made->inner_radius = 0.1;
  *geometry = made;
  return IDBF_OK;
}

void idbf_geometry_destroy(idbf_geometry **geometry) {
  if (!geometry || !*geometry) return;
  idbf_shared_free(&(*geometry)->outline);
  idbf_team_free(&(*geometry)->team);
  free(*geometry);
  *geometry = NULL;
}

const char *idbf_geometry_message(const idbf_geometry *geometry) {
  return geometry ? geometry->error.message : "the geometry is null";
}

/* Every call that can fail starts here. */
static idbf_status begin(idbf_geometry *geometry) {
  if (!geometry) return IDBF_ERROR_ARGUMENT;
  idbf_error_clear(&geometry->error);
  return IDBF_OK;
}

idbf_status idbf_geometry_set_inner_radius(idbf_geometry *geometry, double radius) {
  IDBF_TRY(begin(geometry));
  if (!(radius >= IDBF_SMALLEST_EXTENT && radius < 1))
    return idbf_fail(&geometry->error, IDBF_ERROR_ARGUMENT,
                     "the inner radius must lie between 0 and 1, and is %g", radius);
  geometry->inner_radius = radius;
  return IDBF_OK;
}

idbf_status idbf_geometry_set_closed(idbf_geometry *geometry, bool closed) {
  IDBF_TRY(begin(geometry));
  geometry->reading.closed = closed;
  return IDBF_OK;
}

idbf_status idbf_geometry_set_blank_lines(idbf_geometry *geometry, idbf_blank_lines meaning) {
  IDBF_TRY(begin(geometry));
  if ((unsigned)meaning > IDBF_BLANK_LINES_IGNORE)
    return idbf_fail(&geometry->error, IDBF_ERROR_ARGUMENT, "%d is no meaning of a blank line",
                     (int)meaning);
  geometry->reading.blank_lines = meaning;
  return IDBF_OK;
}

/* Collective. Takes the outline that rank 0 has made, or its error. */
static idbf_status adopt(idbf_geometry *geometry, idbf_outline *outline) {
  idbf_team *team = &geometry->team;
  int64_t bytes = outline ? idbf_outline_bytes(outline) : 0;
  MPI_Bcast(&bytes, 1, MPI_INT64_T, 0, team->comm);
  int64_t *starts = IDBF_NEW(int64_t, team->size + 1, &geometry->error);
  idbf_status status = idbf_team_agree(team, &geometry->error);
  idbf_shared shared = {0};
  if (status == IDBF_OK && starts) {
    for (int r = 0; r <= team->size; r++)
      starts[r] = r == 0 ? 0 : bytes;
    status = idbf_shared_gather(team, starts, 1, outline, &shared, &geometry->error);
  }
  free(starts);
  free(outline);
  if (status != IDBF_OK) return status;
  idbf_shared_free(&geometry->outline);
  geometry->outline = shared;
  return IDBF_OK;
}

idbf_status idbf_geometry_use_shape(idbf_geometry *geometry, const char *name) {
  IDBF_TRY(begin(geometry));
  if (geometry->team.rank != 0) return adopt(geometry, NULL);
  return adopt(geometry,
               idbf_shape_outline(name ? name : "", geometry->inner_radius, &geometry->error));
}

idbf_status idbf_geometry_use_points(idbf_geometry *geometry, int64_t contours,
                                     const int64_t *sizes, const double *points) {
  IDBF_TRY(begin(geometry));
  if (geometry->team.rank != 0) return adopt(geometry, NULL);
  return adopt(geometry, idbf_outline_from_points(contours, sizes, points, geometry->reading.closed,
                                                  &geometry->error));
}

idbf_status idbf_geometry_read(idbf_geometry *geometry, const char *path) {
  IDBF_TRY(begin(geometry));
  if (geometry->team.rank != 0) return adopt(geometry, NULL);
  return adopt(geometry, idbf_outline_from_file(path, geometry->reading, &geometry->error));
}

const idbf_outline *idbf_geometry_outline(const idbf_geometry *geometry) {
  return geometry ? geometry->outline.data : NULL;
}

static const idbf_outline *outline_or_empty(const idbf_geometry *geometry) {
  static const idbf_outline empty = {0};
  const idbf_outline *outline = idbf_geometry_outline(geometry);
  return outline ? outline : &empty;
}

int64_t idbf_geometry_open_contours(const idbf_geometry *geometry) {
  return outline_or_empty(geometry)->contours - idbf_geometry_closed_contours(geometry);
}

int64_t idbf_geometry_closed_contours(const idbf_geometry *geometry) {
  return outline_or_empty(geometry)->closed_contours;
}

double idbf_geometry_length(const idbf_geometry *geometry) {
  return outline_or_empty(geometry)->length;
}

static double coordinate(idbf_point point, int axis) {
  if (axis == 0) return point.x;
  return axis == 1 ? point.y : 0;
}

double idbf_geometry_lower_bound(const idbf_geometry *geometry, int axis) {
  return coordinate(outline_or_empty(geometry)->bounds.lower, axis);
}

double idbf_geometry_upper_bound(const idbf_geometry *geometry, int axis) {
  return coordinate(outline_or_empty(geometry)->bounds.upper, axis);
}

const char *idbf_geometry_note(const idbf_geometry *geometry) {
  return outline_or_empty(geometry)->note;
}
