"""Tensions by forsys, which reads outlines that are one pixel wide."""

import tempfile
from pathlib import Path

import forsys
import numpy as np
import tifffile
from skimage.morphology import skeletonize


def infer(clock, labels):
    lines = (labels != np.roll(labels, -1, axis=0)) | (labels != np.roll(labels, -1, axis=1))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "outlines.tif")
        tifffile.imwrite(path, 255 * skeletonize(lines).astype(np.uint8))
        with clock:
            lattice = forsys.skeleton.Skeleton(str(path)).create_lattice()
            # Its merging of short edges raises on this image, and so do its pressures.
            mesh = forsys.virtual_edges.generate_mesh(*lattice, ne=6, replace_short_edges=False)
            solver = forsys.ForSys({0: forsys.frames.Frame(0, *mesh[:3])})
            solver.build_force_matrix()
            solver.solve_stress()
    return len(solver.forces[0])
