"""Letting the data choose between arcs and straight edges."""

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
# With this chance that the other model is the true one, the choice is close.
CLOSE = 0.1
# The evidence comes from a linearisation, so it is not taken at its word.
_TEMPERING = 5


def best_search(supports: Supports, circles: Circles | None, choices: tuple[bool, ...]) -> Search:
    """The settled search under the better model; each of the `choices` says if edges curve."""
    if len(supports.tissue.cells) > 2 * _PATCH:
        patch, its_circles = _patch(supports, circles)
        if np.count_nonzero(~patch.held) > _PATCH / 4:
            trial = best_search(patch, its_circles, choices)
            search = Search(Equations(supports, circles, trial.equations.curved), trial).settle()
            if trial.doubt < CLOSE:
                return search
            other = Search(Equations(supports, circles, not trial.equations.curved), trial).settle()
            return _better(*sorted([search, other], key=lambda x: x.equations.curved))
    return _better(*(Search(Equations(supports, circles, curved)).settle() for curved in choices))


def _better(straight: Search, arcs: Search | None = None) -> Search:
    """Arcs win on evidence, or by explaining half the variance of visible bulges.

    The second test serves where strong contrasts fit the priors badly under either model.
    """
    if arcs is None:
        return straight
    slack = [Spread.BULGE, Spread.POSITION]
    bulges, unexplained = (np.hypot(*search.deviations[slack]) for search in (straight, arcs))
    margin = (arcs.evidence - straight.evidence) / _TEMPERING
    if bulges > max(_VISIBLE, 2**0.5 * unexplained):
        margin = max(margin, 3)
    winner, loser = (arcs, straight) if margin > 0 else (straight, arcs)
    winner.doubt, winner.alternative = expit(-abs(margin)), loser.unknowns - winner.unknowns
    return winner


def _patch(supports: Supports, circles: Circles | None) -> tuple[Supports, Circles | None]:
    """The cells nearest to the middle of the largest piece."""
    tissue, pieces = supports.tissue, supports.cell_pieces
    middle = np.median(tissue.cell_centres[pieces == np.bincount(pieces).argmax()], axis=0)
    chosen = np.argsort(lengths(tissue.cell_centres - middle))[:_PATCH]
    patch = Supports(tissue.select(chosen), cropped=True)
    return patch, circles and circles.select(edges_of(tissue, chosen))
