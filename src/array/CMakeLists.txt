target_sources(idbf_core_objects PRIVATE npy.c read.c rows.c write.c)
