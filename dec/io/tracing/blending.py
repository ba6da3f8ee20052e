"""Signs in the pixels that labels were blended, by lossy compression or by smooth resizing."""

import numpy as np

from dec.arrays import Array

# In pixels: how far to look round a crumb, the area of a sure patch, and the side of a flat one.
_REACH, _SOLID, _BLOCK = 3, 30, 4
_MOST_SAMPLED = 20_000


def has_blended_borders(values: Array, patches: Array) -> bool:
    """Whether the borders of patches are strewn with crumbs whose value no patch nearby has.

    The crumbs of a ragged border have a neighbour's label, those of a line share one value, and
    specks lie alone.
    """
    areas = np.bincount(patches.ravel())
    is_crumb = areas < 4
    # Labels of a few pixels each are crumbs too, but then nothing else is larger.
    if areas[is_crumb].sum() < 50 or areas[areas > _SOLID].sum() < values.size / 5:
        return False
    crumbs = np.flatnonzero(is_crumb[patches])
    step = len(crumbs) // _MOST_SAMPLED + 1
    rows, columns = np.divmod(crumbs[::step], values.shape[1])
    own, offsets = values[rows, columns], np.arange(-_REACH, _REACH + 1)
    around = (
        np.clip(rows[:, None, None] + offsets[:, None], 0, values.shape[0] - 1),
        np.clip(columns[:, None, None] + offsets, 0, values.shape[1] - 1),
    )
    nearby = patches[around]
    has_kin = ((values[around] == own[:, None, None]) & (areas[nearby] > _SOLID)).any(axis=(1, 2))
    others = is_crumb[nearby] & (nearby != patches[rows, columns][:, None, None])
    is_stranger = ~has_kin & (others.sum(axis=(1, 2)) > 1)
    strangers = np.sort(np.unique(own[is_stranger], return_counts=True)[1])[:-1].sum()
    border = np.count_nonzero(patches[1:] != patches[:-1])
    border += np.count_nonzero(patches[:, 1:] != patches[:, :-1])
    return bool(step * strangers > 0.08 * border)


def has_flat_midtones(brightness: Array, dark: float, light: float) -> bool:
    """Whether there are flat patches of several greys. Smoothed lines have those only on slopes."""
    rows, columns = (size // _BLOCK for size in brightness.shape)
    blocks = brightness[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, _BLOCK)
    low, high = (
        (extreme.astype(np.float32) - dark) / (light - dark)
        for extreme in (blocks.min(axis=1).min(axis=2), blocks.max(axis=1).max(axis=2))
    )
    levels = np.histogram(low[high - low < 0.04], bins=14, range=(0.15, 0.85))[0]
    return bool(np.count_nonzero(levels > max(8, 0.003 * low.size)) > 3)
