/* Loading: the header against the user's problem, then the orders, the diagonal and the factors. */
#include "operator/file_load.h"

#include "base/random.h"
#include "operator/check.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

/* ---- The header ---- */

/* MPI names no causes, and would wait for ever on a pipe. Returns the descriptor, or -1. */
static int open_file(const char *path, int64_t *bytes, idbf_error *error) {
  struct stat facts;
  const int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  if (descriptor < 0 || fstat(descriptor, &facts) != 0)
    idbf_error_record(error, IDBF_ERROR_READ, "cannot open the file: %s", strerror(errno));
  else if (!S_ISREG(facts.st_mode))
    idbf_error_record(error, IDBF_ERROR_READ, "this is a %s, not a file",
                      S_ISDIR(facts.st_mode) ? "folder" : "device or a pipe");
  else
    *bytes = facts.st_size;
  return descriptor;
}

static idbf_status read_header(idbf_loader *l, int64_t bytes) {
  uint64_t words[IDBF_HEADER_WORDS] = {0};
  if (idbf_stream_read(&l->stream, 0, words, idbf_min(bytes, IDBF_HEADER_BYTES)) == IDBF_OK)
    (void)idbf_file_decode_header(words, bytes, &l->header, l->error);
  IDBF_TRY(idbf_team_agree(&l->op->team, l->error));
  if (idbf_first_difference(l->op->team.comm, 1, words + IDBF_AT_HEADER_CHECKSUM) >= 0)
    return idbf_fail(l->error, IDBF_ERROR_READ, "the ranks see different files under this name");
  l->stream.checksum = 0;
  l->at = idbf_file_sections_of(&l->header);
  return IDBF_OK;
}

enum { SHOWN_LABEL = 111 };

/* A label as part of one line, from a little before the place where it differs from another. */
static void show_label(const char *label, const char *other, char shown[SHOWN_LABEL + 1]) {
  size_t same = 0;
  while (label[same] && label[same] == other[same])
    same++;
  const size_t hidden = same > SHOWN_LABEL - 20 ? same - SHOWN_LABEL / 2 : 0;
  size_t i = 0;
  for (; i < SHOWN_LABEL && label[hidden + i]; i++) {
    const unsigned char c = (unsigned char)label[hidden + i];
    shown[i] = (char)(hidden && i < 3 ? '.' : c < ' ' || c == 127 ? '?' : c);
  }
  shown[i] = '\0';
}

static idbf_status compare_kernel(idbf_loader *l) {
  const idbf_file_header *h = &l->header;
  idbf_entries *entries = &l->op->entries;
  if (idbf_kernel_parts(&entries->kernel) != h->shape.parts)
    return idbf_fail(l->error, IDBF_ERROR_CONTENT, "the operator was made for a %s kernel",
                     h->shape.parts == 1 ? "real" : "complex");
  if (h->shape.sizes[0] == 0 || h->shape.sizes[1] == 0) return IDBF_OK;
  /* Another machine rounds differently, and large phases magnify that. */
  const double allowed = fmax(0.1 * h->tolerance, fmax(30 * h->noise, 1e-9));
  return idbf_probes_compare(entries, &h->probes, allowed, l->error);
}

