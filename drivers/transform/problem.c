/* From options and files to a transform and its input. */
#include "problem.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const char *const kernel_names[] = {"fio", "schlomilch", "nufft", NULL};
static const char *const mode_names[] = {"forward", "transpose", "adjoint", NULL};

/* A file that an option may name. */
typedef struct source {
  const char *option, *path;
  idbf_array *array; /* null if the option is not given */
  int64_t rows, columns;
} source;

typedef struct sources {
  source points[2]; /* by idbf_transform_side */
  source input;
  idbf_transform_side input_side;
} sources;

static source open_source(const char *option) {
  source s = {.option = option, .path = driver_text(option, NULL)};
  if (!s.path) return s;
  DRIVER_CHECK(idbf_array_create(PETSC_COMM_WORLD, &s.array), "cannot create a reader");
  DRIVER_CHECK(idbf_array_open(s.array, s.path), idbf_array_message(s.array));
  if (*idbf_array_note(s.array)) driver_warn("%s: %s", s.path, idbf_array_note(s.array));
  s.rows = idbf_array_rows(s.array);
  s.columns = idbf_array_columns(s.array);
  return s;
}

static void refuse_unless(kernel chosen, kernel needed, const char *option) {
  if (chosen != needed && driver_given(option))
    driver_fail(DRIVER_BAD_INPUT, "%s is for -kernel %s, not %s", option, kernel_names[needed],
                kernel_names[chosen]);
}

static kernel choose_kernel(void) {
  const bool has_points = driver_given("-sources") || driver_given("-targets");
  const kernel kind =
      driver_choice("-kernel", has_points ? KERNEL_NUFFT : KERNEL_FIO, kernel_names);
  refuse_unless(kind, KERNEL_SCHLOMILCH, "-order");
  refuse_unless(kind, KERNEL_NUFFT, "-sources");
  refuse_unless(kind, KERNEL_NUFFT, "-targets");
  refuse_unless(kind, KERNEL_NUFFT, "-dim");
  return kind;
}

static int choose_dim(const sources *files) {
  int dim = (int)driver_integer("-dim", 0, 1, 3);
  const char *fixed_by = "-dim";
  for (int side = 0; side < 2; side++) {
    const source *s = &files->points[side];
    if (!s->array) continue;
    if (s->columns > 3)
      driver_fail(DRIVER_BAD_INPUT,
                  "%s has the shape (%" PRId64 ", %" PRId64 "), but points need (n,) or (n, d) "
                  "with d up to 3%s",
                  s->path, s->rows, s->columns, s->rows <= 3 ? ": transpose it" : "");
    if (dim && dim != s->columns)
      driver_fail(DRIVER_BAD_INPUT, "the points of %s are %dD, but %s gives %dD", s->path,
                  (int)s->columns, fixed_by, dim);
    dim = (int)s->columns;
    fixed_by = s->path;
  }
  return dim ? dim : 1;
}

static void check_input_length(const sources *files, int64_t needed, const char *reason) {
  const source *input = &files->input;
  if (!input->array || input->rows == needed) return;
  const bool forward = files->input_side == IDBF_TRANSFORM_SOURCES;
  driver_fail(DRIVER_BAD_INPUT,
              "%s has %" PRId64 " row%s, but this product needs one for each of the %" PRId64
              " %s that %s gives%s",
              input->path, input->rows, input->rows == 1 ? "" : "s", needed,
              forward ? "sources" : "targets", reason,
              input->columns == needed ? ": transpose it, so that each vector is a column" : "");
}

/* The numbers of targets and sources. Files give them first, then -n, then each other. */
static void choose_sizes(const sources *files, int64_t *sizes) {
  const int64_t n = driver_integer("-n", 0, 1, IDBF_MAX_SIZE);
  const int in = files->input_side, out = 1 - in;
  for (int side = 0; side < 2; side++)
    sizes[side] = files->points[side].rows;
  if (n && sizes[0] && sizes[1] && n != sizes[IDBF_TRANSFORM_SOURCES])
    driver_fail(DRIVER_BAD_INPUT, "-n is %" PRId64 ", but %s has %" PRId64 " points", n,
                files->points[IDBF_TRANSFORM_SOURCES].path, sizes[IDBF_TRANSFORM_SOURCES]);
  const char *reason = sizes[in] ? files->points[in].path : "-n";
  if (!sizes[in]) sizes[in] = n ? n : files->input.array ? files->input.rows : sizes[out];
  if (!sizes[out]) sizes[out] = n ? n : sizes[in];
  if (!sizes[in])
    driver_fail(DRIVER_BAD_INPUT, "the size is missing: give -n N, or a file that has it. "
                                  "-help shows examples");
  check_input_length(files, sizes[in], reason);
}

/* The first of a rank's even share of `total` rows. */
static int64_t first_row(int64_t total, int rank) {
  return total / driver_ranks() * rank + total % driver_ranks() * rank / driver_ranks();
}

