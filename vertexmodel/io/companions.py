"""Formats that come as a pair of files."""

import os
from pathlib import Path

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


def cells_beside(path: Path) -> Path:
    """Where the cell list of a vertex table is, unless it is named."""
    return path.with_stem(f"{path.stem}_cells")


def edges_beside(path: Path) -> Path:
    """Where the edges go when a tissue is written for ParaView."""
    return path.with_stem(f"{path.stem}_edges")


def with_companion(path: Path, cells: str | os.PathLike[str] | None = None) -> list[Path]:
    """`path`, and the other half of a format that comes as a pair of files."""
    suffix = path.suffix.lower()
    if cells is not None:
        return [path, Path(cells)]
    if suffix in (".node", ".cell"):
        return [path, path.with_suffix(".cell" if suffix == ".node" else ".node")]
    if suffix in (*TABLE_SUFFIXES, ".dat"):
        return [path, cells_beside(path)]
    return [path, edges_beside(path)] if suffix == ".vtu" else [path]
