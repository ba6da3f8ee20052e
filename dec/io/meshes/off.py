"""OFF files, of which meshio reads only those of triangles."""

from pathlib import Path

import numpy as np

from dec.arrays import Array
from dec.errors import InputError
from dec.io.text import read_text
from dec.topology.polygons import Polygons


def read_off(file: Path) -> tuple[Array, Polygons, int]:
    """The points, the faces and their dimension. Colours and normals are skipped."""
    lines = (line.partition("#")[0].split() for line in read_text(file).split("\n"))
    rows = [(number, words) for number, words in enumerate(lines, start=1) if words]
    if not rows or rows[0][1].pop(0) not in ("OFF", "COFF", "NOFF", "CNOFF"):
        raise InputError("an OFF file must start with OFF")
    rows = [row for row in rows if row[1]]
    number, points, faces = 1, [], []
    try:
        (number, counts), *rows = rows
        n_points, n_faces = map(int, counts[:2])
        if len(rows) != n_points + n_faces:
            raise ValueError(f"it promises {n_points + n_faces} more lines, not {len(rows)}")
        for number, words in rows[:n_points]:  # noqa: B007, the error names the line
            x, y, z = map(float, words[:3])
            points.append([x, y, z])
        for number, (size, *words) in rows[n_points:]:  # noqa: B007
            if not 0 <= int(size) <= len(words):
                raise ValueError(f"it promises {size} vertices")
            faces.append([int(word) for word in words[: int(size)]])
    except ValueError as error:
        raise InputError(f"cannot read line {number}: {error}") from error
    return np.array(points), Polygons.of(faces), 2
