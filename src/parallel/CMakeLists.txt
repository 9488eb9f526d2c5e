target_sources(idbf_core_objects PRIVATE shared.c team.c)
