"""From a tissue and a model to a folder of tables, figures and a report."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from vertexmodel.errors import FileFormatError
from vertexmodel.io.document import Document
from vertexmodel.io.files import write
from vertexmodel.mechanics.measures.fields import all_fields
from vertexmodel.mechanics.measures.summary import summarise
from vertexmodel.mechanics.model import Model
from vertexmodel.mechanics.state import REST_TOLERANCE, Mechanics
from vertexmodel.report import page
from vertexmodel.report.relaxing import cell_moves
from vertexmodel.report.results import Drawings, Outputs, Results, Stages, check_room
from vertexmodel.tissue.tissue import Tissue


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
    figure_format: str = "png",
    paint: Iterable[str] = (),
    overwrite: bool = False,
    progress: Stages | None = None,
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
    figure_format
        "png", "pdf" or "svg", for the files in `figures/`.
    paint
        Columns of `cells.csv` to write to `painted/`, as images on the pixels of `source`.
    overwrite
        Replace an earlier analysis in `out`; otherwise finding one raises `FileExistsError`.
    progress
        Called with a few words as each stage starts.
    """
    outputs = Outputs(figures, figure_format, paint, overwrite)
    outputs.check(Path(out))
    if progress is not None:
        progress("stresses and potentials")
    state = Mechanics(tissue, model, tol=tol)
    results = Analysis(state, model, source or Document(tissue), boundary, title, montage)
    return results.write(Path(out), outputs, progress)


class Analysis(Results):
    """The results that a model gives a tissue."""

    def __init__(
        self,
        state: Mechanics,
        model: Model,
        source: Document,
        boundary: str,
        title: str,
        montage: Sequence[Tissue] = (),
    ) -> None:
        tissue = state.tissue
        check_room(tissue)
        self._state, self._model, self._montage = state, model, montage
        fields = all_fields(state, boundary)
        summary: dict[str, Any] = {"title": title, "seed": source.seed, "boundary": boundary}
        summary |= summarise(state, fields) | {"notes": source.notes}
        if not np.array_equal(tissue.vertices, source.tissue.vertices):
            moves = fields.cells["moved"] = cell_moves(source.tissue, tissue)
            if len(known := moves[~np.isnan(moves)]):
                summary |= {"median_cell_move": np.median(known), "largest_cell_move": known.max()}
        super().__init__(tissue, source, fields, summary)

    def save(self, path: Path) -> None:
        seed = self.summary["seed"]
        try:
            write(path, self.tissue, self._model, seed=seed)
        except FileFormatError as error:
            self.summary["notes"].append(f"the saved tissue holds no model: {error}")
            write(path, self.tissue, seed=seed)

    def drawings(self) -> Drawings:
        from vertexmodel.report.drawing import figures, spectral_figures

        state, fields, source, montage = self._state, self.fields, self.source, self._montage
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

    def html(self, pictures: list[page.Section]) -> str:
        summary = self.summary
        advice = (
            "This tissue is not at rest under the model, so it has no junction couples or "
            "potentials. The command “vertexmodel infer” finds the forces that hold it in its "
            "present shape, and gives them all with error bars."
        )
        opening = [
            page.table(_facts(summary)),
            "" if summary["at_rest"] else page.paragraph(advice),
            page.aside("Notes", summary["notes"]),
            page.aside("Not computed", page.not_computed(summary)),
        ]
        return page.render(summary, opening, [*pictures, page.identities(summary)])


def _facts(summary: dict[str, Any]) -> list[tuple[str, str]]:
    rest = "at rest" if summary["at_rest"] else "not at rest"
    facts = [
        ("Tissue", page.counts(summary) + (", periodic" if summary["box"] else "")),
        ("Betti numbers", ", ".join(map(str, summary["betti"]))),
        ("Model", page.model_words(summary["model"])),
        ("Largest net force", f"{summary['force_residual']:.2g} ({rest})"),
        ("Area", f"{summary['area']:.6g}"),
        ("Energy", f"{summary['energy']:.6g}"),
        ("Mean effective pressure", f"{summary['mean_effective_pressure']:.6g}"),
        ("Mean shear stress", f"{summary['mean_shear_stress']:.6g}"),
        *page.pixel_facts(summary),
    ]
    return facts + ([] if summary["seed"] is None else [("Seed", str(summary["seed"]))])
