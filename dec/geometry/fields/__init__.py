"""What users give on a mesh, such as functions, coefficients and boundary data, made discrete."""
