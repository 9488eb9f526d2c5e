/* The core of idbf: compress a matrix given by its entries, and apply it. Needs MPI, not PETSc.
 *
 * An operator goes through create, setters, build (or load), any number of products, destroy.
 * Setters are local and must be given the same values on every rank, except for a rank's own points
 * and callback contexts. A setter that fails says so at once, and the build then fails on all ranks
 * unless the setter is called again with a good value. Calls marked "collective" are made by all
 * ranks of the communicator and return the same status on all of them. Getters are local,
 * and leave the message as it is.
 *
 * Indices are global, start at 0 and are in the user's order. Rank r owns the rows that follow
 * those of rank r - 1, and likewise the columns; a rank may own none. A handle is used by one
 * thread at a time. */
#ifndef IDBF_H
#define IDBF_H

#include <idbf_base.h>
#include <mpi.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct idbf_operator idbf_operator;
typedef struct idbf_sweep idbf_sweep;

/* Fills out[i + m * j] with the entry (rows[i], cols[j]) and returns 0; any other value stops the
 * build on all ranks. Any rank may be asked for any entry, so the callback must not communicate,
 * and must give the same value for an entry every time and on every rank. */
typedef int idbf_kernel_fn(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                           idbf_complex *out, void *context);
typedef int idbf_real_kernel_fn(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                                double *out, void *context);

typedef enum idbf_format {
  IDBF_FORMAT_BUTTERFLY = 0,   /* one butterfly: transforms, and separated targets and sources */
  IDBF_FORMAT_HIERARCHICAL = 1 /* butterflies off the diagonal, dense leaves on it; square only */
} idbf_format;

typedef enum idbf_ordering {
  IDBF_ORDERING_AUTO = 0,   /* CURVE if the points trace a short path, SPATIAL otherwise */
  IDBF_ORDERING_CURVE = 1,  /* the points follow one or more curves: keep their order */
  IDBF_ORDERING_SPATIAL = 2 /* the points come in any order: sort them into a k-d tree */
} idbf_ordering;

typedef enum idbf_sampling {
  IDBF_SAMPLING_ADAPTIVE = 0,  /* each ID takes samples until it passes on unseen ones */
  IDBF_SAMPLING_CHEBYSHEV = 1, /* the paper's variant: a fixed number of mock-Chebyshev samples */
  IDBF_SAMPLING_RANDOM = 2     /* the paper's variant: a fixed number of random samples */
} idbf_sampling;

typedef enum idbf_mode { IDBF_FORWARD = 0, IDBF_TRANSPOSE = 1, IDBF_ADJOINT = 2 } idbf_mode;

/* The phases of a build. Later releases may add some. */
typedef enum idbf_phase {
  IDBF_PHASE_TREES = 0,     /* sharing and ordering the points */
  IDBF_PHASE_PLAN = 1,      /* probing ranks to choose the levels */
  IDBF_PHASE_OUTER = 2,     /* IDs of the outer levels of large blocks, and of small blocks */
  IDBF_PHASE_SUBBLOCKS = 3, /* IDs of the independent subblocks */
  IDBF_PHASE_CHECK = 4      /* exact rows, and the error against them */
} idbf_phase;

/* Called on every rank during a build: with fraction 0 when a phase begins, with 1 when it ends
 * (also on failure), and with this rank's progress in between. Phases do not nest, and may come
 * more than once. It must not communicate. */
typedef void idbf_monitor_fn(idbf_phase phase, double fraction, void *context);

