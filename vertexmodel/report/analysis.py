"""The main job: from a tissue and a model to a folder of tables, figures and a report."""

import csv
import json
import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from dec.arrays import Array
from vertexmodel.errors import FileFormatError
from vertexmodel.io.document import Document
from vertexmodel.io.files import write
from vertexmodel.mechanics.measures.fields import Fields, all_fields, scalar_columns
from vertexmodel.mechanics.measures.summary import summarise
from vertexmodel.mechanics.model import Model
from vertexmodel.mechanics.state import REST_TOLERANCE, Mechanics
from vertexmodel.report import page
from vertexmodel.tissue.tissue import Tissue

if TYPE_CHECKING:
    from vertexmodel.report.drawing.figures import Captioned

_FILES = ("cells.csv", "edges.csv", "vertices.csv", "tissue.npz", "summary.json", "report.html")
_FIGURES = (
    "tracing",
    "geometry",
    "stress",
    "force-network",
    "divergences-and-curls",
    "affine-couple",
    "eight-potentials",
    "harmonic-field",
    "eigenmodes",
    "potentials-and-spectra",
    "montage",
    "asymmetry",
)


def analyse(
    tissue: Tissue,
    model: Model,
    out: str | os.PathLike[str],
    *,
    boundary: str = "absolute",
    tol: float = REST_TOLERANCE,
    title: str = "Tissue analysis",
    source: Document | None = None,
    montage: Sequence[Tissue] = (),
    figures: bool = True,
    overwrite: bool = False,
    progress: Callable[[str], None] | None = None,
) -> dict[str, Any]:
    """Write tables, figures, `summary.json` and `report.html` into `out`, and return the summary.

    What needs equilibrium, or a metric that the tissue lacks, is left out and listed under
    "not_computed".

    Parameters
    ----------
    boundary
        The boundary choice of the potentials in the tables.
    tol
        The largest net force component to accept as rest.
    source
        What `load` returned, for its notes, seed and image.
    montage
        Up to 12 tissues at rest under the same model, whose Airy functions are compared.
    overwrite
        Replace an earlier analysis in `out`; otherwise finding one raises `FileExistsError`.
    progress
        Called with a few words as each stage starts.
    """
    folder, tell = Path(out), progress or (lambda stage: None)
    check_vacant(folder, overwrite)
    source = source or Document(tissue)
    tell("stresses and potentials")
    state = Mechanics(tissue, model, tol=tol)
    fields = all_fields(state, boundary)
    summary = {
        "title": title,
        "seed": None if source.seed is None else int(source.seed),
        "boundary": boundary,
        **summarise(state, fields),
    }
    pictures = []
    for name, draw in _drawings(state, fields, source, montage) if figures else ():
        tell(f"figure: {name}")
        with fields.unless_undefined(f"the {name} figure"):
            pictures.append(_picture(name, draw(), y_down=source.image is not None))
    summary |= {"notes": list(source.notes), "not_computed": fields.missing}

    tell("writing files")
    folder.mkdir(parents=True, exist_ok=True)
    # An earlier analysis gives way only when the new one is complete.
    with TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
        _write_results(Path(scratch), tissue, model, fields, summary, pictures)
        for name in _result_names():
            if (Path(scratch) / name).exists():
                (folder / name).parent.mkdir(exist_ok=True)
                (Path(scratch) / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
    return summary


def _result_names() -> list[str]:
    return [*(f"figures/{name}.png" for name in _FIGURES), *_FILES]


def check_vacant(folder: Path, overwrite: bool) -> None:
    """Raise unless an analysis can be written into `folder` without losing anything."""
    for path in (folder, *folder.parents):
        if path.exists() and not path.is_dir():
            raise FileExistsError(f"{path} is a file, but an analysis needs a folder")
    found = [name for name in _result_names() if (folder / name).exists()]
    if found and not overwrite:
        raise FileExistsError(f"{folder} already holds {found[-1]}; use --overwrite to replace it")


def _drawings(
    state: Mechanics, fields: Fields, source: Document, montage: Sequence[Tissue]
) -> Iterator[tuple[str, Callable[[], "Captioned"]]]:
    from vertexmodel.report.drawing import figures, spectral_figures

    tissue, found = state.tissue, fields.potentials
    if source.image is not None:
        yield "tracing", partial(figures.tracing, source)
    yield "geometry", partial(figures.geometry, tissue)
    yield "stress", partial(figures.cell_stress, state)
    if "force_potential" in fields.edges:
        yield "force-network", partial(figures.force_network, state)
    if "junction_couple" in fields.vertices:
        yield "divergences-and-curls", partial(figures.divergences_and_curls, state)
    else:
        yield "affine-couple", partial(figures.affine_couple, state)
    if found:
        yield "eight-potentials", partial(spectral_figures.eight_potentials, *found.values())
    if found and tissue.complex.betti()[1]:
        yield "harmonic-field", partial(spectral_figures.harmonic_field, found["primal"])
    yield "eigenmodes", partial(spectral_figures.eigenmodes, tissue)
    if found:
        yield "potentials-and-spectra", partial(spectral_figures.potentials_with_spectra, state)
    if montage:
        states = [Mechanics(other, state.model, tol=state.tol) for other in montage]
        yield "montage", partial(spectral_figures.montage, states)
    yield "asymmetry", partial(figures.asymmetry, tissue)


def _picture(name: str, drawn: "Captioned", y_down: bool) -> page.Picture:
    from vertexmodel.report.drawing.style import MAP

    for ax in drawn.figure.axes:
        if y_down and ax.get_gid() == MAP:
            ax.yaxis.set_inverted(True)
    png = BytesIO()
    drawn.figure.savefig(png, format="png", dpi=160, bbox_inches="tight", pad_inches=0.08)
    return page.Picture(name, drawn.title, drawn.caption, png.getvalue())


def _write_results(
    folder: Path,
    tissue: Tissue,
    model: Model,
    fields: Fields,
    summary: dict[str, Any],
    pictures: Sequence[page.Picture],
) -> None:
    try:
        write(folder / "tissue.npz", tissue, model, seed=summary["seed"])
    except FileFormatError as error:
        summary["notes"].append(f"tissue.npz holds no model: {error}")
        write(folder / "tissue.npz", tissue, seed=summary["seed"])
    _write_table(folder / "cells.csv", "cell", fields.cells)
    _write_table(folder / "edges.csv", "edge", fields.edges)
    _write_table(folder / "vertices.csv", "vertex", fields.vertices)
    (folder / "figures").mkdir()
    for picture in pictures:
        (folder / "figures" / f"{picture.name}.png").write_bytes(picture.png)
    text = json.dumps(summary, indent=2, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")
    (folder / "report.html").write_text(page.render(summary, pictures), "utf-8", errors="replace")


def _write_table(path: Path, index_name: str, arrays: dict[str, Array]) -> None:
    columns = scalar_columns(arrays)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([index_name, *columns])
        values = [column.tolist() for column in columns.values()]
        writer.writerows(zip(range(len(values[0])), *values, strict=True))
