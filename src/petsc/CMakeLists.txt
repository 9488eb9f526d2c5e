target_sources(idbf_petsc_objects PRIVATE log.c mat.c mat_algebra.c mat_settings.c options.c
                                          pc_sweep.c scaling.c vec.c)
target_sources(idbf_petsc_objects PRIVATE scatter_dense.c scatter_krylov.c scatter_lockstep.c
                                          scatter_solver.c)
