/* idbf-scatter: scattering from perfect conductors in two dimensions. */
#include "job.h"

#include <stdlib.h>

static const driver_option options[] = {
    {NULL, NULL, "The scatterer"},
    {"-shape", "NAME", "circle, arc, spiral, strip, corner, cavity, kite or annulus"},
    {"-inner_radius", "R", "radius of the hole of the annulus (default 0.1)"},
    {"-geometry", "FILE", "a list of x y points, an airfoil .dat or a Gmsh line mesh"},
    {"-closed", NULL, "close the open contours of the file"},
    {"-blank_lines", "split|ignore", "what a blank line inside an open contour means"},
    {NULL, NULL, "The wave and the segments"},
    {"-wavelength", "L", "in metres"},
    {"-frequency", "HZ", "in place of -wavelength"},
    {"-ppw", "P", "segments per wavelength (default 20)"},
    {"-n", "N",
     "segments in all, for a built-in shape; without a wave it sets the wavelength to P mean "
     "segment lengths"},
    {"-polarization", "tm|te", "E along z (sound-soft, the default), or H along z (sound-hard)"},
    {"-incidence", "A", "the direction that the plane wave comes from (default 0)"},
    {"-line_source", "X,Y", "a line source at this point, in place of the plane wave"},
    {NULL, NULL, "The results"},
    {"-angles", "FIRST:LAST:COUNT", "observation angles, ends included (default 0:359:360)"},
    {"-monostatic", NULL, "each of -angles is an incidence, observed at backscatter"},
    {"-field", "NX[,NY]", "write the total field on a grid of so many points"},
    {"-field_box", "X0,X1,Y0,Y1", "the extent of that grid (default: around the scatterer)"},
    {"-problem", "scattering|port",
     "port: the input impedance of two plates between a rim and a hole, fed at the hole"},
    {"-gap", "D", "distance between those plates (default 0.01)"},
    {NULL, NULL, "The method"},
    {"-formulation", "efie|mfie|cfie", "default: CFIE on closed contours, EFIE on open ones"},
    {"-cfie_weight", "W", "share of the EFIE in the CFIE, between 0 and 1 (default 0.5)"},
    {"-quadrature", "galerkin|one_point", "one_point: the paper's entries of the TM EFIE"},
    {"-solver", "gmres|dense|none",
     "gmres (the default, to -ksp_rtol 1e-5) on the compressed matrix; LU of the exact one; or "
     "only compress, check and time it"},
    {0}};

static const driver_program program = {
    .name = "idbf-scatter",
    .introduction =
        "Solves for the wave that perfectly conducting contours scatter in two dimensions, and\n"
        "writes the echo width (rcs.csv), the current (current.csv) and report.json.\n"
        "Lengths are in metres, and angles in degrees from +x, counter-clockwise.\n\n"
        "Examples:\n"
        "  mpirun -n 2 idbf-scatter -shape spiral -n 262144 -output out\n"
        "  idbf-scatter -geometry wing.dat -frequency 3e9 -incidence 150 -field 400 -output out",
    .options = options,
    .tolerance = 1e-4,
    .solves = true};

int main(int argc, char **argv) {
  driver_start(argc, argv, &program);
  scatter_job job = {0};
  read_problem(&job);
  driver_prepare_output();
  claim_results();
  solve_problem(&job);
  write_results(&job);
  idbf_scatter_destroy(&job.scatter);
  free(job.angles);
  free(job.b);
  free(job.x);
  free(job.far);
  return driver_finish();
}
