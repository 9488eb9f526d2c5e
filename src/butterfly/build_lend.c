/* Evening out the end of a build. Subblocks are dealt by their bytes, and are too few to even out
 * the time as well. But any rank can build a whole block, and its piece is the same. */
#include "butterfly/builder.h"

/* The work that a borrower may get beyond its room: that of a few of the smallest blocks. */
enum { OVERFILL = 10000 };

static const idbf_piece on_loan = {0};

typedef struct load {
  int64_t left, lendable; /* work */
} load;

/* A leaf on the diagonal has more to give than its piece. */
static bool is_lendable(const idbf_factors *f, const idbf_block *block) {
  return !block->diagonal && idbf_open_whole(f, block);
}

static load own_load(const idbf_builder *b) {
  double lendable = 0;
  for (int64_t i = b->wholes.next; i < b->f->blocks.count; i++)
    if (is_lendable(b->f, idbf_factors_block(b->f, i)))
      lendable += idbf_factors_block(b->f, i)->plan.cost;
  return (load){idbf_work_of_wholes(b, b->wholes.left) + idbf_work_of_subblocks(b),
                idbf_work_of_wholes(b, lendable)};
}

/* ---- Who lends to whom ---- */

/* Turns each rank's `left` into the work that it lends or, if negative, has room for. */
static void find_surpluses(load *loads, int ranks) {
  int64_t mean = 0;
  for (int r = 0; r < ranks; r++)
    mean += loads[r].left / ranks;
  for (int r = 0; r < ranks; r++)
    loads[r].left = idbf_min(loads[r].left - mean, loads[r].lendable);
}

/* Lenders fill the room of borrowers, both in the order of their ranks. Lists this rank's peers,
 * with the work in place of the length. */
static void match(const idbf_team *team, load *loads, idbf_loans *loans) {
  loans->lending = loads[team->rank].left > 0;
  for (int lender = 0, borrower = 0; lender < team->size && borrower < team->size;) {
    const int64_t work = idbf_min(loads[lender].left, -loads[borrower].left);
    if (work <= 0) {
      ++*(loads[lender].left <= 0 ? &lender : &borrower);
      continue;
    }
    loads[lender].left -= work;
    loads[borrower].left += work;
    if (lender == team->rank || borrower == team->rank)
      loans->channels[loans->count++] = (idbf_channel){0, work, loans->lending ? borrower : lender};
  }
}

/* Gives each peer the next blocks that fit into its room. */
static void choose_blocks(idbf_builder *b, idbf_loans *loans) {
  int64_t i = b->wholes.next;
  for (idbf_channel *channel = loans->channels; channel < loans->channels + loans->count;
       channel++) {
    int64_t room = channel->length;
    channel->offset = loans->blocks.count;
    for (; i < b->f->blocks.count && room > 0; i++) {
      const idbf_block *block = idbf_factors_block(b->f, i);
      const int64_t work = idbf_work_of_wholes(b, block->plan.cost);
      if (!is_lendable(b->f, block) || work > room + OVERFILL) continue;
      void *copy = IDBF_APPEND(&loans->blocks, char, sizeof *block, b->error);
      if (!copy) break;
      memcpy(copy, block, sizeof *block);
      idbf_open_whole(b->f, block)->piece = &on_loan;
      b->wholes.left -= block->plan.cost;
      room -= work;
    }
    channel->length = loans->blocks.count - channel->offset;
  }
}

/* ---- Messages ---- */

/* Receivers learn the lengths of their channels. Returns the sum. */
static int64_t pass_lengths(idbf_team *team, idbf_loans *loans, bool sending) {
  idbf_channel *channels = loans->channels;
  for (int64_t k = 0; k < loans->count; k++) {
    const idbf_channel one = {0, 1, channels[k].peer};
    loans->requests[k] = sending ? idbf_send(team, one, &channels[k].length, 8, IDBF_TAG_SETUP)
                                 : idbf_receive(team, one, &channels[k].length, 8, IDBF_TAG_SETUP);
  }
  idbf_wait(team, loans->count, loans->requests);
  int64_t sum = 0;
  for (int64_t k = 0; k < loans->count; sum += channels[k++].length)
    channels[k].offset = sum;
  return sum;
}

