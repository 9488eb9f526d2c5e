idbf_add_program(idbf-scatter main.c problem.c results.c solve.c)
