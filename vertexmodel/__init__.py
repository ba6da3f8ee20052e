"""Stresses, couple stresses and potentials of cell monolayers in the vertex model."""

import lazy_loader

# The stub beside this file lists the public names. Each is imported on first use, which keeps
# matplotlib out of scripts that draw nothing, and the command line quick to start.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
