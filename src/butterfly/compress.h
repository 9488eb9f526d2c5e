/* One ID: which of some candidates on one side span the rest, as seen from a box of the other. */
#ifndef IDBF_BUTTERFLY_COMPRESS_H
#define IDBF_BUTTERFLY_COMPRESS_H

#include "butterfly/entries.h"
#include "tree/samples.h"

/* Above this an ID costs more than it can save. */
enum { IDBF_MAX_RANK = 1024 };

/* How a build compresses. The same on every rank. */
typedef struct idbf_method {
  idbf_sampling sampling;
  int leaf_size;  /* 0 chooses */
  int fixed_rank; /* these three are the paper's k, epsilon and t */
  double id_tolerance, oversampling;
  double allowance; /* squared Frobenius norm of the error of the whole matrix, after scaling */
  double noise;     /* squared relative error below which no ID goes */
  int caution;      /* rises with each failed check */
  uint64_t seed;
} idbf_method;

typedef struct idbf_question {
  int side;
  idbf_box own, opposite;
  int count;
  const int64_t *candidates;
  const double *weights;
  double allowance;
  int guess;    /* of the rank */
  int max_rank; /* an ID that reaches it stops untested */
} idbf_question;

/* Work is a measure of time that is the same in every run. Its unit is one entry of a fast kernel.
 * These are what an ID, and starting a piece, take beside their entries. */
static inline double idbf_id_effort(double rows, double columns, double rank) {
  return 175 + rows * columns * rank / 14;
}

enum { IDBF_PIECE_EFFORT = 900 };

typedef struct idbf_compressor {
  idbf_entries *entries;
  const idbf_method *method;
  idbf_samples samples[2]; /* of each side */
  double surplus;          /* samples per unit of rank beyond the first: learnt from failed tests */
  idbf_id id;              /* the latest answer */
  int64_t effort;          /* of all IDs so far */
  idbf_buffer rows, work, order, neighbours;
} idbf_compressor;

void idbf_compressor_init(idbf_compressor *compressor, idbf_entries *entries,
                          const idbf_method *method);
void idbf_compressor_free(idbf_compressor *compressor);

/* Leaves the ID in compressor->id. It depends on the question, the method and `surplus` alone. */
idbf_status idbf_compress(idbf_compressor *compressor, const idbf_question *question,
                          idbf_error *error);

/* Starts samples of the box `of` on the given side, close to `near` on the other where the two
 * sides share a space. */
idbf_status idbf_compressor_sample(idbf_compressor *compressor, int side, idbf_box of,
                                   idbf_box near, int most_cells, idbf_error *error);

#endif
