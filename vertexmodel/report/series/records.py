"""The work of one frame on a worker, and what is kept of it until all frames are done."""

import gc
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from dec import ConvergenceError, InputError
from vertexmodel.ensembles.frames import FrameSource, FrameStore, packed
from vertexmodel.io.document import Document
from vertexmodel.io.native import archive
from vertexmodel.report import tables
from vertexmodel.report.results import Results
from vertexmodel.report.series.recipes import Recipe
from vertexmodel.tissue.tissue import Tissue

_CELLS_WORTH_A_COLLECTION = 300


class Job(NamedTuple):
    """A frame to work on. `pixel_size` is that of the first frame, which all must share."""

    number: int
    frame: FrameSource
    recipe: Recipe
    pixel_size: tuple[float, float] | None
    paint: tuple[str, ...]


def work(job: Job) -> bytes | str:
    """The frame's record, or else why it failed."""
    try:
        document = job.frame.load(job.recipe.reading)
        _check_pixels(document.pixel_size, job.pixel_size)
        # A tissue and its operators refer to each other, so the last frame's may still be about.
        if len(document.tissue.cells) > _CELLS_WORTH_A_COLLECTION:
            gc.collect()
        return _record(job.recipe.results(document), job.paint)
    except Exception as error:  # whatever stops one frame must not cost the others
        return reason(error)


def reason(error: Exception) -> str:
    """An error in words."""
    if isinstance(error, OSError) and error.filename:
        return f"{Path(error.filename).name}: {error.strerror}"
    expected = isinstance(error, InputError | ConvergenceError)
    return str(error) if expected else f"{type(error).__name__}: {error}"


def _check_pixels(size: tuple[float, float] | None, first: tuple[float, float] | None) -> None:
    if size == first or (size and first and np.allclose(size, first, rtol=1e-4, atol=0)):
        return
    own, shared = ("{:g} × {:g} µm".format(*x) if x else "of unknown size" for x in (size, first))
    raise InputError(
        f"its pixels are {own} and the first frame's {shared}, so they cannot share one scale; "
        "--pixel-size overrides both"
    )


def _record(results: Results, paint: tuple[str, ...]) -> bytes:
    with TemporaryDirectory() as scratch:
        results.save(path := Path(scratch) / "tissue.npz")
        native = np.frombuffer(path.read_bytes(), np.uint8)
    cells, tissue, source = results.tables["cells"], results.tissue, results.source
    tables.check_paintable(paint, source)
    groups = {
        **results.tables,
        "painted": {x: tables.painted(cells, x, tissue, source) for x in paint if x in cells},
        "tissue": archive.to_arrays(Document(tissue)),
        "native": {"file": native},
        "text": {"summary": np.array(json.dumps(results.summary))},
    }
    return packed({f"{group}.{k}": x for group, part in groups.items() for k, x in part.items()})


def summary_of(store: FrameStore, number: int) -> dict[str, Any]:
    """A stored frame's summary."""
    return dict(json.loads(str(store.get(number, "text")["summary"])))


def tissue_of(store: FrameStore, number: int) -> Tissue:
    """A stored frame's tissue."""
    return archive.from_arrays(store.get(number, "tissue")).tissue


def row_of(summary: dict[str, Any]) -> dict[str, Any]:
    """The single numbers of a summary, as a row of `frames.csv`."""
    left_out = ("title", "version", "seed", "boundary")
    row = {
        name: int(value) if isinstance(value, bool) else value
        for name, value in summary.items()
        if isinstance(value, int | float | str) and name not in left_out
    }
    for name in ("mean_stress", "mean_stress_sd"):
        if name in summary:
            (xx, xy), (_, yy) = summary[name]
            for axes, value in {"xx": xx, "xy": xy, "yy": yy}.items():
                row[name.replace("stress", f"stress_{axes}")] = value
    return row
