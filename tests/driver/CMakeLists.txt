if(NOT IDBF_WITH_PETSC)
  return()
endif()

idbf_add_test(number SOURCES test_number.c ${PROJECT_SOURCE_DIR}/drivers/common/number.c)
target_include_directories(test_number PRIVATE ${PROJECT_SOURCE_DIR}/drivers/common)

idbf_add_program(driver_sample sample.c)
set_target_properties(driver_sample PROPERTIES RUNTIME_OUTPUT_DIRECTORY
                                               ${PROJECT_BINARY_DIR}/tests/bin)
foreach(part Options Results)
  string(TOLOWER ${part} name)
  idbf_add_python_test(driver_${name} test_driver.py $<TARGET_FILE:driver_sample>
                       ${MPIEXEC_EXECUTABLE} ${part})
endforeach()
