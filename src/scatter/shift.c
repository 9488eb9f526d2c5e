/* The shift of the triangular sweep.
 *
 * What troubles GMRES are the waves that run along a contour, since the matrix is singular for them
 * (TE) or unbounded (TM). For such a wave one triangle does all the work, and the other acts as a
 * mere number u. The sweep of A + u I moves that number into the diagonal, as a modified incomplete
 * factorization does, and its two factors then vanish or grow where those of A do. */
#include "scatter/problem.h"

enum { MOST_TERMS = 4096 };

/* Entry (2, column) on a straight contour with segments of length h. */
static idbf_complex straight_entry(const idbf_scatter *scatter, double h, double weight,
                                   int64_t column) {
  /* The first five segments, and then the two around the start of the column. */
  idbf_element line[7];
  for (int i = 0; i < 7; i++)
    line[i] = (idbf_element){.x = h * (double)(i < 5 ? i : column + i - 6),
                             .ax = h,
                             .previous = i > 0 ? i - 1 : 0,
                             .side = weight < 1};
  const idbf_tests tests = {line, (int64_t[]){0, 7}, h, &weight, NULL};
  const int64_t row = 2, col = column < 5 ? column : 6;
  line[row].scale = line[col].scale = idbf_scale_of(&tests, scatter->polarization, row);
  idbf_complex entry;
  scatter->matrix(&tests, 1, 1, &row, &col, &entry);
  return entry;
}

idbf_complex idbf_scatter_sweep_shift(const idbf_scatter *scatter) {
  const double h = scatter->tests.longest, weight = scatter->any_open ? 1 : scatter->weight;
  if (h > M_PI) return 0; /* the mesh carries no such wave */
  /* The terms oscillate, so their sum under a smooth window converges quickly. */
  const int64_t terms = (int64_t)fmin(MOST_TERMS, 16 + 30 / h);
  idbf_complex sum = 0;
  for (int64_t m = 1; m < terms; m++) {
    const double window = 0.5 * erfc(8 * ((double)m / (double)terms - 0.5));
    sum += window * cexp(-I * h * (double)m) * straight_entry(scatter, h, weight, 2 + m);
  }
  /* By measurement: TM does best with a part of u, and TE with all of it where there are waves. */
  if (scatter->polarization == IDBF_POLARIZATION_TM) return 0.4 * sum;
  return h < 0.01 ? 0.85 * sum : sum;
}
