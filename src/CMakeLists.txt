find_package(MPI REQUIRED COMPONENTS C)
find_package(PkgConfig REQUIRED)
pkg_check_modules(SLEEF REQUIRED IMPORTED_TARGET GLOBAL sleef)

# What every source of the project is compiled with.
add_library(idbf_settings INTERFACE)
target_include_directories(idbf_settings INTERFACE ${PROJECT_SOURCE_DIR}/include
                                                   ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(idbf_settings INTERFACE _DEFAULT_SOURCE)
target_compile_options(idbf_settings INTERFACE -std=c11 -fPIC -fvisibility=hidden -fno-math-errno
  -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
  $<$<BOOL:${IDBF_WERROR}>:-Werror>)
target_link_libraries(idbf_settings INTERFACE MPI::MPI_C PkgConfig::SLEEF m)

include(cmake/tuned.cmake)

# A layer adds its sources to idbf_core_objects, or to idbf_petsc_objects if it needs PETSc.
add_library(idbf_core_objects OBJECT)
target_link_libraries(idbf_core_objects PUBLIC idbf_settings)
foreach(layer base dense tree parallel butterfly hierarchy operator transform geometry scatter)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${layer}/CMakeLists.txt)
    add_subdirectory(${layer})
  endif()
endforeach()

# For tests, which reach internal functions too.
add_library(idbf_core_static STATIC $<TARGET_OBJECTS:idbf_core_objects> ${IDBF_TUNED_OBJECTS}
                                    $<TARGET_OBJECTS:idbf_tuned_wide>)
target_link_libraries(idbf_core_static PUBLIC idbf_settings)
