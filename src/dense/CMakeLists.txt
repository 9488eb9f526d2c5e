target_sources(idbf_core_objects PRIVATE isa.c)
target_sources(idbf_core_objects PRIVATE special_order.c)
idbf_tuned_sources(special_bessel.c special_hankel.c)
idbf_tuned_sources(krylov.c)
