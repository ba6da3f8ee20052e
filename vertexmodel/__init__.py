"""Stresses, couple stresses and potentials of cell monolayers in the vertex model."""

from vertexmodel.dynamics.errors import CollapseError, ContactError, RelaxationError
from vertexmodel.dynamics.events import Event
from vertexmodel.dynamics.frames import Frame
from vertexmodel.dynamics.growth import founders, grow
from vertexmodel.dynamics.relaxation import relax
from vertexmodel.dynamics.simulation import Simulation
from vertexmodel.errors import FileFormatError, NotAtRestError, TissueError
from vertexmodel.io.checkpoint import Checkpoint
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
    "Checkpoint",
    "CollapseError",
    "ContactError",
    "Document",
    "Energy",
    "Event",
    "FileFormatError",
    "Frame",
    "Mechanics",
    "Model",
    "NotAtRestError",
    "Potentials",
    "QuadraticEnergy",
    "RelaxationError",
    "Simulation",
    "Stiffness",
    "Tissue",
    "TissueError",
    "founders",
    "grow",
    "hexagonal_patch",
    "honeycomb",
    "load",
    "potentials",
    "read",
    "relax",
    "stress_parts",
    "voronoi",
    "write",
]
