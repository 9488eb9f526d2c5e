idbf_add_test(kernels_product SOURCES product.c plain.c)
idbf_add_test(kernels_id SOURCES id.c plain.c)
