idbf_add_python_test(scripts_benchmark test_benchmark.py)
idbf_add_python_test(scripts_scaling test_scaling.py)

if(TARGET idbf-benchmark)
  set(benchmark ${PROJECT_SOURCE_DIR}/drivers/benchmark)
  idbf_add_test(benchmark_measures RANKS 3
                SOURCES measures.c ${benchmark}/accuracy.c ${benchmark}/problem.c)
  target_include_directories(test_benchmark_measures PRIVATE ${benchmark})
  target_link_libraries(test_benchmark_measures PRIVATE idbf_benchmark_support)
  idbf_add_python_test(scripts_programs test_programs.py ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endif()
