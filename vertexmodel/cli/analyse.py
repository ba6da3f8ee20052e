"""`vertexmodel analyse`."""

from dataclasses import replace
from typing import Annotated

from typer import Option

from vertexmodel.cli import options, outputs
from vertexmodel.cli.console import progress


def analyse(
    file: options.Source,
    out: options.ReportOut = None,
    cells: options.CellList = None,
    scale: options.Scale = None,
    box: options.Box = None,
    frame: options.Frame = None,
    kind: options.Kind = None,
    keep_cut: options.KeepCut = False,
    law: options.LawName = None,
    gamma: options.Gamma = None,
    l0: options.L0 = None,
    p_ext: options.PExt = None,
    relax: Annotated[bool, Option("--relax", help="Bring the tissue to rest first.")] = False,
    tol: options.Tol = 1e-10,
    boundary: options.Boundary = options.BoundaryChoice.absolute,
    figures: Annotated[bool, Option(help="Draw the figures, which takes most of the time.")] = True,
    overwrite: options.Overwrite = False,
) -> None:
    """Find a tissue's stresses, couples and potentials.

    Writes cells.csv, edges.csv, vertices.csv, summary.json, tissue.npz, figures and report.html.
    Shape alone gives the cell stress; junction couples and potentials need a tissue at rest.

    Without --scale, an image is scaled so that its mean cell has the area of the model's resting
    hexagon.
    """
    from vertexmodel.cli import inputs, running
    from vertexmodel.dynamics.arguments import check_positive
    from vertexmodel.dynamics.simulation import Simulation
    from vertexmodel.mechanics.state import REST_TOLERANCE
    from vertexmodel.report import analysis

    check_positive(tol=tol)
    out = out or outputs.unused(f"{file.stem}-analysis")
    # Its own tissue.npz may be analysed again in place, but tables of the same name would be lost.
    outputs.keep_apart(
        (out / f"{name}.csv" for name in ("cells", "edges", "vertices")), file, cells
    )
    analysis.check_vacant(out, overwrite)
    with progress(f"Reading {file.name}"):
        reading = {"cells": cells, "box": box, "frame": frame, "kind": kind, "keep_cut": keep_cut}
        source, model = inputs.open_tissue(
            file, scale, reading, law, gamma=gamma, l0=l0, p_ext=p_ext
        )
    outputs.tell_notes(source.notes)
    tissue = source.tissue
    if relax:
        simulation = Simulation(tissue, model)
        with (
            running.keeping_last_valid(simulation, out / "last-valid.npz"),
            progress("Relaxing") as tell,
        ):
            simulation.relax(tol, progress=tell)
        tissue, model = simulation.tissue, simulation.model
        note = f"relaxed before the analysis, with {running.count_events(simulation)}"
        outputs.tell_notes([note])
        source = replace(source, notes=(*source.notes, note))
    with progress("Analysing") as tell:
        summary = analysis.analyse(
            tissue,
            model,
            out,
            boundary=boundary.value,
            tol=max(tol, REST_TOLERANCE),
            title=file.name,
            source=source,
            figures=figures,
            overwrite=overwrite,
            progress=tell,
        )
    outputs.tell_analysis(summary, out)
