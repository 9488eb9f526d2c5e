target_sources(idbf_core_objects PRIVATE current.c excitation.c fields.c matrix.c problem.c setup.c
                                         shift.c sum.c)
idbf_tuned_sources(entries.c near.c waves.c)
