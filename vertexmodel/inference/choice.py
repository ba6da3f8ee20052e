"""Letting the data choose between arcs and straight edges, or exact and noisy vertices."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from dec.arrays import lengths
from dec.geometry.plane.arcs import Circles
from vertexmodel.inference.equations import Equations, Spread
from vertexmodel.inference.preparation import edges_of
from vertexmodel.inference.search import Search
from vertexmodel.inference.supports import Supports

# A tissue of over twice this many cells has its model and first variances from a patch.
_PATCH = 400
# Bulges of this share of an edge's length are plain to see.
_VISIBLE = 0.01
# The evidence comes from a linearisation, so it is not taken at its word.
_TEMPERING = 5
# With this chance that the other model is the true one, the choice is close.
CLOSE = 0.1


class _Hypothesis(NamedTuple):
    curved: bool
    is_exact: bool = False


def best_search(supports: Supports, circles: Circles | None, edges: str) -> Search:
    """The settled search under the better model, where `edges` leaves a choice."""
    if circles is None:
        # A mesh shows no bulges. It may be exact, which a search that allows noise can miss.
        rivals = [_Hypothesis(edges == "arcs", is_exact) for is_exact in (False, True)]
    else:
        rivals = [
            _Hypothesis(x) for x in ((False, True) if edges == "auto" else (edges == "arcs",))
        ]
    return _best_of(rivals, supports, circles)


def _best_of(rivals: list[_Hypothesis], supports: Supports, circles: Circles | None) -> Search:
    trial = None
    if len(supports.tissue.cells) > 2 * _PATCH:
        patch, its_circles = _patch(supports, circles)
        if np.count_nonzero(~patch.held) > _PATCH / 4:
            trial = _best_of(rivals, patch, its_circles)
            if trial.doubt < CLOSE:
                rivals = [_Hypothesis(trial.equations.curved, trial.is_exact)]
    searches = [
        Search(Equations(supports, circles, curved), trial, is_exact).settle()
        for curved, is_exact in rivals
    ]
    return _better(*searches) if len(searches) > 1 else searches[0]


def _better(first: Search, second: Search) -> Search:
    """The one with more evidence; or arcs, if they explain half the variance of visible bulges.

    That second test serves where strong contrasts fit the priors badly under either model.
    """
    margin = (second.evidence - first.evidence) / _TEMPERING
    if second.equations.curved != first.equations.curved:
        slack = [Spread.BULGE, Spread.POSITION]
        bulges, unexplained = (np.hypot(*search.deviations[slack]) for search in (first, second))
        if bulges > max(_VISIBLE, 2**0.5 * unexplained):
            margin = max(margin, 3)
    winner, loser = (second, first) if margin > 0 else (first, second)
    winner.doubt, winner.alternative = expit(-abs(margin)), loser.unknowns - winner.unknowns
    return winner


def _patch(supports: Supports, circles: Circles | None) -> tuple[Supports, Circles | None]:
    """The cells nearest to the middle of the largest piece."""
    tissue, pieces = supports.tissue, supports.cell_pieces
    middle = np.median(tissue.cell_centres[pieces == np.bincount(pieces).argmax()], axis=0)
    chosen = np.argsort(lengths(tissue.cell_centres - middle))[:_PATCH]
    patch = Supports(tissue.select(chosen), cropped=True)
    return patch, circles and circles.select(edges_of(tissue, chosen))
