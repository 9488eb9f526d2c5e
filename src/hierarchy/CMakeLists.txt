target_sources(idbf_core_objects PRIVATE blocks.c inverses.c triangles.c)
