/* The files of results. Each rank computes and writes its share of the rows. */
#include "job.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

/* ---- rcs.csv ---- */

static double echo_width(idbf_complex far) {
  return 2 * M_PI * (creal(far) * creal(far) + cimag(far) * cimag(far));
}

/* Finite even where nothing is scattered. */
static double decibels(double width) {
  return 10 * log10(width < 1e-300 ? 1e-300 : width);
}

typedef struct far_rows {
  const double *angles;
  const idbf_complex *far;
} far_rows;

static void far_row(int64_t row, double *values, void *context) {
  const far_rows *rows = context;
  values[0] = rows->angles[row];
  values[1] = echo_width(rows->far[row]);
  values[2] = decibels(values[1]);
  values[3] = creal(rows->far[row]);
  values[4] = cimag(rows->far[row]);
}

static void summarise_widths(const scatter_job *job) {
  int64_t peak = 0;
  for (int64_t j = 1; j < job->angle_count; j++)
    if (echo_width(job->far[j]) > echo_width(job->far[peak])) peak = j;
  const double largest = decibels(echo_width(job->far[peak]));
  if (job->monostatic || driver_given("-line_source")) {
    driver_summary("echo width", "at most %.2f dB m, at %g degrees", largest, job->angles[peak]);
    return;
  }
  idbf_complex back;
  SCATTER_CHECK(job, idbf_scatter_far_field(job->scatter, job->x, 1, &job->incidence, &back));
  driver_summary("echo width", "%.2f dB m at backscatter; at most %.2f dB m, at %g degrees",
                 decibels(echo_width(back)), largest, job->angles[peak]);
}

static void write_far_field(const scatter_job *job) {
  driver_progress("computing the far field");
  const double start = MPI_Wtime();
  if (!job->monostatic)
    SCATTER_CHECK(
        job, idbf_scatter_far_field(job->scatter, job->x, job->angle_count, job->angles, job->far));
  report_real("far_field_seconds", MPI_Wtime() - start);
  summarise_widths(job);
  int64_t first;
  const int64_t count = own_rows(job->angle_count, &first);
  far_rows rows = {job->angles + first, job->far + first};
  driver_write_csv("rcs.csv", "angle_deg,width_m,width_db,far_re,far_im", count, far_row, &rows);
}

static void report_impedance(const scatter_job *job) {
  idbf_complex z;
  SCATTER_CHECK(job, idbf_scatter_impedance(job->scatter, job->x, &z));
  report_real("impedance_re", creal(z));
  report_real("impedance_im", cimag(z));
  driver_summary("impedance", "%.6g %c %.6gj ohms", creal(z), cimag(z) < 0 ? '-' : '+',
                 fabs(cimag(z)));
}

/* ---- current.csv and field.csv ---- */

typedef struct samples {
  int64_t count;
  double *points;
  idbf_complex *values;
} samples;

static samples allocate_samples(int64_t count) {
  return (samples){count, driver_allocate(count, 2 * sizeof(double)),
                   driver_allocate(count, sizeof(idbf_complex))};
}

static void sample_row(int64_t row, double *values, void *context) {
  const samples *rows = context;
  values[0] = rows->points[2 * row];
  values[1] = rows->points[2 * row + 1];
  values[2] = creal(rows->values[row]);
  values[3] = cimag(rows->values[row]);
}

static void write_and_free(const char *name, samples *rows) {
  driver_write_csv(name, "x,y,re,im", rows->count, sample_row, rows);
  free(rows->points);
  free(rows->values);
}

static void write_current(const scatter_job *job) {
  samples rows = allocate_samples(job->count);
  SCATTER_CHECK(job, idbf_scatter_current(job->scatter, job->x, rows.points, rows.values));
  write_and_free("current.csv", &rows);
}

static double grid_coordinate(const scatter_job *job, int axis, int64_t index) {
  const double *ends = job->grid_box + 2 * axis;
  const double fraction = job->grid[axis] > 1 ? (double)index / (double)(job->grid[axis] - 1) : 0.5;
  return ends[0] + fraction * (ends[1] - ends[0]);
}

static void write_field(const scatter_job *job) {
  int64_t first;
  samples rows = allocate_samples(own_rows(job->grid[0] * job->grid[1], &first));
  for (int64_t i = 0; i < rows.count; i++) {
    rows.points[2 * i] = grid_coordinate(job, 0, (first + i) % job->grid[0]);
    rows.points[2 * i + 1] = grid_coordinate(job, 1, (first + i) / job->grid[0]);
  }
  if ((double)job->size * (double)(job->grid[0] * job->grid[1]) > 1e9 * driver_ranks())
    driver_say("computing the field at %" PRId64 " x %" PRId64 " points", job->grid[0],
               job->grid[1]);
  const double start = MPI_Wtime();
  SCATTER_CHECK(job,
                idbf_scatter_field(job->scatter, job->x, rows.count, rows.points, rows.values));
  report_real("field_seconds", MPI_Wtime() - start);
  report_integer("field_nx", job->grid[0]);
  report_integer("field_ny", job->grid[1]);
  write_and_free("field.csv", &rows);
}

/* ---- contours.csv ---- */

/* Segments that follow each other both along a contour and in current.csv. */
typedef struct piece {
  int64_t contour, first, count, step;
  bool closed;
} piece;

/* Finds the pieces of this rank's segments, and stores them unless `pieces` is null. */
static int64_t find_pieces(const scatter_job *job, piece *pieces) {
  int64_t count = 0;
  piece last = {.contour = -1};
  for (int64_t i = job->first; i < job->first + job->count; i++) {
    piece next = {.count = 1, .step = 1};
    (void)idbf_scatter_get_segment(job->scatter, i, NULL, &next.contour, &next.closed, &next.first);
    const int64_t step = last.count == 1 && next.first < last.first ? -1 : last.step;
    if (next.contour == last.contour && next.first == last.first + step * last.count) {
      last.count++;
      last.step = step;
    } else {
      last = next;
      count++;
    }
    if (pieces) pieces[count - 1] = last;
  }
  return count;
}

static void piece_row(int64_t row, double *values, void *pieces) {
  const piece *p = (const piece *)pieces + row;
  values[0] = (double)p->contour;
  values[1] = p->closed;
  values[2] = (double)p->first;
  values[3] = (double)p->count;
  values[4] = (double)p->step;
}

static void write_contours(const scatter_job *job) {
  piece *pieces = driver_allocate(find_pieces(job, NULL), sizeof *pieces);
  const int64_t count = find_pieces(job, pieces);
  driver_write_csv("contours.csv", "contour,closed,first,count,step", count, piece_row, pieces);
  free(pieces);
}

/* ---- All of them ---- */

static const char *const names[] = {"rcs.csv", "current.csv", "contours.csv", "field.csv"};

void claim_results(void) {
  for (size_t i = 0; i < sizeof names / sizeof *names; i++)
    driver_claim(names[i]);
  driver_claim("convergence.csv");
  driver_claim("plot.png");
}

void write_results(scatter_job *job) {
  const bool solved = job->solver != SOLVER_NONE;
  void (*const writers[])(const scatter_job *) = {job->port ? NULL : write_far_field, write_current,
                                                  write_contours,
                                                  job->grid[0] ? write_field : NULL};
  driver_retire("plot.png"); /* idbf-plot drew it from the files that this run replaces */
  if (solved && job->port) report_impedance(job);
  for (size_t i = 0; i < sizeof names / sizeof *names; i++)
    if (solved && writers[i])
      writers[i](job);
    else
      driver_retire(names[i]);
}
