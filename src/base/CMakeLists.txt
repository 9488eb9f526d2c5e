target_sources(idbf_core_objects PRIVATE error.c memory.c)
