"""Kernels that find where moving the vertices would spoil a tiling. Points are complex numbers.

They keep a little more clearance than `validation` asks for, so what they pass is valid.
"""

import numpy as np

from dec.arrays import Array
from dec.compilation import compiled

_LEAST_ANGLE = 1e-6


@compiled()
def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@compiled()
def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@compiled()
def _nearest(vector: complex, periods: tuple[complex, complex]) -> complex:
    """The shortest image of `vector` under two periods, which are zero in the open plane."""
    first, second = periods
    if first == 0:
        return vector
    area = _cross(first, second)
    m, n = np.rint(_cross(vector, second) / area), np.rint(_cross(first, vector) / area)
    return complex(vector - m * first - n * second)


@compiled()
def _grazes(point: complex, tail: complex, head: complex) -> bool:
    """Whether `point` lies on a segment, to within a tiny angle as seen from either end."""
    side = head - tail
    ahead, behind = _dot(head - point, side), _dot(point - tail, side)
    aside = abs(_cross(side, point - tail))
    return min(ahead, behind) > 0 and aside < _LEAST_ANGLE * max(ahead, behind)


@compiled()
def _meet(a: complex, b: complex, c: complex, d: complex) -> bool:
    """Whether the segments ab and cd cross, or an end of one grazes the other."""
    first, second = b - a, d - c
    return (
        _cross(first, c - a) * _cross(first, d - a) < 0
        and _cross(second, a - c) * _cross(second, b - c) < 0
        and min(max(_dot(c - a, first), _dot(d - a, first)), _dot(first, first))
        >= max(min(_dot(c - a, first), _dot(d - a, first)), 0.0)
    ) or (_grazes(a, c, d) or _grazes(b, c, d) or _grazes(c, a, b) or _grazes(d, a, b))


@compiled()
def _is_proper(outline: Array, size: int) -> bool:
    """Whether `outline[: size + 1]`, which ends where it starts, is simple and anticlockwise."""
    centre = 0j
    for k in range(size):
        centre += outline[k]
    centre *= 1 / size
    area = extent = 0.0
    turns, is_star = 0, True
    for k in range(size):
        spoke, following = outline[k] - centre, outline[k + 1] - centre
        wedge, side = _cross(spoke, following), following - spoke
        if side == 0:
            return False
        area += wedge
        extent += _dot(side, side)
        is_star &= wedge > _LEAST_ANGLE * _dot(side, side)
        turns += (spoke.imag > 0) & (following.imag <= 0)
    if not area > 1e-10 * extent:
        return False
    if not is_star or turns != 1:
        for j in range(size):
            for k in range(j):
                if _meet(outline[j], outline[j + 1], outline[k], outline[k + 1]):
                    return False
    return True


@compiled()
def survey_cells(
    before: Array,
    after: Array,
    starts: Array,
    sizes: Array,
    corners: Array,
    periods: tuple[complex, complex],
    short: float,
) -> tuple[Array, Array, float]:
    """Compare the cells at two sets of positions.

    Return the cells that end up spoilt; the (tail, head) of each side that ends up shorter than
    `short` or reversed; and the largest change in any side.
    """
    spoilt, n_spoilt = np.empty(len(sizes), np.intp), 0
    sides, n_sides = np.empty((len(corners), 2), np.intp), 0
    outline, change = np.empty(len(corners) + 1, np.complex128), 0.0
    outline[0] = 0
    for cell in range(len(sizes)):
        start, size = starts[cell], sizes[cell]
        tail, point, unwrapped = corners[start + size - 1], 0j, 0j
        for k in range(size):
            head = corners[start + k]
            raw = after[head] - after[tail]
            side = _nearest(raw, periods)
            shift = raw - (before[head] - before[tail])
            change = max(change, _dot(shift, shift))
            if _dot(side, side) < short * short or _dot(side, side - shift) <= 0:
                sides[n_sides, 0], sides[n_sides, 1] = tail, head
                n_sides += 1
            point += side
            unwrapped += side - raw
            outline[k + 1], tail = point, head
        outline[size] = 0
        is_closed = _dot(unwrapped, unwrapped) <= _dot(periods[0], periods[0]) / 4
        if not (is_closed and _is_proper(outline, size)):
            spoilt[n_spoilt] = cell
            n_spoilt += 1
    return spoilt[:n_spoilt], sides[:n_sides], np.sqrt(change)


@compiled()
def _folded(
    a: int, b: int, c: int, before: Array, after: Array, periods: tuple[complex, complex]
) -> bool:
    """Whether the sides ab and bc have swung into or through each other."""
    u, v = _nearest(before[a] - before[b], periods), _nearest(before[c] - before[b], periods)
    x, y = _nearest(after[a] - after[b], periods), _nearest(after[c] - after[b], periods)
    is_sharp = _dot(u, v) > 0 and _dot(x, y) > 0
    return (is_sharp and _cross(u, v) * _cross(x, y) < 0) or _grazes(x, 0j, y) or _grazes(y, 0j, x)


@compiled()
def colliding_sides(
    sides: Array,
    heights: Array,
    period: float,
    before: Array,
    after: Array,
    periods: tuple[complex, complex],
) -> Array:
    """Pairs of (tail, head) sides that meet as the vertices move, as rows of their four vertices.

    The sides are sorted by the `heights` of their tails, which repeat with `period`, so each is
    compared with only a few that follow it.
    """
    count, longest = len(sides), 0.0
    vectors = np.empty(count, np.complex128)
    for i in range(count):
        vectors[i] = _nearest(after[sides[i, 1]] - after[sides[i, 0]], periods)
        longest = max(longest, _dot(vectors[i], vectors[i]))
    pairs, found, reach = np.empty((count, 4), np.intp), 0, 2.01 * np.sqrt(longest)
    for i in range(count):
        a, b = sides[i, 0], sides[i, 1]
        for ahead in range(i + 1, i + count):
            j, lap = (ahead, 0.0) if ahead < count else (ahead - count, period)
            if heights[j] + lap - heights[i] > reach:
                break
            c, d = sides[j, 0], sides[j, 1]
            gap = _nearest(after[c] - after[a], periods)
            if _dot(gap, gap) > reach * reach or a == c or b == d:
                continue
            if b == c:
                collide = _folded(a, b, d, before, after, periods)
            elif d == a:
                collide = _folded(c, d, b, before, after, periods)
            else:
                collide = _meet(0j, vectors[i], gap, gap + vectors[j])
            if collide:
                pairs[found, 0], pairs[found, 1], pairs[found, 2], pairs[found, 3] = a, b, c, d
                found += 1
                break
    return pairs[:found]
