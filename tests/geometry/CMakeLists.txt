idbf_add_test(text SOURCES text.c)
