# Builds the examples against an installed idbf, or against one fetched from -DIDBF_URL=<git URL>.
cmake_minimum_required(VERSION 3.18)
project(idbf_examples C)

if(IDBF_URL)
  include(FetchContent)
  FetchContent_Declare(idbf GIT_REPOSITORY ${IDBF_URL} GIT_TAG main)
  FetchContent_MakeAvailable(idbf)
else()
  find_package(idbf 1.0 REQUIRED)
endif()

add_executable(own_kernel own_kernel.c)
target_link_libraries(own_kernel PRIVATE idbf::idbf_core)

if(TARGET idbf::idbf)
  add_executable(petsc_solve petsc_solve.c)
  target_link_libraries(petsc_solve PRIVATE idbf::idbf)
  add_executable(scattering scattering.c)
  target_link_libraries(scattering PRIVATE idbf::idbf)
endif()
