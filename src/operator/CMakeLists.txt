target_sources(idbf_core_objects PRIVATE build.c check.c columns.c operator.c part.c products.c
                                         settings.c sweep.c)
target_sources(idbf_core_objects PRIVATE file_format.c file_load.c file_pieces.c file_save.c
                                         file_stream.c file_table.c probes.c)
