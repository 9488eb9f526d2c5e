foreach(part text shapes contours lists meshes fuzz)
  idbf_add_test(geometry_${part} SOURCES ${part}.c)
endforeach()
idbf_add_test(geometry_api SOURCES api.c RANKS 1 3)
