idbf_add_test(scatter_entries SOURCES entries.c)
idbf_add_test(scatter_physics PETSC SOURCES physics.c circle.c)
idbf_add_test(scatter_solvers PETSC SOURCES solvers.c RANKS 1 3)
idbf_add_test(scatter_sums SOURCES sums.c RANKS 2)
idbf_add_test(scatter_misuse PETSC SOURCES misuse.c RANKS 2)

if(TARGET idbf-scatter)
  foreach(part Results Ranks Refusals)
    string(TOLOWER ${part} name)
    idbf_add_python_test(scatter_${name} test_program.py $<TARGET_FILE:idbf-scatter>
                         ${MPIEXEC_EXECUTABLE} ${part})
  endforeach()
endif()
