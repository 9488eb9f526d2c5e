/* The transforms of Pang, Ho and Yang's Examples 1 to 3, with vectorised entries. Needs MPI, not
 * PETSc.
 *
 * Create a transform, choose it with one of the `use` calls, and configure an operator with it.
 * A `use` call replaces the earlier choice, and leaves it as it was if it fails. Calls marked
 * "collective" are made by all ranks of the communicator, with the same arguments except for a
 * rank's own points, and return the same status on all of them. Below, i and j count from 0. */
#ifndef IDBF_TRANSFORM_H
#define IDBF_TRANSFORM_H

#include <idbf.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct idbf_transform idbf_transform;

/* Targets are the points of the rows, sources those of the columns. */
typedef enum idbf_transform_side {
  IDBF_TRANSFORM_TARGETS = 0,
  IDBF_TRANSFORM_SOURCES = 1
} idbf_transform_side;

/* The largest magnitude of the order of a Schlomilch expansion. */
#define IDBF_TRANSFORM_MAX_ORDER 1000000

/* ---- Life cycle ---- */

/* Collective. The transform works on its own duplicate of `comm`. */
IDBF_API idbf_status idbf_transform_create(MPI_Comm comm, idbf_transform **transform);

/* Collective. Takes a null handle, and nulls the handle. */
IDBF_API void idbf_transform_destroy(idbf_transform **transform);

/* The cause of the latest failure on this handle, in one line. Valid until the next call on it. */
IDBF_API const char *idbf_transform_message(const idbf_transform *transform);

/* ---- The transforms ---- */

/* Collective. The n x n Fourier integral operator exp(2 pi I (x xi + c(x) |xi|)), with x = i / n,
 * xi = j - floor(n / 2) and c(x) = (2 + 0.2 sin(2 pi x)) / 16. The ranks share it evenly. */
IDBF_API idbf_status idbf_transform_use_fio(idbf_transform *transform, int64_t n);

/* Collective. The real n x n Schlomilch expansion J_order(g omega), with g = i / n and
 * omega = (j + 1) pi. The ranks share it evenly. */
IDBF_API idbf_status idbf_transform_use_schlomilch(idbf_transform *transform, int64_t n, int order);

/* Collective. The non-uniform Fourier transform exp(-2 pi I w . x), for targets w and sources x.
 * Each rank passes those that it owns, with `dim` (1 to 3) coordinates each, point after point.
 * They are copied. Null points on all ranks mean the paper's random ones: sources uniform in
 * [0, 1)^dim, and targets in [-b / 2, b / 2)^dim, where b^dim is the number of all sources. */
IDBF_API idbf_status idbf_transform_use_nufft(idbf_transform *transform, int dim,
                                              int64_t target_count, const double *targets,
                                              int64_t source_count, const double *sources);

/* Seeds the random points of later `use` calls, and random vectors. Local, and the same on every
 * rank. Default 0. Random values do not depend on the number of ranks. */
IDBF_API idbf_status idbf_transform_set_seed(idbf_transform *transform, uint64_t seed);

/* Collective. Gives `op`, whose communicator has the same ranks, the points and their ordering, the
 * kernel and a label. The transform must stay as it is for as long as `op` needs entries. */
IDBF_API idbf_status idbf_transform_configure_operator(idbf_transform *transform,
                                                       idbf_operator *op);

/* ---- Queries: local ---- */

/* Whether the entries are real, and the coordinates of a point. False and 0 before a `use` call. */
IDBF_API bool idbf_transform_is_real(const idbf_transform *transform);
IDBF_API int idbf_transform_dim(const idbf_transform *transform);

/* The targets or sources: how many there are, this rank's first, and how many this rank owns. Any
 * of the three pointers may be null. */
IDBF_API idbf_status idbf_transform_get_layout(idbf_transform *transform, idbf_transform_side side,
                                               int64_t *total, int64_t *first, int64_t *count);

/* Copies this rank's targets or sources, point after point. */
IDBF_API idbf_status idbf_transform_get_points(idbf_transform *transform, idbf_transform_side side,
                                               double *points);

/* This rank's part of a seeded vector with one value for each target or source. Real and imaginary
 * parts are uniform in [-1, 1). For a real transform, the vector is real. */
IDBF_API idbf_status idbf_transform_get_random_vector(idbf_transform *transform,
                                                      idbf_transform_side side, idbf_complex *x);

/* out[i + m * j] = the entry (rows[i], cols[j]), for any rows and columns of any rank. */
IDBF_API idbf_status idbf_transform_get_entries(idbf_transform *transform, int64_t m, int64_t n,
                                                const int64_t *rows, const int64_t *cols,
                                                idbf_complex *out);

#ifdef __cplusplus
}
#endif
#endif
