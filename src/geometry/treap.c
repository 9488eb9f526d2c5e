#include "geometry/treap.h"

#include "base/random.h"

static uint64_t priority(int32_t item) {
  return idbf_random_bits(0, (uint64_t)item);
}

/* What points down to an item. */
static int32_t *slot_of(idbf_treap *treap, int32_t item) {
  const int32_t parent = treap->links[item].parent;
  if (parent < 0) return &treap->root;
  return &treap->links[parent].child[treap->links[parent].child[1] == item];
}

static void rotate_up(idbf_treap *treap, int32_t item) {
  idbf_treap_link *links = treap->links;
  const int32_t parent = links[item].parent;
  const bool after = links[parent].child[1] == item;
  const int32_t inner = links[item].child[!after];
  *slot_of(treap, parent) = item;
  links[item].parent = links[parent].parent;
  links[item].child[!after] = parent;
  links[parent].parent = item;
  links[parent].child[after] = inner;
  if (inner >= 0) links[inner].parent = parent;
}

void idbf_treap_insert(idbf_treap *treap, int32_t item, int32_t parent, bool after) {
  idbf_treap_link *links = treap->links;
  links[item] = (idbf_treap_link){parent, {-1, -1}, {-1, -1}};
  if (parent < 0) {
    treap->root = item;
    return;
  }
  const int32_t beyond = links[parent].neighbour[after];
  links[item].neighbour[!after] = parent;
  links[item].neighbour[after] = beyond;
  links[parent].child[after] = links[parent].neighbour[after] = item;
  if (beyond >= 0) links[beyond].neighbour[!after] = item;
  while (links[item].parent >= 0 && priority(item) > priority(links[item].parent))
    rotate_up(treap, item);
}

void idbf_treap_remove(idbf_treap *treap, int32_t item) {
  idbf_treap_link *links = treap->links;
  const int32_t *child = links[item].child, *neighbour = links[item].neighbour;
  while (child[0] >= 0 || child[1] >= 0)
    rotate_up(treap,
              child[child[0] < 0 || (child[1] >= 0 && priority(child[1]) > priority(child[0]))]);
  *slot_of(treap, item) = -1;
  for (int after = 0; after < 2; after++)
    if (neighbour[after] >= 0) links[neighbour[after]].neighbour[!after] = neighbour[!after];
}
