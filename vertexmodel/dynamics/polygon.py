"""Measures of one polygon, whose corners are complex numbers."""

from collections.abc import Iterator


def _wedges(outline: list[complex]) -> Iterator[tuple[complex, complex, float]]:
    """The ends of each side, and the area of the triangle that they make with the origin."""
    for a, b in zip(outline, outline[1:] + outline[:1], strict=True):
        yield a, b, (a.conjugate() * b).imag / 2


def area_and_perimeter(outline: list[complex]) -> tuple[float, float]:
    """The signed area and the length of an outline."""
    area = perimeter = 0.0
    for a, b, wedge in _wedges(outline):
        area += wedge
        perimeter += abs(b - a)
    return area, perimeter


def centroid_and_elongation(outline: list[complex]) -> tuple[complex, complex]:
    """The mean of z over the area, and that of (z − centroid)² divided by the area.

    The second has twice the angle of the long axis, and vanishes for a regular polygon.
    """
    area, first, second = 0.0, 0j, 0j
    for a, b, wedge in _wedges(outline):
        area += wedge
        first += wedge * (a + b) / 3
        second += wedge * (a * a + a * b + b * b) / 6
    centroid = first / area
    return centroid, (second / area - centroid * centroid) / area