static void use_nufft(idbf_transform *transform, const sources *files, int dim,
                      const int64_t *sizes) {
  double *points[2] = {NULL, NULL};
  int64_t counts[2];
  for (int side = 0; side < 2; side++) {
    idbf_array *array = files->points[side].array;
    const int64_t first = first_row(sizes[side], driver_rank());
    counts[side] = first_row(sizes[side], driver_rank() + 1) - first;
    if (!array) continue;
    points[side] = driver_allocate(counts[side] * dim, sizeof(double));
    DRIVER_CHECK(idbf_array_read_real(array, first, counts[side], points[side], dim, 1),
                 idbf_array_message(array));
  }
  DRIVER_CHECK(idbf_transform_use_nufft(transform, dim, counts[0], points[0], counts[1], points[1]),
               idbf_transform_message(transform));
  free(points[0]);
  free(points[1]);
}

static void use_transform(problem *p, const sources *files, int64_t seed) {
  const int dim = choose_dim(files);
  const int order =
      (int)driver_integer("-order", 0, -IDBF_TRANSFORM_MAX_ORDER, IDBF_TRANSFORM_MAX_ORDER);
  int64_t sizes[2];
  choose_sizes(files, sizes);
  DRIVER_CHECK(idbf_transform_create(PETSC_COMM_WORLD, &p->transform), "cannot create a transform");
  idbf_transform *t = p->transform;
  DRIVER_CHECK(idbf_transform_set_seed(t, (uint64_t)seed), idbf_transform_message(t));
  char detail[32] = "";
  if (p->kind == KERNEL_FIO) {
    DRIVER_CHECK(idbf_transform_use_fio(t, sizes[0]), idbf_transform_message(t));
  } else if (p->kind == KERNEL_SCHLOMILCH) {
    DRIVER_CHECK(idbf_transform_use_schlomilch(t, sizes[0], order), idbf_transform_message(t));
    (void)snprintf(detail, sizeof detail, " of order %d", order);
    report_integer("order", order);
  } else {
    use_nufft(t, files, dim, sizes);
    (void)snprintf(detail, sizeof detail, " in %dD", dim);
  }
  report_integer("dim", dim);
  driver_summary("transform", "%s%s, %" PRId64 " targets, %" PRId64 " sources",
                 kernel_names[p->kind], detail, sizes[0], sizes[1]);
}

static vectors allocate_vectors(const problem *p, idbf_transform_side side) {
  vectors v;
  DRIVER_CHECK(idbf_transform_get_layout(p->transform, side, &v.total, &v.first, &v.count),
               idbf_transform_message(p->transform));
  const double bytes = (double)v.total * (double)p->columns * sizeof(idbf_complex);
  if (bytes > 0x1p50)
    driver_fail(DRIVER_BAD_INPUT, "%" PRId64 " vectors of length %" PRId64 " take %.3g bytes",
                p->columns, v.total, bytes);
  v.values = driver_allocate(v.count * p->columns, sizeof(idbf_complex));
  return v;
}

static void read_input(problem *p, const sources *files) {
  idbf_array *array = files->input.array;
  p->columns = array ? files->input.columns : 1;
  p->dimensions = array ? idbf_array_dimensions(array) : 1;
  p->real_result = idbf_transform_is_real(p->transform) && !idbf_array_is_complex(array);
  p->x = allocate_vectors(p, files->input_side);
  p->y = allocate_vectors(p, 1 - files->input_side);
  if (array)
    DRIVER_CHECK(idbf_array_read(array, p->x.first, p->x.count, p->x.values, 1, p->x.count),
                 idbf_array_message(array));
  else
    DRIVER_CHECK(idbf_transform_get_random_vector(p->transform, files->input_side, p->x.values),
                 idbf_transform_message(p->transform));
}

static void close_source(source *s) {
  report_text(s->option + 1, s->path);
  idbf_array_destroy(&s->array);
}

void problem_read(problem *p) {
  *p = (problem){.kind = choose_kernel()};
  p->mode = driver_choice("-apply", IDBF_FORWARD, mode_names);
  const int64_t seed = driver_integer("-seed", 0, 0, INT64_C(1) << 53);
  (void)driver_flag("-text"); /* a bad value is refused now, not after the work */
  report_text("kernel", kernel_names[p->kind]);
  report_text("apply", mode_names[p->mode]);
  report_integer("seed", seed);

  sources files = {.input_side =
                       p->mode == IDBF_FORWARD ? IDBF_TRANSFORM_SOURCES : IDBF_TRANSFORM_TARGETS};
  files.points[IDBF_TRANSFORM_SOURCES] = open_source("-sources");
  files.points[IDBF_TRANSFORM_TARGETS] = open_source("-targets");
  files.input = open_source("-input");
  use_transform(p, &files, seed);
  read_input(p, &files);
  report_integer("vectors", p->columns);
  driver_summary("input", "%" PRId64 " %svector%s, %s", p->columns,
                 files.input.array ? "" : "random ", p->columns == 1 ? "" : "s",
                 mode_names[p->mode]);
  close_source(&files.points[IDBF_TRANSFORM_SOURCES]);
  close_source(&files.points[IDBF_TRANSFORM_TARGETS]);
  close_source(&files.input);
}

void problem_free(problem *p) {
  free(p->x.values);
  free(p->y.values);
  idbf_transform_destroy(&p->transform);
}
