"""Wavefront OBJ files. meshio refuses those with texture seams and misreads relative indices."""

from pathlib import Path

import numpy as np

from dec.arrays import Array
from dec.errors import InputError
from dec.io.text import read_text
from dec.topology.polygons import Polygons


def read_obj(file: Path) -> tuple[Array, Polygons, int]:
    """The points, the faces or else the segments of lines, and the dimension of those cells."""
    points: list[list[float]] = []
    cells: dict[str, list[list[int]]] = {"f": [], "l": []}
    carried, highest = "", (0, 0)
    for number, line in enumerate(read_text(file).split("\n"), start=1):
        line, carried = carried + line.partition("#")[0].rstrip(), ""
        if line.endswith("\\"):
            carried = line[:-1] + " "
            continue
        keyword, *words = line.split() or [""]
        try:
            if keyword == "v":
                x, y, z = map(float, [*words, "0"][:3])
                points.append([x, y, z])
            elif keyword in cells:
                cells[keyword].append([_vertex(word, len(points)) for word in words])
                highest = max(highest, (max(cells[keyword][-1], default=0), number))
        except ValueError as error:
            raise InputError(f"cannot read line {number}, {line.strip()!r}: {error}") from error
    segments = [run[i : i + 2] for run in cells["l"] for i in range(len(run) - 1)]
    if not points or not (cells["f"] or segments):
        raise InputError("the file has no cells: it needs `v` lines, and `f` or `l` lines")
    if highest[0] >= len(points):
        raise InputError(f"cannot read line {highest[1]}: there is no vertex {highest[0] + 1}")
    return np.array(points), Polygons.of(cells["f"] or segments), 2 if cells["f"] else 1


def _vertex(word: str, count: int) -> int:
    """The index in `vertex/texture/normal`, which counts from 1, or back from the latest."""
    index = int(word.partition("/")[0])
    if index == 0 or index < -count:
        raise ValueError(f"there is no vertex {index}")
    return index - 1 if index > 0 else count + index
