target_sources(idbf_core_objects PRIVATE nufft.c transform.c)
idbf_tuned_sources(entries.c)
