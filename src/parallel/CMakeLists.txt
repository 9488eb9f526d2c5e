target_sources(idbf_core_objects PRIVATE exchange.c route.c shared.c span.c staged.c team.c)
