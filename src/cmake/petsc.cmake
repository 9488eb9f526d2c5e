# Finds a complex, double-precision PETSc and ScaLAPACK. Defines the targets idbf::petsc and
# idbf::scalapack, and IDBF_PETSC_PC: the pkg-config file of that PETSc.

set(advice "  On Debian or Ubuntu:  apt-get install libpetsc-complex-dev
  On a cluster:  load a complex PETSc module, or configure PETSc with
      --with-scalar-type=complex --with-precision=double --download-scalapack
    and pass -DPETSC_DIR=... (and -DPETSC_ARCH=... unless it is installed).
  For the core library alone:  -DIDBF_WITH_PETSC=OFF")

function(idbf_ask_pkg_config result module)
  execute_process(COMMAND ${PKG_CONFIG_EXECUTABLE} ${ARGN} ${module} OUTPUT_VARIABLE answer
                  OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  separate_arguments(answer UNIX_COMMAND "${answer}")
  set(${result} "${answer}" PARENT_SCOPE)
endfunction()

# Sets `result` to what makes the PETSc of the file `pc` unfit, or to nothing.
function(idbf_petsc_defect result pc)
  idbf_ask_pkg_config(version "${pc}" --modversion)
  idbf_ask_pkg_config(includedir "${pc}" --variable=includedir)
  set(defect "")
  if(NOT EXISTS "${includedir}/petscconf.h")
    set(defect "has no petscconf.h in '${includedir}'")
  else()
    file(STRINGS "${includedir}/petscconf.h" configuration REGEX "^#define PETSC_(USE|HAVE_MPIUNI)")
    if(NOT configuration MATCHES "PETSC_USE_COMPLEX ")
      set(defect "is built for real numbers, and idbf needs complex ones")
    elseif(NOT configuration MATCHES "PETSC_USE_REAL_DOUBLE ")
      set(defect "is not built in double precision, which idbf needs")
    elseif(configuration MATCHES "PETSC_HAVE_MPIUNI ")
      set(defect "is built without MPI, which idbf needs")
    elseif(version VERSION_LESS 3.18)
      set(defect "has version ${version}, and idbf needs 3.18 or later")
    endif()
  endif()
  set(${result} "${defect}" PARENT_SCOPE)
endfunction()

if(NOT PETSC_DIR AND NOT "$ENV{PETSC_DIR}" STREQUAL "")
  set(PETSC_DIR "$ENV{PETSC_DIR}")
  if(NOT PETSC_ARCH)
    set(PETSC_ARCH "$ENV{PETSC_ARCH}")
  endif()
endif()
if(PETSC_DIR)
  set(folders "${PETSC_DIR}/${PETSC_ARCH}/lib/pkgconfig" "${PETSC_DIR}/lib/pkgconfig")
  set(problem "There is no lib/pkgconfig/petsc.pc in PETSC_DIR='${PETSC_DIR}', "
              "PETSC_ARCH='${PETSC_ARCH}'.")
else()
  # Debian's default PETSc is the real one where both are installed.
  idbf_ask_pkg_config(folders PETSc --variable=pcfiledir)
  list(APPEND folders /usr/lib/petscdir/petsc-complex/lib/pkgconfig)
  set(problem "PETSc was not found: PETSC_DIR is not set, and pkg-config does not know it.")
endif()

set(IDBF_PETSC_PC "")
foreach(folder IN LISTS folders)
  foreach(pc "${folder}/petsc.pc" "${folder}/PETSc.pc")
    if(NOT IDBF_PETSC_PC AND EXISTS "${pc}")
      idbf_petsc_defect(defect "${pc}")
      if(defect)
        set(problem "The PETSc of ${pc} ${defect}.")
      else()
        get_filename_component(IDBF_PETSC_PC "${pc}" REALPATH)
      endif()
    endif()
  endforeach()
endforeach()
if(NOT IDBF_PETSC_PC)
  message(FATAL_ERROR ${problem} "\n${advice}\n")
endif()
# Remembered only now, so that a wrong choice in the environment does not stick.
set(PETSC_DIR "${PETSC_DIR}" CACHE PATH "PETSc's folder; empty asks pkg-config" FORCE)
set(PETSC_ARCH "${PETSC_ARCH}" CACHE STRING "PETSc's build within PETSC_DIR" FORCE)
message(STATUS "Using PETSc: ${IDBF_PETSC_PC}")

idbf_ask_pkg_config(IDBF_PETSC_INCLUDE_DIRS "${IDBF_PETSC_PC}" --cflags-only-I)
list(TRANSFORM IDBF_PETSC_INCLUDE_DIRS REPLACE "^-I" "")
idbf_ask_pkg_config(petsc_libdir "${IDBF_PETSC_PC}" --variable=libdir)
idbf_ask_pkg_config(names "${IDBF_PETSC_PC}" --libs-only-l)
list(GET names 0 name)
string(REGEX REPLACE "^-l(.*)" "${petsc_libdir}/lib\\1${CMAKE_SHARED_LIBRARY_SUFFIX}"
       IDBF_PETSC_LIBRARIES "${name}")
if(NOT EXISTS "${IDBF_PETSC_LIBRARIES}")
  message(FATAL_ERROR "${IDBF_PETSC_LIBRARIES} is missing: idbf needs a shared PETSc library "
                      "(--with-shared-libraries=1, the default).")
endif()
add_library(idbf::petsc INTERFACE IMPORTED GLOBAL)
target_include_directories(idbf::petsc INTERFACE ${IDBF_PETSC_INCLUDE_DIRS})
target_link_libraries(idbf::petsc INTERFACE ${IDBF_PETSC_LIBRARIES})

# A ScaLAPACK that was installed with PETSc comes first, since PETSc has loaded it already.
set(IDBF_SCALAPACK_LIBRARIES "" CACHE STRING "ScaLAPACK, LAPACK and BLAS; empty searches for them")
set(scalapack ${IDBF_SCALAPACK_LIBRARIES})
if(NOT scalapack)
  find_library(IDBF_SCALAPACK_LIBRARY NAMES scalapack scalapack-openmpi scalapack-mpich
               NAMES_PER_DIR HINTS ${petsc_libdir} ENV LIBRARY_PATH ENV LD_LIBRARY_PATH)
  find_package(LAPACK QUIET)
  if(NOT IDBF_SCALAPACK_LIBRARY OR NOT LAPACK_FOUND)
    message(FATAL_ERROR "ScaLAPACK or LAPACK was not found.
  On Debian or Ubuntu:  apt-get install libscalapack-openmpi-dev libopenblas-dev
  On a cluster:  load their modules, or pass -DIDBF_SCALAPACK_LIBRARIES='first;second;...'\n")
  endif()
  set(scalapack ${IDBF_SCALAPACK_LIBRARY} ${LAPACK_LIBRARIES})
endif()
add_library(idbf::scalapack INTERFACE IMPORTED GLOBAL)
target_link_libraries(idbf::scalapack INTERFACE ${scalapack})
