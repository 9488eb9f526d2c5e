#include "operator/probes.h"

#include "base/random.h"

#include <inttypes.h>
#include <math.h>

/* The first columns meet the diagonal and its neighbour, which often have formulas of their own. */
enum { NEAR_COLUMNS = 2, COUNT = IDBF_PROBES * IDBF_PROBES };

static idbf_status evaluate(idbf_entries *entries, idbf_probes *probes, idbf_error *error) {
  double block[2 * COUNT + IDBF_VECTOR_SLACK] = {0};
  IDBF_TRY(idbf_entries_call(entries, IDBF_PROBES, IDBF_PROBES, probes->indices[0],
                             probes->indices[1], block, error));
  const int parts = idbf_kernel_parts(&entries->kernel);
  for (int i = 0; i < COUNT; i++) {
    probes->values[2 * i] = block[parts * i];
    probes->values[2 * i + 1] = parts == 2 ? block[2 * i + 1] : 0;
  }
  return IDBF_OK;
}

idbf_status idbf_probes_take(idbf_entries *entries, const int64_t sizes[2], idbf_probes *probes,
                             idbf_error *error) {
  memset(probes, 0, sizeof *probes);
  if (sizes[0] == 0 || sizes[1] == 0) return IDBF_OK;
  for (int side = 0; side < 2; side++) {
    for (int i = 0; i < IDBF_PROBES; i++) {
      const int64_t first = idbf_share(sizes[side], i, IDBF_PROBES),
                    count = idbf_max(1, idbf_share(sizes[side], i + 1, IDBF_PROBES) - first);
      probes->indices[side][i] = side == 1 && i < NEAR_COLUMNS
                                     ? (probes->indices[0][i] + i) % sizes[1]
                                     : first + idbf_random_below((uint64_t)side, i, count);
    }
  }
  return evaluate(entries, probes, error);
}

idbf_status idbf_probes_compare(idbf_entries *entries, const idbf_probes *probes, double fraction,
                                idbf_error *error) {
  idbf_probes found = *probes;
  IDBF_TRY(evaluate(entries, &found, error));
  /* An entry that is small by cancellation has the rounding error of a typical one. */
  double typical = 1e-6 / entries->scale;
  for (int i = NEAR_COLUMNS * IDBF_PROBES; i < COUNT; i++)
    typical += hypot(probes->values[2 * i], probes->values[2 * i + 1]) / COUNT;
  for (int i = 0; i < COUNT; i++) {
    const double *was = probes->values + 2 * i, *is = found.values + 2 * i;
    if (hypot(is[0] - was[0], is[1] - was[1]) > fraction * (hypot(was[0], was[1]) + typical))
      return idbf_fail(error, IDBF_ERROR_CONTENT,
                       "the operator was made for another kernel: entry (%" PRId64 ", %" PRId64
                       ") was %.9g%+.9gi, and is %.9g%+.9gi",
                       probes->indices[0][i % IDBF_PROBES], probes->indices[1][i / IDBF_PROBES],
                       was[0], was[1], is[0], is[1]);
  }
  return IDBF_OK;
}
