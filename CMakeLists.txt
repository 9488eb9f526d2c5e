cmake_minimum_required(VERSION 3.18...3.25)
project(idbf VERSION 1.0.0 LANGUAGES C
        DESCRIPTION "Interpolative decomposition butterfly factorization")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(IDBF_WITH_PETSC "Build the PETSc layer and the programs" ON)
option(IDBF_BUILD_TESTS "Build the tests" ${top_level})
option(IDBF_INSTALL "Make install rules" ${top_level})
option(IDBF_WERROR "Treat warnings as errors" OFF)
option(IDBF_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
if(top_level)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
elseif(NOT CMAKE_BUILD_TYPE)
  # The parent's choice is not ours to make, but without one our sources would not be optimised.
  add_compile_options($<$<CONFIG:>:-O3>)
endif()
if(IDBF_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-omit-frame-pointer $<$<CONFIG:Sanitize>:-O1> -g1)
  add_link_options(-fsanitize=address,undefined)
  if(CMAKE_C_COMPILER_ID STREQUAL "GNU") # the instrumentation gives these false alarms
    add_compile_options(-Wno-format-truncation -Wno-maybe-uninitialized)
  endif()
endif()
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

find_package(MPI COMPONENTS C)
if(NOT MPI_C_FOUND)
  message(FATAL_ERROR "MPI was not found.
  On Debian or Ubuntu:  apt-get install libopenmpi-dev openmpi-bin
  On a cluster:  load the MPI module that PETSc was built with, or pass -DMPI_C_COMPILER=...\n")
endif()

add_subdirectory(src)
if(IDBF_WITH_PETSC)
  add_subdirectory(drivers)
elseif(IDBF_SIMULATE) # set by scripts/scaling, with smpicc as the MPI compiler
  add_subdirectory(drivers/benchmark)
endif()
if(IDBF_INSTALL)
  include(src/cmake/install.cmake)
endif()
if(IDBF_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
