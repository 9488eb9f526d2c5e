idbf_add_python_test(plot test_plot.py ${PROJECT_SOURCE_DIR}/drivers/plot/idbf-plot)
