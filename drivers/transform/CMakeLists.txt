idbf_add_program(idbf-transform main.c problem.c product.c)
