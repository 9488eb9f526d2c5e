add_library(idbf_driver STATIC failure.c number.c operator.c option_check.c options.c output.c
                               report.c solver_check.c start.c talk.c)
target_include_directories(idbf_driver PUBLIC .)
target_link_libraries(idbf_driver PUBLIC idbf PRIVATE ${CMAKE_DL_LIBS})
target_link_libraries(idbf_driver PUBLIC idbf_flags)
