# idbf_add_program(NAME file...) makes bin/NAME. It sees the public headers and common/ only.
function(idbf_add_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE idbf_driver)
endfunction()

foreach(folder common scatter transform plot)
  add_subdirectory(${folder})
endforeach()
if(top_level)
  add_subdirectory(benchmark)
endif()

# All that is installed, without the tests.
add_custom_target(idbf_programs)
add_dependencies(idbf_programs idbf_core idbf-scatter idbf-transform)
