/* Evening out the end of a build. Subblocks are dealt to balance products, and are too few to
 * balance it too. But any rank can build a whole block, and its piece is the same. */
#include "butterfly/builder.h"

/* The work that a borrower may get beyond its room: that of a few of the smallest blocks. */
enum { OVERFILL = 10000 };

/* The room for a loan's pieces, over what is expected. It is known in advance, so that they can
 * travel as soon as they are built. */
static const double room_factor = 2;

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
  for (int64_t i = 0; i < b->f->blocks.count; i++)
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
      loans->each[loans->count++].blocks =
          (idbf_channel){0, work, loans->lending ? borrower : lender};
  }
}

/* Gives a peer the blocks from number `next` on that fit into its room. Returns their cost. */
static double choose_blocks(idbf_builder *b, idbf_loans *loans, idbf_channel *chosen,
                            int64_t *next) {
  int64_t room = chosen->length;
  double cost = 0;
  chosen->offset = loans->blocks.count;
  for (; *next < b->f->blocks.count && room > 0; ++*next) {
    const idbf_block *block = idbf_factors_block(b->f, *next);
    const int64_t work = idbf_work_of_wholes(b, block->plan.cost);
    if (!is_lendable(b->f, block) || work > room + OVERFILL) continue;
    idbf_block *copy = IDBF_APPEND(&loans->blocks, idbf_block, 1, b->error);
    if (!copy) break;
    *copy = *block;
    idbf_open_whole(b->f, block)->piece = &on_loan;
    cost += block->plan.cost;
    room -= work;
  }
  chosen->length = loans->blocks.count - chosen->offset;
  return cost;
}

static void make_loans(idbf_builder *b, idbf_loans *loans) {
  int64_t next = 0;
  for (idbf_loan *loan = loans->each; loan < loans->each + loans->count; loan++) {
    const double cost = choose_blocks(b, loans, &loan->blocks, &next);
    const double bytes = room_factor * cost * (double)b->wholes.bytes / b->wholes.done;
    loan->pieces.length = (int64_t)(bytes / 8) * 8;
    b->wholes.left -= cost;
  }
}

/* ---- Messages ---- */

static MPI_Request start(idbf_builder *b, bool sending, idbf_channel channel, void *buffer,
                         size_t size) {
  return sending ? idbf_send(b->f->team, channel, buffer, (int64_t)size, IDBF_TAG_SETUP)
                 : idbf_receive(b->f->team, channel, buffer, (int64_t)size, IDBF_TAG_SETUP);
}

/* Borrowers learn the sizes of their loans, and both ends make room. */
static void pass_sizes(idbf_builder *b, idbf_loans *loans) {
  for (int k = 0; k < loans->count; k++) {
    idbf_loan *loan = loans->each + k;
    const int peer = loan->blocks.peer;
    loan->pieces.peer = b->f->team->rank; /* so that the borrower still knows its lender */
    loans->requests[k] =
        start(b, loans->lending, (idbf_channel){k, 1, peer}, loans->each, sizeof *loan);
  }
  idbf_wait(b->f->team, loans->count, loans->requests);
  int64_t blocks = 0, bytes = 0;
  for (idbf_loan *loan = loans->each; loan < loans->each + loans->count; loan++) {
    const int peer = loans->lending ? loan->blocks.peer : loan->pieces.peer;
    loan->blocks = (idbf_channel){blocks, loan->blocks.length, peer};
    loan->pieces = (idbf_channel){bytes, loan->pieces.length, peer};
    blocks += loan->blocks.length;
    bytes += loan->pieces.length;
  }
  if (!loans->lending) (void)IDBF_APPEND(&loans->blocks, idbf_block, blocks, b->error);
  loans->pieces = IDBF_NEW(char, bytes, b->error);
}

static void pass_blocks(idbf_builder *b, idbf_loans *loans) {
  for (int k = 0; k < loans->count; k++)
    loans->requests[k] = start(b, loans->lending, loans->each[k].blocks, loans->blocks.buffer.data,
                               sizeof(idbf_block));
  idbf_wait(b->f->team, loans->count, loans->requests);
}

/* ---- The steps ---- */

