"""`vertexmodel demo`."""

from vertexmodel.cli import options, outputs
from vertexmodel.cli.console import progress

_MONTAGE = 6


def demo(
    out: options.ReportOut = None,
    seed: options.Seed = 0,
    figure_format: options.FigureFiles = options.FigureFormat.png,
    overwrite: options.Overwrite = False,
) -> None:
    """Grow the paper's 112 cells and redraw its figures."""
    from vertexmodel.dynamics.growth import grow
    from vertexmodel.io.document import Document
    from vertexmodel.report.analysis import analyse
    from vertexmodel.report.folder import check_folder
    from vertexmodel.report.preparation import PAPER

    out = out or outputs.unused("demo")
    check_folder(out, overwrite)
    tissues = []
    with progress(f"Growing 112 cells, and {_MONTAGE} more monolayers to compare") as tell:
        for offset in range(1 + _MONTAGE):
            tell(offset / (1 + _MONTAGE))
            tissues.append(grow(PAPER, cells=112, seed=seed + offset, tol=1e-12))
    with progress("Analysing") as tell:
        summary = analyse(
            tissues[0],
            PAPER,
            out,
            title="A grown monolayer of 112 cells",
            source=Document(tissues[0], PAPER, seed),
            montage=tissues[1:],
            figure_format=figure_format,
            overwrite=overwrite,
            progress=tell,
        )
    outputs.tell_analysis(summary, out)
