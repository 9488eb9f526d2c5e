idbf_add_test(krylov SOURCES test_krylov.c)
idbf_add_test(petsc_mat PETSC SOURCES test_mat.c problem.c RANKS 1 3)
idbf_add_test(petsc_settings PETSC SOURCES test_settings.c problem.c RANKS 1 3)
idbf_add_test(petsc_solve PETSC SOURCES test_solve.c problem.c RANKS 1 4)
