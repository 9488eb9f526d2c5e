# Lets Open MPI run as root and on more ranks than cores.
set(IDBF_TEST_ENVIRONMENT OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none
    OMPI_MCA_mpi_yield_when_idle=1 OPENBLAS_NUM_THREADS=1)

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
    add_test(NAME ${name} COMMAND test_${name} ${TEST_ARGS})
    set(added ${name})
  endif()
  foreach(ranks ${TEST_RANKS})
    add_test(NAME ${name}_np${ranks} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                                             $<TARGET_FILE:test_${name}> ${TEST_ARGS})
    list(APPEND added ${name}_np${ranks})
  endforeach()
  set_tests_properties(${added} PROPERTIES ENVIRONMENT "${IDBF_TEST_ENVIRONMENT}" TIMEOUT 300)
endfunction()

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite ${suites})
  get_filename_component(folder ${suite} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
