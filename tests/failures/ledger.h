/* A count of what the library holds, and allocations that fail on request. Link with
 * --wrap=posix_memalign and --wrap=free. */
#ifndef IDBF_TESTS_LEDGER_H
#define IDBF_TESTS_LEDGER_H

#include <stdbool.h>

/* Allocations, communicators and windows that are not yet freed, and open file descriptors. */
int ledger_held(void);

/* Makes allocation `number` from now on fail, counting from 0. A negative one makes none fail. */
void ledger_fail(int number);

/* Collective. Ends that, and tells whether an allocation has failed on any rank. */
bool ledger_has_failed(void);

#endif