idbf_status idbf_lend(idbf_builder *b, idbf_loans *loans) {
  idbf_team *team = b->f->team;
  load *loads = IDBF_NEW(load, team->size, b->error);
  loans->each = IDBF_NEW_ZEROED(idbf_loan, team->size, b->error);
  loans->requests = IDBF_NEW(MPI_Request, team->size, b->error);
  if (idbf_team_agree(team, b->error) == IDBF_OK && loads && loans->each) {
    const load own = own_load(b);
    MPI_Allgather(&own, 2, MPI_INT64_T, loads, 2, MPI_INT64_T, team->comm);
    find_surpluses(loads, team->size);
    match(team, loads, loans);
    if (loans->lending) make_loans(b, loans);
    pass_sizes(b, loans);
    if (idbf_team_agree(team, b->error) == IDBF_OK) pass_blocks(b, loans);
  }
  free(loads);
  return b->error->status;
}

/* Returns the bytes of the block's piece, or 0 if there is no room for it. */
static int64_t build_for_peer(idbf_builder *b, const idbf_block *block, char *to, int64_t room) {
  idbf_arena arena = {0};
  const idbf_piece *piece;
  const int64_t evaluated = b->build->entries->evaluated;
  b->assembler.arena = &arena;
  const bool built =
      idbf_assemble_inner(&b->assembler, block, 0, NULL, &piece, b->error) == IDBF_OK;
  const int64_t bytes = built && piece->bytes <= room ? piece->bytes : 0;
  if (bytes)
    memcpy(to, piece, (size_t)bytes);
  else
    b->build->entries->evaluated = evaluated; /* the count must not depend on the timing */
  b->assembler.arena = &b->f->arena;
  idbf_arena_free(&arena);
  return bytes;
}

/* Pieces follow one another, up to the end of the room or to eight bytes of zeros. Returns the
 * bytes to send. */
static int64_t build_loan(idbf_builder *b, const idbf_loans *loans, const idbf_loan *loan) {
  const idbf_block *blocks = IDBF_ITEMS(&loans->blocks, idbf_block);
  char *pieces = loans->pieces + loan->pieces.offset;
  int64_t used = 0;
  for (int64_t i = 0; i < loan->blocks.length && b->error->status == IDBF_OK; i++) {
    const int64_t bytes = build_for_peer(b, blocks + loan->blocks.offset + i, pieces + used,
                                         loan->pieces.length - used);
    if (bytes == 0) break;
    used += bytes;
  }
  const int64_t zeros = idbf_min(8, loan->pieces.length - used);
  memset(pieces + used, 0, (size_t)zeros);
  return used + zeros;
}

void idbf_build_borrowed(idbf_builder *b, idbf_loans *loans) {
  for (int k = 0; k < loans->count; k++) {
    idbf_channel channel = loans->each[k].pieces;
    if (!loans->lending) channel.length = build_loan(b, loans, loans->each + k);
    loans->requests[k] = start(b, !loans->lending, channel, loans->pieces, 1);
  }
}

static void take_back(idbf_builder *b, const idbf_loans *loans, const idbf_loan *loan) {
  const idbf_block *blocks = IDBF_ITEMS(&loans->blocks, idbf_block);
  const char *from = loans->pieces + loan->pieces.offset, *end = from + loan->pieces.length;
  for (int64_t i = loan->blocks.offset; i < loan->blocks.offset + loan->blocks.length; i++) {
    uint32_t bytes = 0;
    if (from < end) memcpy(&bytes, from + offsetof(idbf_piece, bytes), sizeof bytes);
    idbf_piece *piece = bytes ? idbf_arena_take(&b->f->arena, bytes, b->error) : NULL;
    if (piece) idbf_piece_tally(memcpy(piece, from, bytes), &b->f->tally);
    idbf_block_task(b->f, blocks + i, IDBF_INNER, 0)->piece = piece;
    from += bytes;
  }
}

void idbf_settle_loans(idbf_builder *b, idbf_loans *loans) {
  idbf_wait(b->f->team, loans->count, loans->requests);
  for (int k = 0; loans->lending && k < loans->count; k++)
    take_back(b, loans, loans->each + k);
}

void idbf_loans_free(idbf_loans *loans) {
  free(loans->each);
  free(loans->requests);
  idbf_list_free(&loans->blocks);
  free(loans->pieces);
}
