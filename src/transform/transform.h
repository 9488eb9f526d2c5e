/* The handle behind idbf_transform.h. */
#ifndef IDBF_TRANSFORM_TRANSFORM_H
#define IDBF_TRANSFORM_TRANSFORM_H

#include "parallel/shared.h"
#include "transform/entries.h"

#include <idbf_transform.h>

typedef enum idbf_transform_kind {
  IDBF_TRANSFORM_NONE,
  IDBF_TRANSFORM_FIO,
  IDBF_TRANSFORM_SCHLOMILCH,
  IDBF_TRANSFORM_NUFFT
} idbf_transform_kind;

/* The targets or the sources. */
typedef struct idbf_transform_set {
  int64_t total, first, count; /* of all ranks; this rank's */
  idbf_shared points;          /* NUFFT only */
} idbf_transform_set;

/* What a `use` call replaces. */
typedef struct idbf_transform_choice {
  idbf_transform_kind kind;
  int dim, order;
  idbf_transform_set sets[2]; /* by idbf_transform_side */
} idbf_transform_choice;

struct idbf_transform {
  idbf_team team;
  idbf_error error;
  uint64_t seed;
  const idbf_transform_kernels *kernels;
  idbf_transform_choice choice;
  idbf_transform_data data;
};

/* Keys that part the random streams of one seed. Each is followed by that of the sources. */
enum { IDBF_TRANSFORM_POINT_STREAM = 0x7a10, IDBF_TRANSFORM_VECTOR_STREAM = 0x7a20 };

/* Records a failure if there are no rows or columns, or more than any operator could hold. */
void idbf_transform_check_size(idbf_transform *transform, const idbf_transform_choice *choice);

/* Collective. Makes `choice` the transform's if no rank has failed, and frees it otherwise. */
idbf_status idbf_transform_adopt(idbf_transform *transform, idbf_transform_choice *choice);

#endif
