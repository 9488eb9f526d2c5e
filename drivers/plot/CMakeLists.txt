configure_file(idbf-plot ${PROJECT_BINARY_DIR}/bin/idbf-plot COPYONLY)
