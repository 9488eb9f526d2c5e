# The measuring programs behind scripts/benchmark and scripts/scaling. They need no PETSc, and are
# not installed.
set(IDBF_PEER_DIR "" CACHE PATH "An installed ButterflyPACK 4.1, for idbf-benchmark-peer")
add_library(idbf_benchmark OBJECT accuracy.c main.c problem.c)
add_library(idbf_benchmark_support OBJECT support.c)
target_link_libraries(idbf_benchmark PUBLIC idbf_core_static)
target_link_libraries(idbf_benchmark_support PUBLIC idbf_core_static)

if(IDBF_SIMULATE)
  # smpirun loads a program as a shared object, and looks up its main.
  add_library(idbf-simulated MODULE ours.c simulated/pace.c)
  set_target_properties(idbf-simulated PROPERTIES PREFIX "" SUFFIX ""
                        LIBRARY_OUTPUT_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
  target_link_libraries(idbf-simulated PRIVATE idbf_benchmark idbf_benchmark_support)
  foreach(call Isend Irecv Testall Waitall Wtime Barrier Ibarrier Bcast Allreduce Iallreduce
               Allgather Alltoall Win_allocate_shared Win_lock_all Win_unlock_all Win_free)
    target_link_options(idbf-simulated PRIVATE LINKER:--wrap=MPI_${call})
  endforeach()
  foreach(call posix_memalign idbf_assemble_unit idbf_assemble_inner)
    target_link_options(idbf-simulated PRIVATE LINKER:--wrap=${call})
  endforeach()
  target_compile_definitions(idbf_benchmark PUBLIC IDBF_SIMULATED)
  target_include_directories(idbf_core_objects BEFORE PRIVATE simulated)
  return()
endif()

add_executable(idbf-benchmark ours.c)
target_link_libraries(idbf-benchmark PRIVATE idbf_benchmark idbf_benchmark_support)

add_executable(idbf-bandwidth bandwidth.c)
target_link_libraries(idbf-bandwidth PRIVATE idbf_benchmark_support)

if(IDBF_PEER_DIR)
  unset(PEER_HEADERS CACHE)
  unset(PEER_LIBRARY CACHE)
  find_path(PEER_HEADERS zBPACK_wrapper.h PATHS ${IDBF_PEER_DIR}/include NO_DEFAULT_PATH)
  find_library(PEER_LIBRARY ${CMAKE_SHARED_LIBRARY_PREFIX}butterflypack${CMAKE_SHARED_LIBRARY_SUFFIX}
               PATHS ${IDBF_PEER_DIR}/lib ${IDBF_PEER_DIR}/lib64 NO_DEFAULT_PATH)
  if(NOT PEER_HEADERS OR NOT PEER_LIBRARY)
    message(FATAL_ERROR "IDBF_PEER_DIR must be the prefix of ButterflyPACK, installed as a shared "
                        "library: ${IDBF_PEER_DIR} lacks include/zBPACK_wrapper.h or the library.")
  endif()
  add_executable(idbf-benchmark-peer peer.c)
  target_compile_definitions(idbf-benchmark-peer PRIVATE HAVE_MPI)
  target_include_directories(idbf-benchmark-peer SYSTEM PRIVATE ${PEER_HEADERS})
  target_link_libraries(idbf-benchmark-peer PRIVATE idbf_benchmark idbf_benchmark_support
                                                    ${PEER_LIBRARY})
endif()
