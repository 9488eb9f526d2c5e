/* The public calls on several ranks: rank 0's arguments count, and all ranks get one answer. */
#include "meshes.h"

#include <errno.h>
#include <unistd.h>

/* The linker sends the library's allocations here. The one that ends the countdown fails. */
static int countdown;
int __real_posix_memalign(void **memory, size_t alignment, size_t size);
int __wrap_posix_memalign(void **memory, size_t alignment, size_t size);
int __wrap_posix_memalign(void **memory, size_t alignment, size_t size) {
  return countdown > 0 && --countdown == 0 ? ENOMEM
                                           : __real_posix_memalign(memory, alignment, size);
}

static bool says(const idbf_geometry *geometry, const char *words) {
  return strstr(idbf_geometry_message(geometry), words) != NULL;
}

static void test_shapes(idbf_geometry *geometry, bool root) {
  CHECK(!idbf_geometry_outline(geometry) && idbf_geometry_length(geometry) == 0);
  CHECK(idbf_geometry_set_inner_radius(geometry, 1) == IDBF_ERROR_ARGUMENT &&
        says(geometry, "radius"));
  CHECK(idbf_geometry_set_inner_radius(geometry, NAN) == IDBF_ERROR_ARGUMENT);
  CHECK(idbf_geometry_set_blank_lines(geometry, (idbf_blank_lines)3) == IDBF_ERROR_ARGUMENT);
  CHECK(idbf_geometry_set_inner_radius(geometry, root ? 0.5 : 0.2) == IDBF_OK);
  CHECK(idbf_geometry_use_shape(geometry, root ? "annulus" : NULL) == IDBF_OK);
  CHECK(idbf_geometry_use_shape(geometry, root ? "ring" : "arc") == IDBF_ERROR_ARGUMENT &&
        says(geometry, "'ring'"));
  CHECK(idbf_geometry_closed_contours(geometry) == 2 && idbf_geometry_open_contours(geometry) == 0);
  CHECK_AT_MOST(fabs(idbf_geometry_length(geometry) - 3 * M_PI), 1e-14);
}

static void test_points(idbf_geometry *geometry, bool root) {
  const double points[] = {0, 0, 3, 0, 3, 4, 5, -1, 6, -1};
  const int64_t sizes[] = {3, 2};
  CHECK(idbf_geometry_use_points(geometry, root ? 2 : 0, sizes, root ? points : NULL) == IDBF_OK);
  CHECK(idbf_geometry_open_contours(geometry) == 2 && idbf_geometry_length(geometry) == 8);
  CHECK(idbf_geometry_lower_bound(geometry, 1) == -1 &&
        idbf_geometry_upper_bound(geometry, 0) == 6);
  check_outline(idbf_geometry_outline(geometry), 20);
  CHECK(idbf_geometry_set_closed(geometry, true) == IDBF_OK);
  CHECK(idbf_geometry_use_points(geometry, 2, sizes, points) == IDBF_ERROR_ARGUMENT &&
        says(geometry, "point 3"));
  CHECK(idbf_geometry_use_points(geometry, 1, sizes, points) == IDBF_OK &&
        idbf_geometry_length(geometry) == 12);
  CHECK(idbf_geometry_use_points(geometry, 1, sizes, NULL) == IDBF_ERROR_ARGUMENT);
  CHECK(idbf_geometry_use_points(geometry, 1, sizes + 1, (double[]){0, 0, INFINITY, 1}) ==
        IDBF_ERROR_NOT_FINITE);
  CHECK(idbf_geometry_set_closed(geometry, false) == IDBF_OK);
}

/* Rank 0 makes the file, and puts its name in `path`. */
static void write_file(char *path, const char *text, bool root) {
  if (!root) return;
  const int file = mkstemps(path, 4);
  CHECK(write(file, text, strlen(text)) == (ssize_t)strlen(text) && close(file) == 0);
}

/* Each allocation of a read fails in turn on one rank: all ranks hear of it, and keep the arc. */
static void test_allocations(idbf_geometry *geometry, const char *text, bool root, bool failing) {
  char path[] = "geometry-XXXXXX.txt";
  write_file(path, text, root);
  CHECK(idbf_geometry_use_shape(geometry, "arc") == IDBF_OK);
  int failures = 0;
  idbf_status status = IDBF_ERROR_MEMORY;
  for (; status == IDBF_ERROR_MEMORY; failures += status == IDBF_ERROR_MEMORY) {
    CHECK(idbf_geometry_length(geometry) == M_PI);
    countdown = failing ? failures + 1 : 0;
    status = idbf_geometry_read(geometry, path);
    if (failing) CHECK((status == IDBF_ERROR_MEMORY) == (countdown == 0));
  }
  countdown = 0;
  CHECK(status == IDBF_OK && failures > 0);
  if (root) CHECK(unlink(path) == 0);
}

static void test_file(idbf_geometry *geometry, bool root) {
  static const char text[] = "Wedge\n1 .01\n.5 .05\n0 0\n.5 -.05\n1 -.01\n";
  char path[] = "geometry-XXXXXX.DAT";
  write_file(path, text, root);
  CHECK(idbf_geometry_read(geometry, path) == IDBF_OK &&
        idbf_geometry_closed_contours(geometry) == 1);
  CHECK(strstr(idbf_geometry_note(geometry), "airfoil"));
  if (root) CHECK(unlink(path) == 0);
  CHECK(idbf_geometry_read(geometry, path) == IDBF_ERROR_READ &&
        says(geometry, ".DAT: cannot open"));
  CHECK(idbf_geometry_read(geometry, "two\nlines") == IDBF_ERROR_READ &&
        says(geometry, "two?lines"));
  CHECK(idbf_geometry_read(geometry, NULL) == IDBF_ERROR_ARGUMENT);
}

int main(int argc, char **argv) {
  idbf_geometry *geometry = NULL;
  CHECK(idbf_geometry_create(MPI_COMM_WORLD, &geometry) == IDBF_ERROR_STATE);
  MPI_Init(&argc, &argv);
  int rank, ranks;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  CHECK(idbf_geometry_create(MPI_COMM_WORLD, rank == 0 ? NULL : &geometry) == IDBF_ERROR_ARGUMENT &&
        !geometry);
  CHECK(idbf_geometry_use_shape(NULL, "arc") == IDBF_ERROR_ARGUMENT);
  CHECK(idbf_geometry_create(MPI_COMM_WORLD, &geometry) == IDBF_OK);
  test_shapes(geometry, rank == 0);
  test_points(geometry, rank == 0);
  test_file(geometry, rank == 0);
  mesh m = mesh_form(0);
  write_mesh(&m);
  test_allocations(geometry, m.data, rank == 0, rank == 0);
  test_allocations(geometry, "-2 0\n-1 0\n\n0 0\n1 0\n\n1 2\n0 0\n", rank == 0, rank == 0);
  test_allocations(geometry, "0 0\n1 0\n", rank == 0, rank == ranks - 1);
  idbf_geometry_destroy(&geometry);
  CHECK(!geometry);
  idbf_geometry_destroy(&geometry);
  return check_finish();
}
