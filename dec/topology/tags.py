"""Names for sets of cells, such as the physical groups of a Gmsh file."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dec.arrays import Array
from dec.errors import InputError


class Tags(Mapping[str, tuple[int, Array]]):
    """For each name, a degree and the ascending indices of some cells of that degree.

    Names are text. A number stands for its digits, so `tags[3]` is `tags["3"]`.
    """

    def __init__(self, groups: Mapping[Any, tuple[int, Array]]) -> None:
        self._groups = {str(name): group for name, group in groups.items()}

    def __getitem__(self, name: str | int) -> tuple[int, Array]:
        return self._groups[str(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._groups)

    def __len__(self) -> int:
        return len(self._groups)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Tags):
            return NotImplemented
        return self.keys() == other.keys() and all(
            k == other[name][0] and np.array_equal(cells, other[name][1])
            for name, (k, cells) in self.items()
        )

    def __repr__(self) -> str:
        parts = (f"{name!r}: {len(cells)} of degree {k}" for name, (k, cells) in self.items())
        return f"<tags {', '.join(parts) or 'of no cells'}>"

    def require(self, name: str, degree: int = 0) -> tuple[int, Array]:
        """The group of that name, whose cells must be of `degree` or have faces of it."""
        if name not in self:
            known = f"the tags are {', '.join(map(repr, self))}" if self else "there are no tags"
            raise InputError(f"no cells are tagged {name!r}: {known}")
        if self[name][0] < degree:
            raise InputError(f"{name!r} tags {self[name][0]}-cells, not {degree}-cells")
        return self[name]


def tag_names(selection: Any) -> list[str]:
    """The names in a choice of cells; none if it is a mask or indices."""
    names = list(selection) if isinstance(selection, list | tuple | set) else [selection]
    return names if all(isinstance(name, str) for name in names) else []
