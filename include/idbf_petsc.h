/* idbf from PETSc: a compressed matrix as a MATSHELL, and the triangular sweep as a PC.
 * Needs PETSc 3.18 or later, with complex numbers in double precision.
 *
 * Setters are logically collective and come before MatAssemblyEnd. Each has the meaning and the
 * default of its namesake in idbf.h, and the option named beside it. */
#ifndef IDBF_PETSC_H
#define IDBF_PETSC_H

#include <petscksp.h>

#include <idbf.h>

#if !defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "idbf needs a PETSc configured with --with-scalar-type=complex --with-precision=double"
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Not collective. Registers the PC type and the log events. Creating a matrix does so too: call it
 * only to choose the PC type before there is one. */
IDBF_API PetscErrorCode IDBFInitializePackage(void);

/* ---- The matrix ---- */

/* Fills out[i + m * j] with the entry (rows[i], cols[j]); indices are global and in the user's
 * order. Any rank may be asked for any entry, so the callback must not communicate. */
typedef PetscErrorCode MatIDBFKernelFn(PetscInt dim, PetscInt m, PetscInt n, const PetscInt *rows,
                                       const PetscInt *cols, PetscScalar *out, void *ctx);

/* Collective. Sizes are as in MatSetSizes. Each rank passes the `dim` coordinates of each row
 * (targets) and column (sources) that it owns, point after point; they are copied. NULL means that
 * the index is the coordinate. `ctx` must outlive the matrix.
 *
 * The first MatAssemblyEnd compresses the matrix. It reads the options database first, unless
 * MatSetFromOptions has been called. */
IDBF_API PetscErrorCode MatCreateIDBF(MPI_Comm comm, PetscInt m, PetscInt n, PetscInt M, PetscInt N,
                                      PetscInt dim, const PetscReal targets[],
                                      const PetscReal sources[], MatIDBFKernelFn *kernel, void *ctx,
                                      Mat *A);

/* Collective. An assembled matrix that applies `op`, which must be built on the ranks of `comm` and
 * outlive the matrix. It turns off idbf_operator_set_apply_checks, since PETSc checks the vectors.
 */
IDBF_API PetscErrorCode MatCreateIDBFFromOperator(MPI_Comm comm, idbf_operator *op, Mat *A);

/* Not collective. The operator behind the matrix, without shifts and scalings. Do not destroy it.
 */
IDBF_API PetscErrorCode MatIDBFGetOperator(Mat A, idbf_operator **op);

/* Not collective. The relative error that the check of an assembled matrix measured. */
IDBF_API PetscErrorCode MatIDBFGetError(Mat A, PetscReal *error);

/* By default MatAssemblyEnd fails with PETSC_ERR_NOT_CONVERGED if the tolerance is missed. With
 * PETSC_FALSE it succeeds, and the caller reads MatIDBFGetError. -idbf_error_if_missed */
IDBF_API PetscErrorCode MatIDBFSetErrorIfMissed(Mat A, PetscBool error_if_missed);

/* -idbf_tol, -idbf_format, -idbf_symmetric, -idbf_ordering, -idbf_memory_limit, -idbf_check_rows,
 * -idbf_seed, -idbf_leaf_size, -idbf_sampling, -idbf_fixed_rank, -idbf_id_tol, -idbf_oversampling
 * and -idbf_label */
IDBF_API PetscErrorCode MatIDBFSetTolerance(Mat A, PetscReal tolerance);
IDBF_API PetscErrorCode MatIDBFSetFormat(Mat A, idbf_format format);
IDBF_API PetscErrorCode MatIDBFSetSymmetric(Mat A, PetscBool symmetric);
IDBF_API PetscErrorCode MatIDBFSetOrdering(Mat A, idbf_ordering ordering);
IDBF_API PetscErrorCode MatIDBFSetMemoryLimit(Mat A, int64_t bytes);
IDBF_API PetscErrorCode MatIDBFSetCheckRows(Mat A, int64_t rows);
IDBF_API PetscErrorCode MatIDBFSetSeed(Mat A, uint64_t seed);
IDBF_API PetscErrorCode MatIDBFSetLeafSize(Mat A, PetscInt leaf_size);
IDBF_API PetscErrorCode MatIDBFSetSampling(Mat A, idbf_sampling sampling);
IDBF_API PetscErrorCode MatIDBFSetFixedRank(Mat A, PetscInt rank);
IDBF_API PetscErrorCode MatIDBFSetIDTolerance(Mat A, PetscReal id_tolerance);
IDBF_API PetscErrorCode MatIDBFSetOversampling(Mat A, PetscReal oversampling);
IDBF_API PetscErrorCode MatIDBFSetLabel(Mat A, const char label[]);

/* Not collective. `monitor` is called beside the log events. */
IDBF_API PetscErrorCode MatIDBFSetMonitor(Mat A, idbf_monitor_fn *monitor, void *ctx);

/* MatAssemblyEnd loads this file in place of compressing; NULL for none. -idbf_load */
IDBF_API PetscErrorCode MatIDBFSetLoadFile(Mat A, const char path[]);

/* MatAssemblyEnd saves the operator to this file; NULL for none. -idbf_save */
IDBF_API PetscErrorCode MatIDBFSetSaveFile(Mat A, const char path[]);

/* ---- A plain operator in a PETSc program ---- */

/* Collective. Calls the setters of `op` for those of the options from -idbf_tol to -idbf_label that
 * are given, so set your own defaults first. `prefix` may be NULL. */
IDBF_API PetscErrorCode IDBFOperatorSetFromOptions(MPI_Comm comm, const char prefix[],
                                                   idbf_operator *op);

/* An idbf_monitor_fn that logs the phases of a build as PETSc events, for -log_view. It ignores
 * `ctx`. Pass it to idbf_operator_set_monitor, or call it from a monitor of your own. */
IDBF_API void IDBFLogMonitor(idbf_phase phase, double fraction, void *ctx);

/* ---- The preconditioner ---- */

/* The triangular sweep of idbf.h, for an idbf matrix in the hierarchical format. It follows
 * MatShift, MatScale and MatDiagonalScale. */
#define PCIDBFSWEEP "idbf_sweep"

/* Logically collective, and ignored by a PC of another type. See idbf_sweep_set_group_size and
 * idbf_sweep_set_overlap. -pc_idbf_sweep_group_size, -pc_idbf_sweep_overlap */
IDBF_API PetscErrorCode PCIDBFSweepSetGroupSize(PC pc, PetscInt ranks);
IDBF_API PetscErrorCode PCIDBFSweepSetOverlap(PC pc, PetscInt unknowns);

/* Not collective. Bytes that the PC holds beside the matrix, summed over ranks: 0 before PCSetUp,
 * and for a PC of another type. */
IDBF_API PetscErrorCode PCIDBFSweepGetBytes(PC pc, int64_t *bytes);

#ifdef __cplusplus
}
#endif
#endif
