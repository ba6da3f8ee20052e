"""Motion of a tissue: relaxation, time-stepping, topological events and growth."""
