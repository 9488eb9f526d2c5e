/* A kernel of your own through the core API, without PETSc: a chirped Fourier matrix.
 *
 *     mpicc own_kernel.c $(pkg-config --cflags --libs idbf-core) -o own_kernel
 *     mpirun -n 2 ./own_kernel */
#include <complex.h>
#include <idbf.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 2000 };

static int entries(int64_t m, int64_t n, const int64_t *rows, const int64_t *cols,
                   idbf_complex *out, void *context) {
  const double chirp = *(const double *)context, two_pi = 6.283185307179586;
  for (int64_t j = 0; j < n; j++)
    for (int64_t i = 0; i < m; i++) {
      const double x = (double)rows[i] / N;
      out[i + m * j] = cexp(I * two_pi * (x + chirp * x * x) * (double)cols[j]);
    }
  return 0;
}

int main(int argc, char **argv) {
  static idbf_complex x[N], y[N];
  double chirp = 0.1, error;
  int rank, ranks;
  idbf_operator *op;

  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const int count = N / ranks + (rank < N % ranks); /* this rank's rows, and its columns */

  if (idbf_operator_create(MPI_COMM_WORLD, &op) != IDBF_OK) MPI_Abort(MPI_COMM_WORLD, 1);
  idbf_operator_set_targets(op, count, 1, NULL); /* no points: the index is the coordinate */
  idbf_operator_set_sources(op, count, 1, NULL);
  idbf_operator_set_kernel(op, entries, &chirp);
  idbf_operator_set_tolerance(op, 1e-6);
  idbf_status status = idbf_operator_build(op); /* also reports a setter that failed */

  for (int i = 0; i < count; i++)
    x[i] = 1;
  if (status == IDBF_OK) status = idbf_operator_apply(op, IDBF_FORWARD, 1, x, N, y, N);
  if (status == IDBF_OK) status = idbf_operator_get_statistic(op, IDBF_STAT_ERROR, &error);
  if (rank == 0 && status == IDBF_OK) printf("y[0] = %.4f, error %.1e\n", creal(y[0]), error);
  if (rank == 0 && status != IDBF_OK) printf("failed: %s\n", idbf_operator_message(op));

  idbf_operator_destroy(&op);
  MPI_Finalize();
  return status == IDBF_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
