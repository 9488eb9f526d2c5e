#include "butterfly/entries.h"

#include "base/random.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>

idbf_status idbf_entries_call(idbf_entries *entries, int64_t m, int64_t n, const int64_t *rows,
                              const int64_t *cols, double *out, idbf_error *error) {
  if (m == 0 || n == 0) return IDBF_OK;
  const idbf_kernel *kernel = &entries->kernel;
  const int parts = idbf_kernel_parts(kernel);
  const int code =
      parts == 1 ? kernel->real_entries(m, n, rows, cols, out, kernel->context)
                 : kernel->complex_entries(m, n, rows, cols, (idbf_complex *)out, kernel->context);
  if (code != 0)
    return idbf_fail(error, IDBF_ERROR_KERNEL,
                     "the kernel returned %d for a block that starts at entry (%" PRId64
                     ", %" PRId64 ")",
                     code, rows[0], cols[0]);
  entries->evaluated += m * n;
  if (!isnan(entries->dense->largest(out, m * n * parts))) return IDBF_OK;
  int64_t bad = 0;
  while (isfinite(out[bad]))
    bad++;
  return idbf_fail(error, IDBF_ERROR_NOT_FINITE, "entry (%" PRId64 ", %" PRId64 ") is %s",
                   rows[bad / parts % m], cols[bad / parts / m],
                   isnan(out[bad]) ? "NaN" : "infinite");
}

static const int64_t *user_indices(idbf_entries *entries, int side, int count,
                                   const int64_t *positions, idbf_error *error) {
  const int64_t *order = entries->trees[side]->order.data;
  if (!order) return positions;
  int64_t *indices = IDBF_RESERVE(&entries->indices[side], int64_t, count, error);
  for (int i = 0; indices && i < count; i++)
    indices[i] = order[positions[i]];
  return indices;
}

idbf_status idbf_entries_fill(idbf_entries *entries, int side, int count, const int64_t *own,
                              int samples, const int64_t *opposite, double *out,
                              idbf_error *error) {
  if (count == 0 || samples == 0) return IDBF_OK;
  own = user_indices(entries, side, count, own, error);
  opposite = user_indices(entries, 1 - side, samples, opposite, error);
  if (!own || !opposite) return IDBF_ERROR_MEMORY;
  if (side == 0 || entries->symmetric)
    return idbf_entries_call(entries, count, samples, own, opposite, out, error);
  const int64_t parts = idbf_kernel_parts(&entries->kernel);
  double *block =
      IDBF_RESERVE(&entries->block, double, parts *count *samples + IDBF_VECTOR_SLACK, error);
  if (!block) return IDBF_ERROR_MEMORY;
  IDBF_TRY(idbf_entries_call(entries, samples, count, opposite, own, block, error));
  for (int64_t i = 0; i < samples; i++) {
    for (int64_t j = 0; parts == 2 && j < count; j++)
      memcpy(out + 2 * (i * count + j), block + 2 * (j * samples + i), 2 * sizeof(double));
    for (int64_t j = 0; parts == 1 && j < count; j++)
      out[i * count + j] = block[j * samples + i];
  }
  return IDBF_OK;
}

enum { TILES = 7, TILE = 24, TILE_DOUBLES = 2 * TILE * TILE + IDBF_VECTOR_SLACK };

/* What an ID of this rank leaves of a tile: the mean squared entry, relative to the tile's. */
static double leftover(const idbf_entries *entries, idbf_id *id, int rank) {
  id->max_rank = rank;
  entries->dense->factor(id);
  const double kept = (double)(TILE - rank) / TILE;
  return id->norm > 0 ? id->residual / id->norm / (kept * kept) : 0;
}

/* Neighbouring entries have a very low rank, so what stops falling as the rank grows is noise. A
 * level that is too high for rounding is a matrix that does not compress, not noise. */
static double tile_noise(const idbf_entries *entries, idbf_id *id) {
  const double early = leftover(entries, id, TILE / 2), late = leftover(entries, id, 3 * TILE / 4);
  return early < 1e-7 && late > 0.01 * early ? sqrt(late) : 0;
}

idbf_status idbf_entries_survey(idbf_entries *entries, uint64_t seed, double *noise,
                                idbf_error *error) {
  const int parts = idbf_kernel_parts(&entries->kernel);
  double *tiles = IDBF_NEW(double, TILES *TILE_DOUBLES + idbf_id_work(TILE, TILE, parts), error);
  if (!tiles) return IDBF_ERROR_MEMORY;
  int sizes[2], order[TILE + IDBF_VECTOR_SLACK];
  double largest = 0, ones[TILE], noises[TILES] = {0};
  idbf_status status = IDBF_OK;
  for (int t = 0; t < TILES && status == IDBF_OK; t++) {
    int64_t positions[2][TILE];
    for (int side = 0; side < 2; side++) {
      const int64_t size = entries->trees[side]->size;
      sizes[side] = (int)idbf_min(size, TILE);
      /* The first tile is on the diagonal, where the largest entries tend to be. */
      const int64_t first =
          t ? idbf_random_below(seed, (uint64_t)t * 2 + side, size - sizes[side] + 1) : 0;
      for (int i = 0; i < TILE; i++)
        positions[side][i] = first + i, ones[i] = 1;
    }
    double *tile = tiles + t * TILE_DOUBLES;
    status =
        idbf_entries_fill(entries, 0, sizes[0], positions[0], sizes[1], positions[1], tile, error);
    if (status == IDBF_OK)
      largest = fmax(largest, entries->dense->largest(tile, parts * sizes[0] * sizes[1]));
  }
  entries->scale = largest > 1e-290 ? ldexp(1, -ilogb(largest)) : 1;
  for (int t = 0; t < TILES && status == IDBF_OK && sizes[0] + sizes[1] == 2 * TILE; t++) {
    idbf_id id = {
        .samples = {tiles + t * TILE_DOUBLES, TILE, TILE, parts, ones, ones, entries->scale},
        .work = tiles + TILES * TILE_DOUBLES,
        .order = order};
    noises[t] = tile_noise(entries, &id);
  }
  free(tiles);
  idbf_sort_doubles(noises, TILES);
  *noise = fmax(noises[TILES - 2], DBL_EPSILON);
  return status;
}

void idbf_entries_free(idbf_entries *entries) {
  idbf_buffer_free(&entries->indices[0]);
  idbf_buffer_free(&entries->indices[1]);
  idbf_buffer_free(&entries->block);
}
