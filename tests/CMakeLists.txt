# Lets Open MPI run as root and on more ranks than cores.
set(IDBF_TEST_ENVIRONMENT OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    OMPI_MCA_mpi_yield_when_idle=1 OPENBLAS_NUM_THREADS=1)
# Spares each short run the search for a network, a daemon, and a pause after a failure.
list(APPEND IDBF_TEST_ENVIRONMENT OMPI_MCA_pml=ob1 OMPI_MCA_ess_singleton_isolated=1
     OMPI_MCA_odls_base_sigkill_timeout=0 PYTHONDONTWRITEBYTECODE=1)
add_library(keep_plugins MODULE keep_plugins.c)
set_target_properties(keep_plugins PROPERTIES COMPILE_OPTIONS "" LINK_OPTIONS ""
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
if(IDBF_SANITIZE)
  list(APPEND IDBF_TEST_ENVIRONMENT LD_PRELOAD=${CMAKE_CURRENT_BINARY_DIR}/libkeep_plugins.so
       ASAN_OPTIONS=allocator_may_return_null=1:verify_asan_link_order=0
       UBSAN_OPTIONS=print_stacktrace=1
       LSAN_OPTIONS=print_suppressions=0:suppressions=${CMAKE_CURRENT_SOURCE_DIR}/leaks.supp)
endif()

# IDBF_PYTHON is the first Python that has what the tests need: not always the first on PATH.
if(NOT IDBF_PYTHON)
  string(REPLACE ":" ";" folders "$ENV{PATH}:/usr/bin")
  foreach(folder ${folders})
    execute_process(COMMAND ${folder}/python3 -c "import numpy, scipy, matplotlib"
                    RESULT_VARIABLE missing OUTPUT_QUIET ERROR_QUIET)
    if(NOT missing)
      set(IDBF_PYTHON ${folder}/python3 CACHE FILEPATH "Python with NumPy, SciPy and Matplotlib")
      break()
    endif()
  endforeach()
endif()
if(NOT IDBF_PYTHON)
  message(STATUS "No Python has NumPy, SciPy and Matplotlib: the tests that need them will fail")
  set(IDBF_PYTHON python3)
endif()

# idbf_add_command_test(NAME command...) is a test in that environment. Each has its own folder for
# Open MPI's sessions, since runs that share one can remove it under each other.
function(idbf_add_command_test name)
  set(sessions ${PROJECT_BINARY_DIR}/tests/sessions/${name})
  file(MAKE_DIRECTORY ${sessions})
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 ENVIRONMENT
                       "${IDBF_TEST_ENVIRONMENT};OMPI_MCA_orte_tmpdir_base=${sessions}")
endfunction()

# idbf_add_python_test(NAME script argument...)
function(idbf_add_python_test name script)
  idbf_add_command_test(${name} ${IDBF_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${ARGN})
endfunction()

# idbf_add_test(NAME [PETSC] SOURCES file... [RANKS count...] [ARGS argument...])
# Without RANKS the program runs once, without mpiexec.
function(idbf_add_test name)
  cmake_parse_arguments(TEST "PETSC" "" "SOURCES;RANKS;ARGS" ${ARGN})
  if(TEST_PETSC AND NOT IDBF_WITH_PETSC)
    return()
  endif()
  add_executable(test_${name} ${TEST_SOURCES})
  set_target_properties(test_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY
                                                ${PROJECT_BINARY_DIR}/tests/bin)
  target_include_directories(test_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(test_${name} PRIVATE $<IF:$<BOOL:${TEST_PETSC}>,idbf_static,idbf_core_static>)
  if(NOT TEST_RANKS)
    idbf_add_command_test(${name} test_${name} ${TEST_ARGS})
  endif()
  foreach(ranks ${TEST_RANKS})
    idbf_add_command_test(${name}_np${ranks} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                          $<TARGET_FILE:test_${name}> ${TEST_ARGS})
  endforeach()
endfunction()

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite ${suites})
  get_filename_component(folder ${suite} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
