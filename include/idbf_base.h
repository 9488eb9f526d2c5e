/* Types and status codes shared by all idbf headers. */
#ifndef IDBF_BASE_H
#define IDBF_BASE_H

#include <stdbool.h>
#include <stdint.h>

#define IDBF_VERSION_MAJOR 1
#define IDBF_VERSION_MINOR 0
#define IDBF_VERSION_PATCH 0

#if defined(__GNUC__)
#define IDBF_API __attribute__((visibility("default")))
#else
#define IDBF_API
#endif

#ifdef __cplusplus
#include <complex>
typedef std::complex<double> idbf_complex;
extern "C" {
#else
typedef double _Complex idbf_complex;
#endif

/* What a call returns. A collective call returns the same status on every rank. Values are fixed;
 * later releases may add some. */
typedef enum idbf_status {
  IDBF_OK = 0,
  IDBF_ERROR_ARGUMENT = 1,   /* a bad argument, or one that differs between ranks */
  IDBF_ERROR_STATE = 2,      /* a call out of order */
  IDBF_ERROR_MEMORY = 3,     /* an allocation failed */
  IDBF_ERROR_LIMIT = 4,      /* past a size limit or the memory limit */
  IDBF_ERROR_KERNEL = 5,     /* the entry callback returned an error */
  IDBF_ERROR_NOT_FINITE = 6, /* a NaN or infinite entry or coordinate */
  IDBF_ERROR_READ = 7,       /* a file cannot be opened or read */
  IDBF_ERROR_CONTENT = 8,    /* a file is malformed, damaged, newer, or made for another problem */
  IDBF_ERROR_WRITE = 9,      /* a file cannot be written whole */
  IDBF_ERROR_EXTERNAL = 10,  /* MPI, PETSc or ScaLAPACK failed */
  IDBF_MISSED_TOLERANCE =
      11,                 /* the result exists and can be used, but is less accurate than asked */
  IDBF_NOT_CONVERGED = 12 /* the result exists, but the solver stopped short */
} idbf_status;

/* A fixed description of a status. The handle's own `_message` call names the cause. */
IDBF_API const char *idbf_status_string(idbf_status status);

/* The version of the library in use, as "major.minor.patch". */
IDBF_API const char *idbf_version(void);

/* The instruction set that the kernels use: "avx512", "avx2" or "portable". It is the best that the
 * processor has, or a lower one named by the environment variable IDBF_ISA. */
IDBF_API const char *idbf_instruction_set(void);

#ifdef __cplusplus
}
#endif
#endif
