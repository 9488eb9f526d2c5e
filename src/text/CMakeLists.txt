target_sources(idbf_core_objects PRIVATE decode.c file.c number.c span.c table.c)
