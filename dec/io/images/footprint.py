"""The peak memory of tracing an image, from measurement, so that one too large is refused early."""

import math

from dec.io.limits import require_memory

# Bytes for each pixel, and for each side between two pixels as it is told apart and as traced.
_PIXEL, _CHANGE, _TRACED_SIDE = 34, 40, 520


def check_pixels(plane: tuple[int, ...], itemsize: int) -> None:
    """Refuse by the shape and type of a frame, before it is read."""
    rows, columns, *channels = plane
    copies = 5 * math.prod(channels) if channels else 2
    need = rows * columns * (_PIXEL + copies * itemsize)
    require_memory(need, f"its {columns:,} × {rows:,} pixels")


def check_changes(pixels: int, changes: int) -> None:
    """Refuse by how often the value changes from pixel to pixel, before patches are counted."""
    require_memory(_PIXEL * pixels + _CHANGE * changes, f"its {changes:,} changes of value")


def check_boundaries(pixels: int, sides: int) -> None:
    """Refuse by the length of the cells' boundaries, before they are traced."""
    need = _PIXEL * pixels // 2 + _TRACED_SIDE * sides
    require_memory(need, f"its {sides:,} pixels of boundary")
