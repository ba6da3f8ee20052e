"""From inferred forces to a folder of tables, figures and a report."""

import os
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dec import InputError
from dec.arrays import Array
from dec.errors import require_type
from vertexmodel.inference.pooling import varies
from vertexmodel.inference.result import Inference
from vertexmodel.inference.tables import inferred_fields
from vertexmodel.io.companion_images import Companion, read_companion_image, refuse_segmentation
from vertexmodel.io.document import Document
from vertexmodel.io.files import write
from vertexmodel.mechanics.measures.fields import Fields, all_fields
from vertexmodel.mechanics.measures.summary import summarise
from vertexmodel.report import page
from vertexmodel.report.explorer.markup import too_large
from vertexmodel.report.folder import REGIONS
from vertexmodel.report.inferred import words
from vertexmodel.report.inferred.measures import bulge_pairs, measures
from vertexmodel.report.inferred.regions import region_rows, regions_of_cells
from vertexmodel.report.inferred.verdict import findings, verdict
from vertexmodel.report.results import Drawings, Outputs, Results, Stages
from vertexmodel.report.units import Units

# These entries of a model's summary would count the loads that the data do not determine.
_FROM_THE_PRIOR_TOO = (
    "model",
    "mean_effective_pressure",
    "couple_rms_rim",
    "affine_couple_rms_interior",
    "affine_couple_correlation",
)


def report_inference(
    found: Inference,
    out: str | os.PathLike[str],
    *,
    source: Document | None = None,
    unit: str | None = None,
    regions: Companion | None = None,
    intensity: Companion | None = None,
    intensity_channel: int | None = None,
    title: str = "Inferred forces",
    figures: bool = True,
    figure_format: str = "png",
    paint: Iterable[str] = (),
    overwrite: bool = False,
    progress: Stages | None = None,
) -> dict[str, Any]:
    """Write what `vertexmodel infer` writes: tables, figures, a summary and `report.html`.

    Parameters
    ----------
    found
        What `infer` returned.
    out
        The folder, which is made if need be.
    source
        What `load` returned and `infer` was given. It supplies the image and the size of a pixel.
    unit
        The name of the unit of the tension that `infer` was given, such as "nN".
    regions
        A label image or ImageJ's ROIs on the pixels of `source`, as a path or an array.
        `regions.csv` then has the mean forces in each region and on each boundary between two.
    intensity, intensity_channel
        A micrograph on those pixels, such as one of myosin, and which channel of it to take. The
        tables get its means along edges and in cells, and the summary its effect on tension.
    title, figures, figure_format, paint, overwrite, progress
        As for `analyse`.

    Returns
    -------
    dict
        What `summary.json` holds: counts, spreads with their typical errors, and notes.
    """
    require_type(found, Inference, "call infer first")
    outputs = Outputs(figures, figure_format, paint, overwrite)
    outputs.check(Path(out), more=[REGIONS] * (regions is not None))
    source = source or Document(found.measured)
    images = Images.read(source, regions, intensity, intensity_channel)
    results = InferredForces(found, source, unit, title, images)
    return results.write(Path(out), outputs, progress)


class Images(NamedTuple):
    """Further images on the pixels of a segmentation."""

    regions: Array | None = None
    intensity: Array | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def read(
        cls,
        source: Document,
        regions: Companion | None,
        intensity: Companion | None,
        channel: int | None,
    ) -> "Images":
        """Those of the source's own frame."""
        if channel is not None and intensity is None:
            raise InputError("intensity_channel= needs intensity=, the image that has the channel")
        notes: list[str] = []
        read = partial(read_companion_image, document=source, notes=notes)
        marks = None if regions is None else read(regions, what="image of regions", labels=True)
        if intensity is None:
            return cls(marks, None, tuple(notes))
        stain = read(intensity, what="intensity image", channel=channel)
        refuse_segmentation(stain, source, "intensity image")
        return cls(marks, stain, tuple(notes))


