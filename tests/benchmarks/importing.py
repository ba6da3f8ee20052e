"""CPU time to import images and tables of growing size, against a peer in the same run.

python tests/benchmarks/importing.py [SIDE ...]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from skimage import measure, segmentation

import vertexmodel as vm


def timed(function, *arguments, **options):
    start = time.process_time()
    result = function(*arguments, **options)
    return time.process_time() - start, result


def bricks(side, size=32):
    """Labels in slanted, staggered rows, so that each cell has six neighbours."""
    row, column = np.ogrid[:side, :side]
    row, column = row.astype(np.int32), column.astype(np.int32)
    course = (row + column // 7) // size
    return 1 + course * (side // size + 2) + (column + course % 2 * size // 2) // size


def measured(labels):
    """The peer only finds each cell's area and perimeter, and builds no mesh."""
    return measure.regionprops_table(labels, properties=("area", "perimeter"))


def main(sides):
    vm.load(bricks(128)), measured(bricks(128))
    print("image     side      cells  seconds  ns/pixel  ratio to skimage regionprops")
    for side in sides:
        labels = bricks(side)
        peer, _ = timed(measured, labels)
        for name, image in ("labels", labels), ("outlines", segmentation.find_boundaries(labels)):
            seconds, document = timed(vm.load, image)
            row = f"{len(document.tissue.cells):9,} {seconds:8.2f} {1e9 * seconds / side**2:9.0f}"
            print(f"{name:8} {side:5}  {row} {seconds / peer:6.2f}")

    print("tables      cells  seconds  ratio to numpy.loadtxt and Tissue")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "a.csv"
        for columns in (100, 500):
            vm.write(path, vm.honeycomb(columns))
            peer, _ = timed(plainly_read, path)
            seconds, _ = timed(vm.load, path)
            print(f"{columns**2:17,} {seconds:8.2f} {seconds / peer:6.2f}")


def plainly_read(path):
    cells = np.loadtxt(path.with_name("a_cells.csv"), dtype=int, delimiter=",", skiprows=1)
    return vm.Tissue(np.loadtxt(path, delimiter=",", skiprows=1), cells[:, 1:])


if __name__ == "__main__":
    main([int(side) for side in sys.argv[1:]] or [1024, 2048, 4096])
