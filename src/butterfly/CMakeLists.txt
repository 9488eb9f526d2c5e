target_sources(idbf_core_objects PRIVATE apply.c assemble.c build.c build_deal.c build_lend.c compress.c connect.c entries.c
                                         factors.c model.c piece.c place.c plan.c plan_rounds.c)
