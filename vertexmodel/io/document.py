"""All that a file can hold."""

from dataclasses import dataclass

from dec.arrays import Array
from dec.geometry.plane.samples import EdgeSamples
from vertexmodel.mechanics.model import Model
from vertexmodel.tissue.tissue import Tissue


@dataclass(frozen=True, eq=False)
class Document:
    """A tissue, with the model and seed if the file has them.

    `notes` tell what the reader dropped, repaired or assumed. `image` is the picture that the
    tissue was traced from, if any, with pixel (row, column) at (x, y) = `scale` · (column, row).
    `samples` are the points along each edge, where the source has more than its ends.
    """

    tissue: Tissue
    model: Model | None = None
    seed: int | None = None
    notes: tuple[str, ...] = ()
    image: Array | None = None
    scale: float = 1.0
    samples: EdgeSamples | None = None

    @property
    def bulges(self) -> Array | None:
        """How far each edge bows to its left, as a share of its length, if the source shows it."""
        return None if self.samples is None else self.samples.bulges(len(self.tissue.edges))
