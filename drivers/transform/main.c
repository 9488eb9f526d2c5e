/* idbf-transform: compresses one of the paper's transforms and applies it. */
#include "problem.h"

static const driver_option options[] = {
    {NULL, NULL, "The transform"},
    {"-kernel", "NAME",
     "fio (Fourier integral operator), schlomilch (Bessel series) or nufft (non-uniform Fourier "
     "transform). Default: nufft if points are given, else fio"},
    {"-n", "N", "size, where no file gives it"},
    {"-order", "K", "schlomilch: the integer order of the Bessel function. Default 0"},
    {"-sources", "FILE",
     "nufft: the points x of the entries exp(-2 pi i w.x), in any order, of shape (n,) or (n, d) "
     "for d up to 3; .npy or text. Default: random in [0, 1)"},
    {"-targets", "FILE", "nufft: the points w, likewise. Default: random in [-n/2, n/2)"},
    {"-dim", "D", "nufft: coordinates of a point, where no file gives them. Default 1"},
    {NULL, NULL, "The product"},
    {"-input", "FILE",
     "a vector, or a matrix with one vector a column; .npy or text. Default: a random vector"},
    {"-apply", "MODE", "forward, transpose or adjoint. Default forward"},
    {"-seed", "S", "seeds the random points and the random vector. Default 0"},
    {"-text", NULL, "write the product to y.txt as well as to y.npy"},
    {NULL, NULL, NULL}};

static const driver_program program = {
    .name = "idbf-transform",
    .introduction =
        "Compresses an oscillatory transform as a butterfly, applies it, and writes the product "
        "to\n"
        "y.npy and the measured error to report.json. For example:\n"
        "\n"
        "  mpirun -n 2 idbf-transform -kernel fio -n 65536 -idbf_tol 1e-6 -output out\n"
        "  idbf-transform -kernel nufft -sources x.npy -targets w.npy -input g.npy -output out\n",
    .options = options,
    .tolerance = 1e-6};

int main(int argc, char **argv) {
  driver_start(argc, argv, &program);
  problem p;
  problem_read(&p);
  driver_prepare_output();
  problem_claim_results(&p);

  idbf_operator *op;
  DRIVER_CHECK(idbf_operator_create(PETSC_COMM_WORLD, &op), "cannot create the operator");
  DRIVER_CHECK(idbf_transform_configure_operator(p.transform, op),
               idbf_transform_message(p.transform));
  driver_configure(op);
  driver_build(op);
  problem_apply(&p, op);
  idbf_operator_destroy(&op);

  problem_write(&p);
  problem_free(&p);
  return driver_finish();
}
