idbf_add_test(core_products SOURCES products.c problem.c RANKS 1 2 3 5 7)
idbf_add_test(core_sweep SOURCES sweep.c problem.c RANKS 1 2 5)
idbf_add_test(core_balance SOURCES balance.c problem.c RANKS 3 9)
idbf_add_test(core_gather SOURCES gather.c RANKS 1 5)
