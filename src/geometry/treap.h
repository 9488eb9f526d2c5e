/* An ordered list of numbered items, in which a place is found in logarithmic time: a search tree
 * kept balanced by priorities that are hashes of the numbers, with links between neighbours. */
#ifndef IDBF_GEOMETRY_TREAP_H
#define IDBF_GEOMETRY_TREAP_H

#include <stdbool.h>
#include <stdint.h>

/* Index 0 is before and 1 is after; -1 is no item. Geometry has fewer than 2^31 sides. */
typedef struct idbf_treap_link {
  int32_t parent, child[2], neighbour[2];
} idbf_treap_link;

typedef struct idbf_treap {
  idbf_treap_link *links; /* one for each number; need not be initialised */
  int32_t root;           /* starts at -1 */
} idbf_treap;

/* Puts `item` where a search from the root ended: as the missing child `after` of `parent`. */
void idbf_treap_insert(idbf_treap *treap, int32_t item, int32_t parent, bool after);

/* The item keeps the links to its last neighbours. */
void idbf_treap_remove(idbf_treap *treap, int32_t item);

#endif
