"""Sequences of operators, their Laplacians, and Hodge decomposition."""

from dec.calculus.de_rham import DeRham, RelativeDeRham
from dec.calculus.graph_diffusion import GraphDiffusion
from dec.calculus.products import wedge
from dec.calculus.sequence import ExactSequence, HodgeDecomposition, HodgeLaplacian, annihilates
from dec.calculus.splitting import SplitSolver, Splitting, prefers_splitting

__all__ = [
    "DeRham",
    "ExactSequence",
    "GraphDiffusion",
    "HodgeDecomposition",
    "HodgeLaplacian",
    "RelativeDeRham",
    "SplitSolver",
    "Splitting",
    "annihilates",
    "prefers_splitting",
    "wedge",
]
