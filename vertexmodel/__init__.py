"""Stresses, couple stresses and potentials of cell monolayers in the vertex model."""

from vertexmodel.errors import FileFormatError, NotAtRestError, TissueError
from vertexmodel.io.document import Document
from vertexmodel.io.files import load, read, write
from vertexmodel.mechanics.energy import Energy, QuadraticEnergy
from vertexmodel.mechanics.model import Model
from vertexmodel.mechanics.potentials import Potentials, potentials
from vertexmodel.mechanics.state import Mechanics
from vertexmodel.mechanics.stiffness import Stiffness
from vertexmodel.mechanics.stress import stress_parts
from vertexmodel.tissue.tilings import hexagonal_patch, honeycomb, voronoi
from vertexmodel.tissue.tissue import Tissue

__all__ = [
    "Document",
    "Energy",
    "FileFormatError",
    "Mechanics",
    "Model",
    "NotAtRestError",
    "Potentials",
    "QuadraticEnergy",
    "Stiffness",
    "Tissue",
    "TissueError",
    "hexagonal_patch",
    "honeycomb",
    "load",
    "potentials",
    "read",
    "stress_parts",
    "voronoi",
    "write",
]