/* Figures of a built operator, the same on every rank. Later releases may add some. */
typedef enum idbf_statistic {
  IDBF_STAT_ERROR = 0,                 /* relative 2-norm error of the latest check */
  IDBF_STAT_CHECKED_ROWS = 1,          /* rows in that check */
  IDBF_STAT_NOISE_FLOOR = 2,           /* relative rounding noise seen in the entries */
  IDBF_STAT_FACTOR_BYTES = 3,          /* all that the operator holds, summed over ranks */
  IDBF_STAT_FACTOR_BYTES_MAX_RANK = 4, /* the same on the fullest rank */
  IDBF_STAT_STORED_SCALARS = 5,
  IDBF_STAT_MAX_RANK = 6,          /* largest rank of an ID */
  IDBF_STAT_LEVELS = 7,            /* levels of the deepest butterfly */
  IDBF_STAT_ENTRIES_EVALUATED = 8, /* by the build and its check; 0 after a load */
  IDBF_STAT_BUILD_ATTEMPTS = 9,    /* more than 1 if a check failed and the build was repeated */
  IDBF_STAT_BUILD_SECONDS = 10,
  IDBF_STAT_BUILD_MESSAGES = 11,     /* point to point, summed over ranks */
  IDBF_STAT_BUILD_BYTES_SENT = 12,   /* in those messages */
  IDBF_STAT_BUILD_WAIT_SECONDS = 13, /* spent waiting for other ranks, mean over ranks */
  IDBF_STAT_BUILD_IMBALANCE = 14,    /* working time of the busiest rank over the mean */
  /* The same for one product; 0 until idbf_operator_profile has run. */
  IDBF_STAT_APPLY_SECONDS = 15,
  IDBF_STAT_APPLY_MESSAGES = 16,
  IDBF_STAT_APPLY_BYTES_SENT = 17,
  IDBF_STAT_APPLY_WAIT_SECONDS = 18,
  IDBF_STAT_APPLY_IMBALANCE = 19
} idbf_statistic;

/* The most rows or columns that an operator may have. */
#define IDBF_MAX_SIZE (INT64_C(1) << 36)
/* As a number of rows to check: every row. */
#define IDBF_ALL_ROWS INT64_MAX

/* ---- Life cycle ---- */

/* Collective. The operator works on its own duplicate of `comm`. */
IDBF_API idbf_status idbf_operator_create(MPI_Comm comm, idbf_operator **op);

/* Collective. Takes a null handle, and nulls the handle. */
IDBF_API void idbf_operator_destroy(idbf_operator **op);

/* The cause of the latest failure on this handle, in one line. Valid until the next call on it. */
IDBF_API const char *idbf_operator_message(const idbf_operator *op);

/* ---- The matrix ---- */

/* The `count` rows (targets) or columns (sources) that this rank owns, with `dim` (1 to 3)
 * coordinates each, point after point. The points are copied. Null points on all ranks mean that
 * the index is the coordinate. The hierarchical format orders rows and columns by the targets, and
 * without sources lays the columns out as the rows. */
IDBF_API idbf_status idbf_operator_set_targets(idbf_operator *op, int64_t count, int dim,
                                               const double *points);
IDBF_API idbf_status idbf_operator_set_sources(idbf_operator *op, int64_t count, int dim,
                                               const double *points);

/* The entries. Real ones are stored as real. `context` must outlive every call that needs entries:
 * build, load, check, exact_rows and idbf_sweep_setup. */
IDBF_API idbf_status idbf_operator_set_kernel(idbf_operator *op, idbf_kernel_fn *kernel,
                                              void *context);
IDBF_API idbf_status idbf_operator_set_real_kernel(idbf_operator *op, idbf_real_kernel_fn *kernel,
                                                   void *context);

/* Promises that entry (i, j) equals entry (j, i), without conjugation. The hierarchical format then
 * builds and stores one triangle. Default false. */
IDBF_API idbf_status idbf_operator_set_symmetric(idbf_operator *op, bool symmetric);

/* A text of up to 1,023 bytes that names the problem. It is saved with the operator, and a load
 * refuses a file with another label unless this one is empty (the default). */
IDBF_API idbf_status idbf_operator_set_label(idbf_operator *op, const char *label);

/* ---- The compression ---- */

/* Bound on the relative 2-norm error of a product with a random vector, in (0, 1). Default 1e-6. */
IDBF_API idbf_status idbf_operator_set_tolerance(idbf_operator *op, double tolerance);
IDBF_API idbf_status idbf_operator_set_format(idbf_operator *op, idbf_format format);
IDBF_API idbf_status idbf_operator_set_ordering(idbf_operator *op, idbf_ordering ordering);

