if(EXISTS ${PROJECT_SOURCE_DIR}/src/operator/CMakeLists.txt OR CMAKE_PROJECT_idbf_INCLUDE)
  idbf_add_program(idbf-scatter main.c problem.c results.c solve.c)
endif()
