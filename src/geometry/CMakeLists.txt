target_sources(idbf_core_objects PRIVATE curve.c cut.c geometry.c outline.c shapes.c)