/* Agrees on the error first. */
static idbf_status pass_bytes(idbf_builder *b, idbf_loans *loans, bool sending, void *bytes) {
  idbf_team *team = b->f->team;
  const idbf_channel *channels = loans->channels;
  IDBF_TRY(idbf_team_agree(team, b->error));
  for (int64_t k = 0; k < loans->count; k++)
    loans->requests[k] = sending ? idbf_send(team, channels[k], bytes, 1, IDBF_TAG_SETUP)
                                 : idbf_receive(team, channels[k], bytes, 1, IDBF_TAG_SETUP);
  idbf_wait(team, loans->count, loans->requests);
  return IDBF_OK;
}

/* ---- The steps ---- */

static const idbf_block *block_at(const idbf_loans *loans, int64_t offset) {
  return (const idbf_block *)(IDBF_ITEMS(&loans->blocks, char) + offset);
}

idbf_status idbf_lend(idbf_builder *b, idbf_loans *loans) {
  idbf_team *team = b->f->team;
  load *loads = IDBF_NEW(load, team->size, b->error);
  loans->channels = IDBF_NEW(idbf_channel, team->size, b->error);
  loans->requests = IDBF_NEW(MPI_Request, team->size, b->error);
  const idbf_status status = idbf_team_agree(team, b->error);
  if (status == IDBF_OK && loads && loans->channels) {
    const load own = own_load(b);
    MPI_Allgather(&own, 2, MPI_INT64_T, loads, 2, MPI_INT64_T, team->comm);
    find_surpluses(loads, team->size);
    match(team, loads, loans);
    if (loans->lending) choose_blocks(b, loans);
  }
  free(loads);
  IDBF_TRY(status);
  const int64_t bytes = pass_lengths(team, loans, loans->lending);
  if (!loans->lending) (void)IDBF_APPEND(&loans->blocks, char, bytes, b->error);
  return pass_bytes(b, loans, loans->lending, loans->blocks.buffer.data);
}

/* Adds the block's piece to those of the loans. */
static void build_for_peer(idbf_builder *b, const idbf_block *block, idbf_loans *loans) {
  idbf_arena arena = {0};
  const idbf_piece *piece;
  b->assembler.arena = &arena;
  if (idbf_assemble_inner(&b->assembler, block, 0, NULL, &piece, b->error) == IDBF_OK) {
    void *copy = IDBF_APPEND(&loans->pieces, char, piece->bytes, b->error);
    if (copy) memcpy(copy, piece, piece->bytes);
  }
  b->assembler.arena = &b->f->arena;
  idbf_arena_free(&arena);
}

void idbf_build_borrowed(idbf_builder *b, idbf_loans *loans) {
  for (int k = 0; !loans->lending && k < loans->count; k++) {
    idbf_channel *channel = loans->channels + k;
    const int64_t first = loans->pieces.count, end = channel->offset + channel->length;
    for (int64_t at = channel->offset; at < end && b->error->status == IDBF_OK;
         at += (int64_t)sizeof(idbf_block))
      build_for_peer(b, block_at(loans, at), loans);
    channel->length = loans->pieces.count - first;
  }
}

void idbf_return_loans(idbf_builder *b, idbf_loans *loans) {
  const int64_t bytes = pass_lengths(b->f->team, loans, !loans->lending);
  char *pieces = loans->pieces.buffer.data;
  if (loans->lending && b->error->status == IDBF_OK)
    pieces = idbf_arena_take(&b->f->arena, bytes, b->error);
  if (pass_bytes(b, loans, !loans->lending, pieces) != IDBF_OK || !loans->lending) return;
  for (int64_t at = 0; at < loans->blocks.count; at += (int64_t)sizeof(idbf_block)) {
    const idbf_piece *piece = (const idbf_piece *)pieces;
    idbf_block_task(b->f, block_at(loans, at), IDBF_INNER, 0)->piece = piece;
    idbf_piece_tally(piece, &b->f->tally);
    pieces += piece->bytes;
  }
}

void idbf_loans_free(idbf_loans *loans) {
  free(loans->channels);
  idbf_list_free(&loans->blocks);
  idbf_list_free(&loans->pieces);
  free(loans->requests);
}
