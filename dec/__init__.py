"""Discrete exterior calculus on cell complexes, with adjoints generated from the metrics."""

from dec.algebra.combinators import DerivedOperator, PrimaryOperator, identity
from dec.algebra.metrics import DiagonalMetric, Metric, SparseMetric
from dec.algebra.operator import Operator
from dec.algebra.spaces import Cochain, CochainSpace
from dec.algebra.spectrum import Spectrum
from dec.calculus.de_rham import DeRham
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
from dec.geometry.planar import PlanarCalculus
from dec.io.meshes import read_mesh
from dec.io.vtu import write_vtu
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
    "Metric",
    "MetricError",
    "Operator",
    "PlanarCalculus",
    "PrimaryOperator",
    "SpaceMismatchError",
    "SparseMetric",
    "Spectrum",
    "TopologyError",
    "UnsolvableError",
    "identity",
    "plot_cochain",
    "read_mesh",
    "write_vtu",
]
