"""The largest inputs that are read. Declared sizes are checked before anything is allocated."""

from vertexmodel.errors import FileFormatError

LIMITS = {"pixels": 32_768**2, "cells": 20_000_000, "vertices": 60_000_000, "bytes": 8 * 2**30}


def check_limit(count: int, unit: str) -> None:
    """Refuse more pixels, cells, vertices or decompressed bytes than `LIMITS` allows."""
    if count > LIMITS[unit]:
        raise FileFormatError(f"{count:,} {unit} are more than the limit of {LIMITS[unit]:,}")
