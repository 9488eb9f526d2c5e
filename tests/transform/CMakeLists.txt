idbf_add_test(transform_entries SOURCES entries.c)
