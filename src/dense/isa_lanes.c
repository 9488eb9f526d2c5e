/* Keeps the tuned targets non-empty until the first kernel lands. */
#include "dense/simd.h"