class InferredForces(Results):
    """The results of an inference. Its tables hold only what has a standard deviation."""

    def __init__(
        self, found: Inference, source: Document, unit: str | None, title: str, images: Images
    ) -> None:
        # Inference may have left cells out, so it is enough that the source has every vertex.
        kept, given = (tissue.vertices @ [1, 1j] for tissue in (found.measured, source.tissue))
        if source.image is not None and not np.isin(kept, given).all():
            raise InputError("source must be the document that the forces were inferred from")
        state, numbers = found.mechanics, measures(found)
        self._found, self._units = found, Units.of(source, numbers["mean_tension"], unit)
        factor = None if source.pixel_size is None else self._units.factor
        fields = inferred_fields(found, factor)
        summary = {"title": title, **summarise(state, all_fields(state)), **numbers}
        summary |= {"units": self._units._asdict(), "notes": (*found.notes, *images.notes)}
        for name in _FROM_THE_PRIOR_TOO:
            summary.pop(name, None)
        if state.tissue is not found.tissue:
            summary["identities"] = []  # they hold in one plane
        if images.intensity is not None:
            self.micrograph = images.intensity
            summary |= _add_intensity(fields, found, source, images.intensity)
        if images.regions is not None:
            fields.cells["region"], notes = regions_of_cells(images.regions, source, found.tissue)
            summary["notes"] += tuple(notes)
            summary["regions"] = region_rows(found, fields.cells["region"], factor)
        super().__init__(found.tissue, source, fields, summary)
        if found.heights is not None and source.pixel_size is not None:
            _measure_microns_on_surface(fields, source.pixel_size[0] / source.scale)
        self.summary["verdict"] = [*verdict(self.summary), *findings(self.summary)]

    def save(self, path: Path) -> None:
        write(path, self._found)

    def drawings(self) -> Drawings:
        from vertexmodel.report.drawing import figures, inferred_figures

        scene = inferred_figures.Scene(self._found, self.source, self._units)
        yield "tensions", partial(inferred_figures.tensions, scene)
        yield "pressures", partial(inferred_figures.pressures, scene)
        yield "stress", partial(inferred_figures.stress, scene)
        if "junction_couple" in self.fields.vertices:
            yield "couples", partial(inferred_figures.couples, scene)
        if "airy_dual" in self.fields.cells:
            yield "eight-potentials", partial(inferred_figures.potentials, scene)
        yield "junction-moves", partial(inferred_figures.junction_moves, scene)
        if self.summary["bulge_correlation"] is not None:
            pairs, title = bulge_pairs(self._found), words.correlations(self.summary)
            yield "bulge-check", partial(inferred_figures.bulge_check, pairs, title)
        if self.source.image is not None:
            yield "tracing", partial(figures.tracing, self.source)

    def html(self, pictures: list[page.Section]) -> Iterator[str]:
        summary = self.summary
        opening = [
            *map(page.paragraph, summary["verdict"]),
            page.aside("Take care", words.cautions(summary)),
        ]
        sections = [
            *words.regions(summary),
            page.Section("notes", "Notes", page.bullets(summary["notes"])),
            page.Section(
                "numbers",
                "In numbers",
                page.paragraph(words.unit_words(summary)) + page.table(words.facts(summary)),
            ),
            page.Section(
                "assumptions", "What is assumed", page.bullets(words.assumptions(summary))
            ),
        ]
        if too_large([len(self.tissue.cells)]):
            sections = [*pictures, *sections]
        else:  # the map shows much of what the pictures do
            sections += [picture._replace(folded=True) for picture in pictures]
        return self.page_with_map(
            opening, sections + [page.identities(summary)] * bool(summary["identities"])
        )


def _add_intensity(
    fields: Fields, found: Inference, source: Document, image: Array
) -> dict[str, Any]:
    """Add the image's means to the tables, and return its effect on tension for the summary."""
    fields.cells["intensity"] = source.in_cells(image, found.tissue)
    fields.edges["intensity"] = along = source.along_edges(image, found.tissue)
    # An edge of a hole has the membrane of one cell, and may be dimmer for that alone.
    along = np.where(found.tissue.rim_edges, np.nan, along)
    used = along[np.isfinite(along + found.edge_tension)]
    if not varies(used):
        fields.missing["the effect of intensity"] = "it does not differ between inner edges"
        return {}
    value, sd = found.effect(along)
    return {"intensity_effect": value, "intensity_effect_sd": sd, "intensity_spread": used.std()}


def _measure_microns_on_surface(fields: Fields, microns: float) -> None:
    """Columns in pixels stay those of the image, where they can be checked."""
    cells, edges = fields.cells, fields.edges
    cells["area_um2"], cells["perimeter_um"] = (
        microns**2 * cells["area"],
        microns * cells["perimeter"],
    )
    cells["projected_area_um2"] = microns**2 * cells["projected_area"]
    edges["length_um"] = microns * edges["length"]
    for table in (cells, edges, fields.vertices):
        table["z_um"] = microns * table["z"]
