/* Every table of dense/product.h against plain loops, on nodes of random bytes: real and complex,
 * plain and pivoted, all widths of rows, tails of all lengths, two-byte indices, and panels. */
#include "check.h"
#include "plain.h"

#include <math.h>

enum { NODES = 3 };

typedef struct step {
  int parts;
  uint8_t *bytes;
  int64_t size, lengths[2], work; /* of the short and the long vector */
  const idbf_node *nodes[NODES];
  double complex *matrices[NODES];
} step;

static uint8_t *write_indices(uint8_t *to, int candidates) {
  uint16_t *order = room_for(2 * (int64_t)candidates);
  for (int j = 0; j < candidates; j++) {
    const int other = draw_below(j + 1);
    order[j] = order[other];
    order[other] = (uint16_t)j;
  }
  for (int j = 0; j < candidates; j++) {
    *to++ = (uint8_t)order[j];
    if (candidates > 256) *to++ = (uint8_t)(order[j] >> 8);
  }
  free(order);
  return to;
}

static void write_node(idbf_node *node, int rows, int columns, bool pivoted, int parts) {
  *node =
      (idbf_node){0, 0, (uint16_t)rows, (uint16_t)columns, (int16_t)(draw_below(5) - 2), pivoted};
  uint8_t *widths = (uint8_t *)(node + 1);
  if (pivoted) widths = write_indices(widths, rows + columns);
  const int padded = (rows + 3) / 4 * 4, doubles = draw_below(2) * 4 * draw_below(padded / 4 + 1);
  uint8_t *to = widths + padded;
  for (int i = 0; i < padded; i++) {
    widths[i] = (uint8_t)(i < doubles ? 8 : i < rows ? draw_below(5) : 0);
    for (int j = 0; i < doubles && j < (columns * parts + 7) / 8 * 8; j++, to += 8)
      memcpy(to, &(double){i < rows && j < columns * parts ? ldexp(draw(), 31) : 0}, 8);
    for (int j = 0; i >= doubles && j < columns * parts * widths[i]; j++)
      *to++ = (uint8_t)draw_below(256);
  }
  node->bytes = (uint32_t)(to - (uint8_t *)node + 3) / 4 * 4;
}

/* The second node has the first's candidates, as in a butterfly, and the third has the last ones.
 */
static step make_step(int rows, int columns, bool pivoted, int parts) {
  step s = {.parts = parts};
  uint8_t *draft = room_for(NODES * idbf_node_room(rows + 1, rows + columns + 1, parts));
  for (int k = 0; k < NODES; k++) {
    idbf_node *node = (idbf_node *)(draft + s.size);
    write_node(node, rows + (k == 1), columns, pivoted, parts);
    node->offset = k == 2 ? (uint32_t)s.lengths[1] : 0;
    s.size += node->bytes;
    s.lengths[0] += node->rows;
    s.lengths[1] = node->offset + idbf_node_candidates(node);
    if (k == 1) s.work = idbf_product_work(node, parts);
  }
  s.bytes = memset(room_for(s.size + IDBF_NODE_SLACK), 0xff, (size_t)s.size + IDBF_NODE_SLACK);
  memcpy(s.bytes, draft, (size_t)s.size);
  free(draft);
  for (int k = 0; k < NODES; k++) {
    s.nodes[k] = k ? idbf_node_next(s.nodes[k - 1]) : (const idbf_node *)s.bytes;
    s.matrices[k] = plain_matrix(s.nodes[k], parts);
  }
  return s;
}

