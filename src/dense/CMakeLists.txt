target_sources(idbf_core_objects PRIVATE isa.c)
idbf_tuned_sources(isa_lanes.c)
