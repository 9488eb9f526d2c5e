target_sources(idbf_core_objects PRIVATE airfoil.c blanks.c columns.c crossings.c curve.c cut.c
  geometry.c gmsh.c gmsh_file.c join.c order.c outline.c pieces.c read.c rows.c shapes.c sketch.c
  treap.c)
