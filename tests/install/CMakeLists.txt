if(NOT IDBF_WITH_PETSC)
  return()
endif()

# The examples get the project's warnings and lint here, and are linked and run by the tests below.
file(GLOB examples CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/docs/examples/*.c)
add_library(examples OBJECT ${examples})
target_link_libraries(examples PRIVATE idbf idbf_flags)

if(IDBF_INSTALL AND NOT IDBF_SANITIZE)
  foreach(part Package Subproject Configure)
    string(TOLOWER ${part} name)
    idbf_add_python_test(install_${name} test_install.py ${PROJECT_BINARY_DIR} ${part})
  endforeach()
  set_tests_properties(install_subproject PROPERTIES TIMEOUT 900 COST 100)
endif()
