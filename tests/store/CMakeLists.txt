idbf_add_test(store_round_trip SOURCES round_trip.c support.c ../core/problem.c RANKS 5)
idbf_add_test(store_version1 SOURCES version1.c samples.c support.c RANKS 1 3)
idbf_add_test(store_refusals SOURCES refusals.c samples.c support.c RANKS 1 3)
target_link_options(test_store_refusals PRIVATE LINKER:--wrap=MPI_File_write_at
                                                LINKER:--wrap=MPI_File_read_at)
idbf_add_test(store_fuzz SOURCES fuzz.c samples.c support.c RANKS 1 3)
foreach(name version1 refusals fuzz)
  target_compile_definitions(test_store_${name} PRIVATE
                             SAMPLE_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}/version1")
endforeach()
