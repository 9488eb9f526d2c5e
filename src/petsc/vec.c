#include "petsc/vec.h"

#include "base/memory.h"
#include "dense/krylov.h"
#include "petsc/compat.h"

#include <petsc/private/vecimpl.h> /* for the numbers of the operations alone */
#include <sys/mman.h>

#define SetOperation(v, member, f)                                                                 \
  VecSetOperation(v, (VecOperation)(offsetof(struct _VecOps, member) / sizeof(void (*)(void))),    \
                  IDBF_ANY_FUNCTION(f))

enum { BATCH = 128 };

static const idbf_krylov_kernels *Kernels(void) {
  return IDBF_PICK_TUNED(idbf_krylov, idbf_isa_choose());
}

/* Projects `x` onto the vectors into `dots`, or else adds them to `y` with `weights`. */
static PetscErrorCode PassOver(PetscInt n, PetscInt count, const Vec vectors[],
                               const PetscScalar *x, PetscScalar *dots, PetscScalar *y,
                               const PetscScalar *weights) {
  PetscFunctionBegin;
  for (PetscInt first = 0; first < count; first += BATCH) {
    const int size = (int)PetscMin(BATCH, count - first);
    const PetscScalar *basis[BATCH];
    for (int j = 0; j < size; j++)
      PetscCall(VecGetArrayRead(vectors[first + j], &basis[j]));
    if (dots)
      Kernels()->project(n, x, size, basis, dots + first);
    else
      Kernels()->combine(n, y, size, basis, weights + first);
    for (int j = 0; j < size; j++)
      PetscCall(VecRestoreArrayRead(vectors[first + j], &basis[j]));
  }
  PetscCall(PetscLogFlops(2.0 * (double)n * (double)count));
  PetscFunctionReturn(0);
}

static PetscErrorCode VecMDot_IDBF(Vec x, PetscInt count, const Vec vectors[], PetscScalar *dots) {
  const PetscScalar *values;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayRead(x, &values));
  PetscCall(PassOver(n, count, vectors, values, dots, NULL, NULL));
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, 2 * (int)count, MPI_DOUBLE, MPI_SUM,
                             PetscObjectComm((PetscObject)x)));
  PetscFunctionReturn(0);
}

static PetscErrorCode VecMAXPY_IDBF(Vec y, PetscInt count, const PetscScalar *weights,
                                    Vec *vectors) {
  PetscScalar *values;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(y, &n));
  PetscCall(VecGetArray(y, &values));
  PetscCall(PassOver(n, count, vectors, NULL, NULL, values, weights));
  PetscCall(VecRestoreArray(y, &values));
  PetscFunctionReturn(0);
}

/* Zeroed memory for vectors, which goes with the last reference to `owner`. It comes from calloc
 * so that pages are not touched before their vector is used: a KSP makes vectors ahead of need. */
static PetscErrorCode AllocateSlab(size_t scalars, PetscContainer *owner, PetscScalar **slab) {
  enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };
  const size_t bytes = scalars * sizeof(PetscScalar);
  const size_t alignment = bytes >= HUGE_PAGE ? HUGE_PAGE : CACHE_LINE;

  PetscFunctionBegin;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, owner));
  PetscCall(IDBFContainerFreeOnDestroy(*owner));
  char *memory = calloc(bytes + alignment, 1);
  PetscCheck(memory, PETSC_COMM_SELF, PETSC_ERR_MEM, "Cannot allocate %zu bytes of vectors", bytes);
  *slab = (void *)(memory + (alignment - (uintptr_t)memory % alignment));
#ifdef MADV_HUGEPAGE
  if (alignment == HUGE_PAGE) (void)madvise(*slab, bytes, MADV_HUGEPAGE);
#endif
  PetscCall(PetscContainerSetPointer(*owner, memory));
  PetscFunctionReturn(0);
}

static PetscErrorCode VecDuplicateVecs_IDBF(Vec model, PetscInt count, Vec **vectors) {
  MPI_Comm comm = PetscObjectComm((PetscObject)model);
  PetscContainer owner = NULL;
  PetscScalar *slab = NULL;
  PetscInt n, N, block;
  PetscBool sequential;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(model, &n));
  PetscCall(VecGetSize(model, &N));
  PetscCall(VecGetBlockSize(model, &block));
  PetscCall(PetscObjectTypeCompare((PetscObject)model, VECSEQ, &sequential));
  /* An odd number of cache lines, so that the vectors do not share cache sets. */
  const size_t stride = 4 * (((size_t)n + 3) / 4 | 1);
  PetscCall(AllocateSlab(stride * (size_t)count, &owner, &slab));
  PetscCall(PetscMalloc1(count, vectors));
  for (PetscInt j = 0; j < count; j++) {
    Vec *v = &(*vectors)[j];
    PetscCall(sequential ? VecCreateSeqWithArray(comm, block, n, slab + j * stride, v)
                         : VecCreateMPIWithArray(comm, block, n, N, slab + j * stride, v));
    PetscCall(PetscObjectCompose((PetscObject)*v, "IDBF slab", (PetscObject)owner));
    PetscCall(IDBFTuneVec(*v));
  }
  PetscCall(PetscContainerDestroy(&owner));
  PetscFunctionReturn(0);
}

PetscErrorCode IDBFTuneVec(Vec v) {
  PetscBool standard;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)v, &standard, VECSEQ, VECMPI, ""));
  if (!standard) PetscFunctionReturn(0);
  PetscCall(SetOperation(v, mdot, VecMDot_IDBF));
  PetscCall(SetOperation(v, maxpy, VecMAXPY_IDBF));
  PetscCall(SetOperation(v, duplicatevecs, VecDuplicateVecs_IDBF));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateVec(Mat A, PetscLayout layout, Vec *v) {
  VecType type;

  PetscFunctionBegin;
  if (!v) PetscFunctionReturn(0);
  PetscCall(MatGetVecType(A, &type));
  PetscCall(VecCreate(PetscObjectComm((PetscObject)A), v));
  PetscCall(VecSetLayout(*v, layout));
  PetscCall(VecSetType(*v, type));
  PetscCall(IDBFTuneVec(*v));
  PetscFunctionReturn(0);
}

PetscErrorCode MatCreateVecs_IDBF(Mat A, Vec *right, Vec *left) {
  PetscLayout rows, cols;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &rows, &cols));
  PetscCall(CreateVec(A, cols, right));
  PetscCall(CreateVec(A, rows, left));
  PetscFunctionReturn(0);
}
