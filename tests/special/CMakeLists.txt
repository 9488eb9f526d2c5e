idbf_add_test(special SOURCES special.c)

# The functions under test are inline, so their callers are compiled once per instruction set.
foreach(isa portable avx2 avx512 wide)
  if(TARGET idbf_tuned_${isa})
    add_library(test_special_${isa} OBJECT arrays.c)
    target_link_libraries(test_special_${isa} PRIVATE idbf_settings)
    foreach(property COMPILE_DEFINITIONS COMPILE_OPTIONS)
      set_target_properties(test_special_${isa} PROPERTIES
                            ${property} $<TARGET_PROPERTY:idbf_tuned_${isa},${property}>)
    endforeach()
    target_link_libraries(test_special PRIVATE test_special_${isa})
  endif()
endforeach()
