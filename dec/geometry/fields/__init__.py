"""What users give on a mesh, such as functions, coefficients and boundary data, made discrete."""

from dec.geometry.fields.integrals import cell_means as cell_means
