target_sources(idbf_core_objects PRIVATE arena.c error.c memory.c)
