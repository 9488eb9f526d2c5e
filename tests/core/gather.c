/* Arrays gathered once per machine: spread evenly, unevenly or held by one rank, shorter and longer
 * than a message, and on pretend machines of several sizes. */
#include "base/memory.h"
#include "base/random.h"
#include "check.h"
#include "parallel/shared.h"

enum { EVEN, ON_FIRST, ON_LAST, ON_ODD_RANKS, LAYOUTS };

static int64_t start_of(int layout, int64_t count, int rank, int ranks) {
  if (rank >= ranks) return count;
  if (layout == EVEN) return idbf_share(count, rank, ranks);
  if (layout == ON_ODD_RANKS) return idbf_share(count, rank / 2, ranks / 2 + 1);
  return layout == ON_FIRST && rank > 0 ? count : 0;
}

static void check_gather(idbf_team *team, int layout, int64_t count) {
  idbf_error error = {0};
  int64_t *starts = IDBF_NEW(int64_t, team->size + 1, &error);
  uint64_t *own = IDBF_NEW(uint64_t, count, &error);
  if (!starts || !own) abort();
  for (int r = 0; r <= team->size; r++)
    starts[r] = start_of(layout, count, r, team->size);
  const uint64_t seed = (uint64_t)(LAYOUTS * count + layout);
  for (int64_t i = starts[team->rank]; i < starts[team->rank + 1]; i++)
    own[i - starts[team->rank]] = idbf_random_bits(seed, (uint64_t)i);
  idbf_shared shared;
  if (CHECK(idbf_shared_gather(team, starts, sizeof *own, own, &shared, &error) == IDBF_OK)) {
    int64_t wrong = 0;
    for (int64_t i = 0; i < count; i++)
      wrong += ((const uint64_t *)shared.data)[i] != idbf_random_bits(seed, (uint64_t)i);
    CHECK_THAT(wrong == 0, "layout %d, machines of %d ranks: %d of %d items are wrong", layout,
               team->machine_size, (int)wrong, (int)count);
    idbf_shared_free(&shared);
  }
  free(starts);
  free(own);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  const char *const machines[] = {"0", "1", "2", "3"};
  const int64_t counts[] = {0, 3, 1000, 700001};
  for (int m = 0; m < 4; m++) {
    idbf_team team;
    setenv("IDBF_RANKS_PER_MACHINE", machines[m], 1);
    idbf_team_init(&team, MPI_COMM_WORLD);
    for (int i = 0; i < 4 * LAYOUTS; i++)
      check_gather(&team, i % LAYOUTS, counts[i / LAYOUTS]);
    idbf_team_free(&team);
  }
  return check_finish();
}
