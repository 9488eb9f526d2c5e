/* The matrices of the files in version1/. Neither they nor the files may ever change. */
#ifndef IDBF_TESTS_STORE_SAMPLES_H
#define IDBF_TESTS_STORE_SAMPLES_H

#include <complex.h>
#include <idbf.h>

typedef enum sample_kind {
  SHUFFLED_SAMPLE,  /* hierarchical and complex, on shuffled points */
  SYMMETRIC_SAMPLE, /* hierarchical and real, on a curve, with some rows of doubles */
  CUT_SAMPLE,       /* one butterfly, cut into units and subblocks */
  SAMPLES
} sample_kind;

typedef struct sample {
  sample_kind kind;
  const char *name;
  int64_t sizes[2];
  int dim, leaf_size;
  double tolerance;
  double factor;     /* of every entry */
  int64_t evaluated; /* by this rank */
} sample;

sample sample_of(sample_kind kind);
const char *sample_path(const sample *s);
double complex sample_entry(const sample *s, int64_t i, int64_t j);

/* This rank's first index, or with `rank` one more, its end. */
int64_t sample_start(const sample *s, int side, int rank);

enum { WITH_POINTS = 1, WITH_KERNEL = 2, WITH_SETTINGS = 4, WITH_ALL = 7 };

/* Collective. An operator with the sizes, and with what `given` names. */
idbf_operator *sample_operator(sample *s, int given);
void sample_set_kernel(sample *s, idbf_operator *op);

#endif
