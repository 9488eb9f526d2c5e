target_sources(idbf_petsc_objects PRIVATE log.c)