static idbf_status compare_problem(idbf_loader *l) {
  const idbf_operator *op = l->op;
  const idbf_file_header *h = &l->header;
  const int64_t m = op->starts[0][op->team.size], n = op->starts[1][op->team.size];
  if (m != h->shape.sizes[0] || n != h->shape.sizes[1])
    return idbf_fail(l->error, IDBF_ERROR_CONTENT,
                     "the operator was made for another size: %" PRId64 " x %" PRId64
                     ", not %" PRId64 " x %" PRId64,
                     h->shape.sizes[0], h->shape.sizes[1], m, n);
  if (op->settings.label[0] && strcmp(op->settings.label, h->label) != 0) {
    char shown[2][SHOWN_LABEL + 1];
    show_label(h->label, op->settings.label, shown[0]);
    show_label(op->settings.label, h->label, shown[1]);
    return idbf_fail(l->error, IDBF_ERROR_CONTENT,
                     "the operator was made for another problem: \"%s\", not \"%s\"", shown[0],
                     shown[1]);
  }
  for (int side = 0; side < (h->shape.hierarchical ? 1 : 2); side++)
    if (op->points[side].dim > 0 && op->point_hashes[side] != h->point_hashes[side])
      return idbf_fail(l->error, IDBF_ERROR_CONTENT, "the operator was made for other %s",
                       h->shape.hierarchical ? "points"
                       : side                ? "sources"
                                             : "targets");
  const double needed =
      fmax((double)(h->bytes - l->at.pieces - IDBF_WORD * h->blocks), 32 * (double)idbf_max(m, n)) /
      op->team.size;
  if (needed > (double)l->memory_limit)
    return idbf_fail(l->error, IDBF_ERROR_LIMIT,
                     "the operator would need %.3g GB on a rank, above the memory limit of %.3g GB",
                     needed / 1e9, (double)l->memory_limit / 1e9);
  return idbf_operator_has_kernel(op) ? compare_kernel(l) : IDBF_OK;
}

/* ---- The body ---- */

/* Each index is in range, and their scrambled sum is that of a permutation. */
static void check_order(idbf_loader *l, const int64_t *indices, idbf_range home, int64_t size) {
  uint64_t faults[2] = {0, 0};
  for (int64_t i = 0; i < home.count; i++) {
    faults[0] += indices[i] < 0 || indices[i] >= size;
    faults[1] +=
        idbf_random_bits(0, (uint64_t)indices[i]) - idbf_random_bits(0, (uint64_t)(home.first + i));
  }
  idbf_reduce_all(&l->op->team, faults, 2, MPI_UINT64_T, MPI_SUM);
  if (faults[0] || faults[1]) (void)idbf_file_damaged(l->error, "an order is no permutation");
}

static idbf_status read_tree(idbf_loader *l, int side) {
  idbf_tree *tree = &l->op->trees[side];
  *tree = (idbf_tree){.size = l->header.shape.sizes[side],
                      .dim = (int)idbf_max(l->op->points[side].dim, 1),
                      .curve = l->header.orders[side] == IDBF_ORDER_CURVE};
  if (l->header.orders[side] != IDBF_ORDER_STORED) return IDBF_OK;
  const idbf_range home = idbf_factors_home(l->f, side);
  int64_t *indices = IDBF_NEW(int64_t, home.count, l->error);
  (void)idbf_stream_read(&l->stream, l->at.orders[side] + IDBF_WORD * home.first, indices,
                         IDBF_WORD * home.count);
  if (idbf_team_agree(&l->op->team, l->error) == IDBF_OK && indices) {
    check_order(l, indices, home, tree->size);
    (void)idbf_shared_gather(&l->op->team, l->f->homes[side], sizeof *indices, indices,
                             &tree->order, l->error);
  }
  free(indices);
  return l->error->status;
}

static idbf_status read_diagonal(idbf_loader *l) {
  const idbf_range home = idbf_factors_home(l->f, 0);
  IDBF_TRY(idbf_stream_read(&l->stream, l->at.diagonal + 2 * IDBF_WORD * home.first, l->f->diagonal,
                            2 * IDBF_WORD * home.count));
  for (int64_t i = 0; i < 2 * home.count; i++)
    if (!isfinite(l->f->diagonal[i]))
      return idbf_file_damaged(l->error, "its diagonal is not finite");
  return IDBF_OK;
}

