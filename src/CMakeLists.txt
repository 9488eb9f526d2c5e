find_package(PkgConfig REQUIRED)
pkg_check_modules(SLEEF IMPORTED_TARGET GLOBAL sleef)
if(NOT SLEEF_FOUND)
  message(FATAL_ERROR "SLEEF, the vectorised maths library, was not found.
  On Debian or Ubuntu:  apt-get install libsleef-dev
  Elsewhere:  install it (https://sleef.org) and add its prefix to CMAKE_PREFIX_PATH.\n")
endif()

# What every source of the project is compiled with.
add_library(idbf_flags INTERFACE)
target_compile_definitions(idbf_flags INTERFACE _DEFAULT_SOURCE)
target_compile_options(idbf_flags INTERFACE -std=c11 -fPIC -fvisibility=hidden -fno-math-errno
  -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
  $<$<BOOL:${IDBF_WERROR}>:-Werror>)

# The same with the internal headers, for the library and its tests.
add_library(idbf_settings INTERFACE)
target_include_directories(idbf_settings INTERFACE ${PROJECT_SOURCE_DIR}/include
                                                   ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(idbf_settings INTERFACE idbf_flags MPI::MPI_C PkgConfig::SLEEF m)

include(cmake/tuned.cmake)

# A layer adds its sources to idbf_core_objects, or to idbf_petsc_objects if it needs PETSc.
add_library(idbf_core_objects OBJECT)
target_link_libraries(idbf_core_objects PUBLIC idbf_settings)
foreach(layer base text dense tree parallel butterfly hierarchy operator array transform geometry
              scatter)
  add_subdirectory(${layer})
endforeach()

set(core_objects $<TARGET_OBJECTS:idbf_core_objects> ${IDBF_TUNED_OBJECTS})

# idbf_add_libraries(NAME OBJECTS object... [NEEDS library...]) makes the shared library NAME, and
# NAME_static for the tests, which reach internal functions too.
function(idbf_add_libraries name)
  cmake_parse_arguments(LIBRARY "" "" "OBJECTS;NEEDS" ${ARGN})
  add_library(${name} SHARED ${LIBRARY_OBJECTS})
  add_library(idbf::${name} ALIAS ${name})
  set_target_properties(${name} PROPERTIES VERSION ${PROJECT_VERSION} LINKER_LANGUAGE C
                                           SOVERSION ${PROJECT_VERSION_MAJOR})
  target_include_directories(${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
  # Otherwise mpi.h makes a C++ program link the bindings that MPI 3 removed.
  target_compile_definitions(${name} INTERFACE OMPI_SKIP_MPICXX=1 MPICH_SKIP_MPICXX=1)
  target_link_libraries(${name} PUBLIC MPI::MPI_C m PRIVATE PkgConfig::SLEEF ${LIBRARY_NEEDS})

  add_library(${name}_static STATIC EXCLUDE_FROM_ALL ${LIBRARY_OBJECTS}
                                    $<TARGET_OBJECTS:idbf_tuned_wide>)
  target_link_libraries(${name}_static PUBLIC idbf_settings ${LIBRARY_NEEDS})
endfunction()

idbf_add_libraries(idbf_core OBJECTS ${core_objects})

if(IDBF_WITH_PETSC)
  include(cmake/petsc.cmake)
  add_library(idbf_petsc_objects OBJECT)
  target_link_libraries(idbf_petsc_objects PUBLIC idbf_settings idbf::petsc)
  add_subdirectory(petsc)
  idbf_add_libraries(idbf OBJECTS ${core_objects} $<TARGET_OBJECTS:idbf_petsc_objects>
                     NEEDS idbf::petsc idbf::scalapack)
  target_link_libraries(idbf PUBLIC idbf::petsc)
endif()
