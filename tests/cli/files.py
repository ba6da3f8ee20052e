"""Small images for the commands to read, and readers of what they write."""

import json
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree


def mosaic(stretch=1.0, side=6, width=20, seed=0):
    """Labels 10, 13, 16 … of a jittered honeycomb, stretched along x."""
    rows, columns = np.mgrid[:side, :side].reshape(2, -1)
    sites = width * np.c_[columns + 0.25 + rows % 2 / 2, rows + 0.5]
    sites += np.random.default_rng(seed).uniform(-0.15, 0.15, sites.shape) * width
    pixels = (np.indices((side * width,) * 2).T - side * width / 2) / [stretch, 1]
    return (10 + 3 * KDTree(sites - side * width / 2).query(pixels)[1]).astype(np.uint16)


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def summary(folder="out"):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


def figures(folder="out"):
    return {path.stem for path in Path(folder, "figures").iterdir()}
