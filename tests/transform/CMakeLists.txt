idbf_add_test(transform_entries SOURCES entries.c)
idbf_add_test(array SOURCES array.c RANKS 1 3)
idbf_add_test(array_fuzz SOURCES fuzz.c)
idbf_add_test(transform_library SOURCES library.c RANKS 1 3)

if(TARGET idbf-transform)
  foreach(part Products Files Refusals)
    string(TOLOWER ${part} name)
    idbf_add_python_test(transform_${name} test_program.py $<TARGET_FILE:idbf-transform>
                         ${MPIEXEC_EXECUTABLE} ${part})
  endforeach()
  idbf_add_python_test(reproduce_paper test_paper.py ${PROJECT_SOURCE_DIR}/scripts/reproduce-paper
                       $<TARGET_FILE:idbf-transform>)
endif()