/* Bytes that the factors may take on one rank. The default, 0, is four fifths of the machine's
 * memory divided among its ranks. */
IDBF_API idbf_status idbf_operator_set_memory_limit(idbf_operator *op, int64_t bytes);

/* Rows in the check that ends a build: at least 1, or IDBF_ALL_ROWS. Default 256. */
IDBF_API idbf_status idbf_operator_set_check_rows(idbf_operator *op, int64_t rows);

/* Seeds the samples and the check. Default 0. */
IDBF_API idbf_status idbf_operator_set_seed(idbf_operator *op, uint64_t seed);

/* Most points in a leaf, up to 512. The default, 0, chooses from the ranks seen (8 in the
 * paper's variant). */
IDBF_API idbf_status idbf_operator_set_leaf_size(idbf_operator *op, int leaf_size);

/* Any sampling but the default, adaptive one selects the paper's variant, which alone has
 * these settings:
 *   rank          k, the most that an ID keeps; the default, 0, is its number of candidates
 *   id_tolerance  epsilon, relative to an ID's first pivot; the default, 0, is the tolerance
 *   oversampling  t: an ID takes t k samples; default 1
 * Its error is checked like any other, but a miss is only reported, never repaired. */
IDBF_API idbf_status idbf_operator_set_sampling(idbf_operator *op, idbf_sampling sampling);
IDBF_API idbf_status idbf_operator_set_fixed_rank(idbf_operator *op, int rank);
IDBF_API idbf_status idbf_operator_set_id_tolerance(idbf_operator *op, double id_tolerance);
IDBF_API idbf_status idbf_operator_set_oversampling(idbf_operator *op, double oversampling);

/* A null monitor turns monitoring off. May be set at any time, and on some ranks only. */
IDBF_API idbf_status idbf_operator_set_monitor(idbf_operator *op, idbf_monitor_fn *monitor,
                                               void *context);

/* Collective. Compresses the matrix and checks the result. After IDBF_MISSED_TOLERANCE the operator
 * is built and usable. After an error it is as before the call: change a setting and try again. */
IDBF_API idbf_status idbf_operator_build(idbf_operator *op);

/* ---- Products ---- */

/* Collective. y = A x, A^T x or A^H x for `count` vectors. Vector v of this rank's part starts at
 * x + v * ldx and y + v * ldy. x and y must not overlap. */
IDBF_API idbf_status idbf_operator_apply(idbf_operator *op, idbf_mode mode, int64_t count,
                                         const idbf_complex *x, int64_t ldx, idbf_complex *y,
                                         int64_t ldy);

/* Collective. The same with real vectors, for an operator with a real kernel. */
IDBF_API idbf_status idbf_operator_apply_real(idbf_operator *op, idbf_mode mode, int64_t count,
                                              const double *x, int64_t ldx, double *y, int64_t ldy);

/* By default each product and sweep begins with one small reduction, so that a bad or differing
 * argument on one rank is an error on all. Turn it off where the caller guarantees the arguments.
 * May be set at any time. */
IDBF_API idbf_status idbf_operator_set_apply_checks(idbf_operator *op, bool on);

/* Collective. The exact diagonal entries of this rank's rows. Square operators only. */
IDBF_API idbf_status idbf_operator_get_diagonal(idbf_operator *op, idbf_complex *diagonal);

/* ---- Accuracy and figures ---- */

/* Collective. The error of a product with a random vector on `rows` random rows (or IDBF_ALL_ROWS),
 * against exact entries. Returns IDBF_MISSED_TOLERANCE if it is above the tolerance. */
IDBF_API idbf_status idbf_operator_check(idbf_operator *op, int64_t rows, double *error);

/* Collective. y[i + row_count * v] = (A x_v)[rows[i]] from exact entries, on every rank. All ranks
 * pass the same rows, and their own parts of the `count` vectors. Needs no build. */
