target_sources(idbf_core_objects PRIVATE samples.c spread.c tree.c)