static void plain_product(const step *s, bool up, int64_t width, const double *from, double *to) {
  if (up) memset(to, 0, (size_t)(16 * width * s->lengths[0]));
  for (int64_t k = 0, first = 0; k < NODES; first += s->nodes[k++]->rows) {
    const int64_t candidates = idbf_node_candidates(s->nodes[k]);
    for (int64_t e = 0; e < s->nodes[k]->rows * candidates; e++) {
      const int64_t i = first + e / candidates, j = s->nodes[k]->offset + e % candidates;
      const double re = creal(s->matrices[k][e]), im = cimag(s->matrices[k][e]);
      const double *x = from + 2 * width * (up ? j : i);
      double *y = to + 2 * width * (up ? i : j);
      for (int64_t v = 0; v < width; v++) {
        y[v] += re * x[v] - im * x[width + v];
        y[width + v] += re * x[width + v] + im * x[v];
      }
    }
  }
}

/* The slack and the work space hold NaN, which must not reach a result. */
static void check_products(const step *s, const tables *list, int count, bool up, int width) {
  const int64_t in = 2 * width * s->lengths[up], out = 2 * width * s->lengths[!up],
                slack = 2 * width * IDBF_VECTOR_SLACK;
  double *from = drawn_values(in, slack), *start = drawn_values(out, slack);
  double *expected = memcpy(room_for(8 * out), start, 8 * (size_t)out);
  plain_product(s, up, width, from, expected);
  for (const tables *t = list; t < list + count; t++) {
    double *to = memcpy(room_for(8 * (out + slack)), start, 8 * (size_t)(out + slack));
    const idbf_product product = {s->parts, width, drawn_values(0, s->work)};
    (up ? t->product->up : t->product->down)(&product, s->nodes[0], NODES, from, to);
    int64_t wrong = 0;
    for (int64_t i = 0; i < out; i++)
      wrong += !(fabs(to[i] - expected[i]) <= 1e-12);
    CHECK_THAT(wrong == 0, "%s %s, %d x %d, pivoted %d, parts %d, width %d: %d values are wrong",
               t->name, up ? "up" : "down", s->nodes[0]->rows, s->nodes[0]->columns,
               s->nodes[0]->pivoted, s->parts, width, (int)wrong);
    free(to);
    free(product.work);
  }
  free(from), free(start), free(expected);
}

static void check_decode(const idbf_node *node, int parts, const tables *t) {
  double complex *expected = plain_decode(node, parts);
  double *decoded = drawn_values(0, idbf_product_work(node, parts));
  t->product->decode(node, parts, decoded);
  bool same = true;
  for (int64_t e = 0; e < (int64_t)node->rows * node->columns; e++) {
    const double *entry = decoded + e / node->columns * idbf_decoded_stride(node->columns, parts) +
                          e % node->columns * parts;
    same &= entry[0] == creal(expected[e]) && (parts == 1 || entry[1] == cimag(expected[e]));
  }
  CHECK_THAT(same, "%s decodes %d x %d wrongly", t->name, node->rows, node->columns);
  free(expected), free(decoded);
}

static void check_shape(int rows, int columns) {
  tables list[4];
  const int count = list_tables(list);
  for (int variant = 0; variant < 4; variant++) {
    step s = make_step(rows, columns, variant % 2, 1 + variant / 2);
    for (int panels = 0; panels <= 3; panels++)
      for (int up = 0; up < 2; up++)
        check_products(&s, list, count, up, panels ? panels * IDBF_PANEL : 1);
    for (int i = 0; i < count; i++)
      check_decode(s.nodes[2], s.parts, list + i);
    for (int k = 0; k < NODES; k++)
      free(s.matrices[k]);
    free(s.bytes);
  }
}

int main(void) {
  for (int columns = 0; columns <= 100; columns++)
    for (int rows = 1 + columns % 3; rows <= (columns < 20 ? 9 : 3); rows += 1 + (columns > 8))
      check_shape(rows + (columns < 20 ? 0 : draw_below(12)), columns);
  const int shapes[][2] = {{5, 250}, {5, 251}, {5, 252}, {255, 1}, {257, 0}, {130, 133}, {3, 700}};
  for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++)
    check_shape(shapes[i][0], shapes[i][1]);
  return check_finish();
}
