/* Mutated files, with their checksums made right: a load refuses them or gives an operator that can
 * be applied, swept and saved. All ranks make the same mutations. */
#include "fuzz.h"

#include "operator/file_format.h"
#include "samples.h"
#include "support.h"

enum { MOST_FIELDS = 1 << 15, MOST = 1024, VECTORS = 5 };

/* Most of a file is numbers of rows, where any bits will do. These are the places of the rest. */
static struct {
  file_content content;
  size_t count, fields[MOST_FIELDS];
  size_t coarse; /* the first fields, which are not those of nodes */
} files[SAMPLES];

static void add_fields(int kind, const void *first, size_t bytes) {
  const size_t at = (size_t)((const char *)first - (const char *)files[kind].content.words);
  for (size_t i = 0; i < bytes && files[kind].count < MOST_FIELDS; i += 2)
    files[kind].fields[files[kind].count++] = at + i;
}

static void add_piece(int kind, const idbf_piece *piece, bool nodes) {
  if (!nodes) add_fields(kind, piece, idbf_piece_steps(piece)->offset);
  for (int i = 0; nodes && i < piece->steps; i++) {
    const idbf_step *step = idbf_piece_steps(piece) + i;
    const idbf_node *node = idbf_step_nodes(piece, step);
    for (uint32_t k = 0; k < step->nodes; k++, node = idbf_node_next(node)) {
      add_fields(kind, node, sizeof *node + 2);
      add_fields(kind, idbf_node_widths(node), 2);
    }
  }
}

static void find_fields(int kind, bool nodes) {
  const file_content *c = &files[kind].content;
  idbf_error error = {0};
  idbf_file_header header;
  if (!CHECK(idbf_file_decode_header(c->words, (int64_t)c->bytes, &header, &error) == IDBF_OK))
    return;
  const idbf_file_sections at = idbf_file_sections_of(&header);
  const uint64_t *record = c->words + at.table / 8, *next = c->words + at.pieces / 8;
  if (!nodes) add_fields(kind, c->words + IDBF_AT_SIZES, 8 * (IDBF_AT_PROBE_INDICES - 4));
  for (int64_t b = 0; b < header.blocks; b++, record += IDBF_RECORD_WORDS) {
    idbf_block block;
    CHECK(idbf_file_decode_block(record, &header.shape, &block, &error) == IDBF_OK);
    const int64_t pieces = idbf_file_piece_count(&block.plan);
    if (!nodes) add_fields(kind, record, 8 * IDBF_RECORD_WORDS), add_fields(kind, next, 8 * pieces);
    next += pieces;
    for (int64_t i = 0; i < pieces; i++, next += ((const idbf_piece *)next)->bytes / 8)
      add_piece(kind, (const idbf_piece *)next, nodes);
  }
}

static void fuzz_samples(fuzz_corpus *corpus) {
  for (sample_kind kind = 0; kind < SAMPLES; kind++) {
    const sample s = sample_of(kind);
    files[kind].content = read_content(sample_path(&s));
    find_fields(kind, false);
    files[kind].coarse = files[kind].count;
    find_fields(kind, true);
    fuzz_add(corpus, files[kind].content.words, files[kind].content.bytes);
  }
}

static void use(idbf_operator *op, const char *path, uint64_t seed) {
  static idbf_complex x[VECTORS * MOST], y[VECTORS * MOST];
  const idbf_mode mode = (idbf_mode)(seed % 3);
  const int64_t count = seed / 3 % 2 ? VECTORS : 1;
  for (int i = 0; i < VECTORS * MOST; i++)
    x[i] = 1;
  CHECK(idbf_operator_apply(op, mode, count, x, MOST, y, MOST) == IDBF_OK);
  idbf_sweep *sweep;
  if (idbf_sweep_create(op, &sweep) == IDBF_OK) {
    const idbf_status status = idbf_sweep_setup(sweep);
    CHECK(status == IDBF_OK || status == IDBF_ERROR_NOT_FINITE);
    if (status == IDBF_OK) CHECK(idbf_sweep_apply(sweep, mode, count, x, MOST, y, MOST) == IDBF_OK);
    idbf_sweep_destroy(&sweep);
  }
  if (seed / 6 % 8 == 0) CHECK(idbf_operator_save(op, path) == IDBF_OK);
}

static void try_file(sample_kind kind, file_content *content, uint64_t seed) {
  const char *path = scratch_path("input");
  sample s = sample_of(kind);
  repair_content(content);
  write_content(path, content->words, content->bytes);
  idbf_operator *op = sample_operator(&s, 0);
  const idbf_status status = idbf_operator_load(op, path);
  EXPECT(status, op, status == IDBF_OK ? IDBF_OK : IDBF_ERROR_CONTENT, "");
  if (status == IDBF_OK) {
    CHECK_AT_MOST(op->statistics[IDBF_STAT_FACTOR_BYTES], 1e7 * world_size());
    use(op, path, seed);
  }
  idbf_operator_destroy(&op);
  free(content->words);
}

static file_content copy_of(const void *data, size_t size) {
  return (file_content){(uint64_t *)fuzz_copy(data, size, 8).data, size};
}

/* Changes a few fields a little, or to the value of another. */
static void aim(sample_kind kind, uint8_t *bytes, uint64_t seed) {
  const size_t range = seed % 2 ? files[kind].count : files[kind].coarse;
  size_t field = idbf_random_bits(seed, 0) % range;
  for (uint64_t i = 1; i <= 1 + seed / 2 % 3; i++) {
    const uint64_t bits = idbf_random_bits(seed, i);
    const int step = (bits >> 8 & 1 ? 1 : -1) * (1 << (bits >> 9) % 4);
    uint8_t *at = bytes + files[kind].fields[field];
    const uint8_t *other = bytes + files[kind].fields[(bits >> 32) % range];
    if (bits % 8 < 5)
      at[bits % 8 == 0] += (uint8_t)step;
    else
      memmove(at, bits % 8 == 5 ? (const uint8_t *)"\0" : other, 2);
    field = (field + (bits >> 16) % 17) % range;
  }
}

static void fuzz_one(const uint8_t *data, size_t size) {
  const uint64_t seed = idbf_file_checksum(data, 0, (int64_t)size);
  sample_kind kind = SHUFFLED_SAMPLE;
  while (kind < SAMPLES - 1 && size > 48 && data[40] != (uint8_t)sample_of(kind).sizes[0])
    kind++;
  file_content content = copy_of(data, size);
  try_file(kind, &content, seed);
  for (uint64_t i = 0; i < 2; i++) {
    content = copy_of(files[kind].content.words, files[kind].content.bytes);
    aim(kind, (uint8_t *)content.words, idbf_random_bits(seed, i));
    try_file(kind, &content, seed + i);
  }
  MPI_Allreduce(MPI_IN_PLACE, &checks_failed, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
}

/* MPI_Finalize deletes the attributes of MPI_COMM_SELF first, while MPI still works. */
static int clean_up(MPI_Comm comm, int key, void *value, void *state) {
  (void)comm, (void)key, (void)value, (void)state;
  scratch_remove();
  return MPI_SUCCESS;
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  scratch_create();
  int key;
  MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, clean_up, &key, NULL);
  MPI_Comm_set_attr(MPI_COMM_SELF, key, NULL);
  return fuzz_run(argc, argv, world_size() == 1 ? 600 : 150);
}
