"""Discrete exterior calculus on cell complexes, with adjoints generated from the metrics."""

from importlib import import_module
from typing import TYPE_CHECKING

from dec.algebra.blocks import block
from dec.algebra.combinators import DerivedOperator, PrimaryOperator, identity
from dec.algebra.metrics import DiagonalMetric, Metric, SparseMetric
from dec.algebra.operator import Operator
from dec.algebra.products import ProductSpace
from dec.algebra.spaces import Cochain, CochainSpace
from dec.algebra.spectrum import Spectrum
from dec.calculus.de_rham import DeRham, RelativeDeRham
from dec.calculus.sequence import ExactSequence, HodgeDecomposition
from dec.errors import (
    ConvergenceError,
    InputError,
    MetricError,
    SpaceMismatchError,
    TopologyError,
    UnsolvableError,
)
from dec.geometry.mesh import Mesh
from dec.geometry.mesh_de_rham import MeshDeRham
from dec.geometry.planar import PlanarCalculus, PlanarDecomposition
from dec.io.meshes.reading import read_mesh
from dec.io.meshes.writing import write_vtu
from dec.io.tracing.mesh import TracedImage, trace_image
from dec.plot import plot_cochain
from dec.topology.complex import CellComplex

__all__ = [
    "CellComplex",
    "Cochain",
    "CochainSpace",
    "ConvergenceError",
    "DeRham",
    "DerivedOperator",
    "DiagonalMetric",
    "ExactSequence",
    "HodgeDecomposition",
    "InputError",
    "Mesh",
    "MeshDeRham",
    "Metric",
    "MetricError",
    "Operator",
    "PlanarCalculus",
    "PlanarDecomposition",
    "PrimaryOperator",
    "ProductSpace",
    "RelativeDeRham",
    "SpaceMismatchError",
    "SparseMetric",
    "Spectrum",
    "TopologyError",
    "TracedImage",
    "UnsolvableError",
    "block",
    "identity",
    "plot_cochain",
    "read_mesh",
    "trace_image",
    "write_vtu",
]

if TYPE_CHECKING:
    from dec import symbolic as symbolic
    from dec import testing as testing
else:

    def __getattr__(name):
        """Load the subpackages that need sympy or hypothesis on first use."""
        if name in ("symbolic", "testing"):
            return import_module(f"dec.{name}")
        raise AttributeError(f"module 'dec' has no attribute {name!r}")