static idbf_status read_operator(idbf_loader *l, int64_t bytes) {
  idbf_operator *op = l->op;
  const idbf_shape *shape = &l->header.shape;
  IDBF_TRY(read_header(l, bytes));
  op->entries.scale = l->header.scale;
  if (compare_problem(l) == IDBF_OK) (void)idbf_factors_init(l->f, &op->team, shape, l->error);
  IDBF_TRY(idbf_team_agree(&op->team, l->error));
  IDBF_TRY(read_tree(l, 0));
  if (!shape->hierarchical) IDBF_TRY(read_tree(l, 1));
  if (l->f->diagonal) (void)read_diagonal(l);
  IDBF_TRY(idbf_load_table(l));
  IDBF_TRY(idbf_load_pieces(l));
  idbf_reduce_all(&op->team, &l->stream.checksum, 1, MPI_UINT64_T, MPI_SUM);
  if (l->stream.checksum == l->header.body_checksum) return IDBF_OK;
  return idbf_file_damaged(l->error, "its content does not match its checksum");
}

static idbf_status read_file(idbf_loader *l, const char *path) {
  int64_t bytes = 0;
  const int descriptor = open_file(path, &bytes, l->error);
  (void)idbf_stream_open(&l->stream, path, descriptor, false, l->error);
  (void)read_operator(l, bytes);
  (void)idbf_stream_close(&l->stream);
  if (descriptor >= 0) (void)close(descriptor);
  idbf_list_free(&l->extents);
  return idbf_team_agree(&l->op->team, l->error);
}

/* What the user has left open is the file's too, so that saving again gives the same file. */
static void adopt_header(idbf_operator *op, const idbf_file_header *h) {
  op->settings.format = h->shape.hierarchical ? IDBF_FORMAT_HIERARCHICAL : IDBF_FORMAT_BUTTERFLY;
  op->settings.symmetric = op->entries.symmetric = h->shape.symmetric;
  if (!op->settings.tolerance_given) op->settings.tolerance = h->tolerance;
  memcpy(op->settings.label, h->label, sizeof h->label);
  op->probes = h->probes;
  for (int side = 0; side < 2; side++) {
    op->point_hashes[side] = h->point_hashes[side];
    op->entries.trees[side] = idbf_operator_tree(op, side);
  }
  op->entries.evaluated = 0;
  op->statistics[IDBF_STAT_ERROR] = h->error;
  op->statistics[IDBF_STAT_CHECKED_ROWS] = (double)h->checked_rows;
  op->statistics[IDBF_STAT_NOISE_FLOOR] = h->noise;
  op->statistics[IDBF_STAT_BUILD_ATTEMPTS] = (double)h->attempts;
}

idbf_status idbf_operator_load(idbf_operator *op, const char *path) {
  if (!op) return IDBF_ERROR_ARGUMENT;
  idbf_error *error = idbf_operator_begin(op);
  if (op->built) return idbf_fail(error, IDBF_ERROR_STATE, "the operator is built already");
  const double start = MPI_Wtime();
  op->team.traffic = (idbf_traffic){0};
  IDBF_TRY(idbf_file_check_path(op, path));
  IDBF_TRY(idbf_operator_lay_out(op));
  const idbf_settings settings = op->settings;
  idbf_loader l = {
      .op = op, .f = &op->factors, .error = error, .memory_limit = idbf_operator_memory_limit(op)};
  if (read_file(&l, path) == IDBF_OK) {
    adopt_header(op, &l.header);
    (void)idbf_operator_finish_factors(op);
  }
  if (error->status != IDBF_OK) {
    idbf_operator_discard(op);
    op->settings = settings;
    op->entries.scale = 1;
    return idbf_error_blame(error, path);
  }
  idbf_operator_conclude(op, start);
  if (settings.tolerance_given && op->statistics[IDBF_STAT_ERROR] > op->settings.tolerance)
    idbf_error_record(
        &op->error, IDBF_MISSED_TOLERANCE,
        "the saved operator's error is %.2g, above the tolerance %.2g: build it again",
        op->statistics[IDBF_STAT_ERROR], op->settings.tolerance);
  return idbf_error_blame(error, path);
}
