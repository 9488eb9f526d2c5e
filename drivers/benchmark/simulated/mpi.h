/* SimGrid's mpi.h, without a macro of its own that takes a common name. */
#include_next <mpi.h>

#undef SEED