IDBF_API idbf_status idbf_operator_exact_rows(idbf_operator *op, int64_t row_count,
                                              const int64_t *rows, int64_t count,
                                              const idbf_complex *x, int64_t ldx, idbf_complex *y);

/* Collective. Times `repeats` single-vector products and sets the IDBF_STAT_APPLY_ figures;
 * the time is their median. */
IDBF_API idbf_status idbf_operator_profile(idbf_operator *op, int repeats);

IDBF_API idbf_status idbf_operator_get_statistic(const idbf_operator *op, idbf_statistic which,
                                                 double *value);

/* Sizes of a built operator: in all, and of this rank's part. Either pointer may be null. */
IDBF_API idbf_status idbf_operator_get_size(const idbf_operator *op, int64_t *rows, int64_t *cols);
IDBF_API idbf_status idbf_operator_get_local_size(const idbf_operator *op, int64_t *rows,
                                                  int64_t *cols);
IDBF_API idbf_status idbf_operator_get_tolerance(const idbf_operator *op, double *tolerance);
IDBF_API idbf_status idbf_operator_get_format(const idbf_operator *op, idbf_format *format);

/* ---- Files ---- */

/* Collective. Writes a built operator to one file, which any number of ranks can load. A failure
 * leaves an older file of that name whole. */
IDBF_API idbf_status idbf_operator_save(idbf_operator *op, const char *path);

/* Collective, in place of a build. Targets and sources must be set as for a build, since
 * their counts give the layout of the vectors. The file must match the sizes, the label, the points
 * (unless null) and a few probed entries (unless no kernel is set). Format and symmetry come from
 * the file. Returns IDBF_MISSED_TOLERANCE if a tolerance was set and the stored error is above it.
 */
IDBF_API idbf_status idbf_operator_load(idbf_operator *op, const char *path);

/* ---- The triangular sweep: a preconditioner for hierarchical operators ----
 *
 * M = (D + L) D^-1 (D + U), from the triangles of the matrix in the order of its tree. */

/* Collective. `op` must be built, hierarchical, and outlive the sweep. Failures of a sweep are
 * described by idbf_operator_message(op). */
IDBF_API idbf_status idbf_sweep_create(idbf_operator *op, idbf_sweep **sweep);

/* Collective. Takes a null handle, and nulls the handle. */
IDBF_API void idbf_sweep_destroy(idbf_sweep **sweep);

/* Ranks that sweep one part of the unknowns together, one after the other. The number of ranks or
 * more gives the whole sweep, which reuses the operator's factors but is sequential. Smaller groups
 * work side by side on overlapping parts, each compressed afresh at a loose tolerance, which needs
 * the kernel and the points. The default, 0, chooses. */
IDBF_API idbf_status idbf_sweep_set_group_size(idbf_sweep *sweep, int ranks);

/* Unknowns by which a part reaches into each neighbour. The default, -1, chooses. */
IDBF_API idbf_status idbf_sweep_set_overlap(idbf_sweep *sweep, int64_t unknowns);

/* Precondition A + shift I in place of A. */
IDBF_API idbf_status idbf_sweep_set_shift(idbf_sweep *sweep, double re, double im);

/* Collective. Prepares the sweep; call it again after changing a setting. */
IDBF_API idbf_status idbf_sweep_setup(idbf_sweep *sweep);

/* Collective. x = M^-1 b, M^-T b or M^-H b, with vectors as in idbf_operator_apply. */
IDBF_API idbf_status idbf_sweep_apply(idbf_sweep *sweep, idbf_mode mode, int64_t count,
                                      const idbf_complex *b, int64_t ldb, idbf_complex *x,
                                      int64_t ldx);

/* Bytes that a prepared sweep holds beside the operator, summed over ranks. */
IDBF_API idbf_status idbf_sweep_get_bytes(const idbf_sweep *sweep, int64_t *bytes);

#ifdef __cplusplus
}
#endif
#endif
