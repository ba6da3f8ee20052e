"""Force inference from an image, with error bars, against forsys and as the tissue grows."""

import os
from functools import partial
from pathlib import Path

import tifffile

from tests.benchmarks.table import Row, Side
from tests.inference.truths import foam


def foam_of(cells):
    return {"labels": foam(max(6, round(cells**0.5 + 1.5)), 20)[0].astype("int32")}


def arcs_500():
    folder = Path(os.environ["DEC_TEST_DATA"], "inference", "arcs_500")
    return {"labels": tifffile.imread(folder / "labels_20.tif")}


def rows(size):
    if "DEC_TEST_DATA" in os.environ:
        ours, peer = (Side(module, "infer", arcs_500) for module in ("inference", "forsys"))
        yield Row("infer, `arcs_500` at 20 px", ours, peer, "forsys", 10)
    sides = {n: Side("inference", "infer", partial(foam_of, size(n))) for n in (500, 5000, 50_000)}
    for n in (500, 5000):
        yield Row(f"infer, {10 * n:,} cells", sides[10 * n], sides[n], f"{n:,} cells", 15, False)
