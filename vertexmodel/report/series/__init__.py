"""The reports of a movie: many frames in one set of tables."""
