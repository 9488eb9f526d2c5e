target_sources(idbf_core_objects PRIVATE build.c check.c columns.c file.c operator.c part.c products.c
                                         settings.c sweep.c)
