"""Tensions and pressures by forsys, which reads outlines that are one pixel wide."""

import tempfile
from pathlib import Path

import forsys
import numpy as np
import tifffile
from skimage.morphology import skeletonize
from skimage.segmentation import find_boundaries


def infer(clock, labels):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "outlines.tif")
        tifffile.imwrite(path, 255 * skeletonize(find_boundaries(labels)).astype(np.uint8))
        with clock:
            lattice = forsys.skeleton.Skeleton(str(path)).create_lattice()
            # Its merging of short edges fails on this image.
            mesh = forsys.virtual_edges.generate_mesh(*lattice, ne=6, replace_short_edges=False)
            solver = forsys.ForSys({0: forsys.frames.Frame(0, *mesh[:3])})
            solver.build_force_matrix()
            solver.solve_stress()
            solver.build_pressure_matrix()
            solver.solve_pressure(method="lagrange_pressure")
    return len(solver.forces[0])
