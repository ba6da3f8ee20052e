"""Formats that come as a pair of files."""

import os
from pathlib import Path


def with_companion(path: Path, cells: str | os.PathLike[str] | None = None) -> list[Path]:
    """`path`, and the other half of a format that comes as a pair of files."""
    suffix = path.suffix.lower()
    if cells is not None:
        return [path, Path(cells)]
    if suffix in (".node", ".cell"):
        return [path, path.with_suffix(".cell" if suffix == ".node" else ".node")]
    if suffix in (".csv", ".tsv", ".txt", ".dat"):
        return [path, path.with_stem(f"{path.stem}_cells")]
    return [path]
