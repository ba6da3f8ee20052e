"""`vertexmodel convert`."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from typer import Option

from vertexmodel.cli import options, outputs
from vertexmodel.cli.console import say


def convert(
    file: options.Source,
    out: Annotated[
        Path,
        Option(
            metavar="FILE",
            help="Its suffix chooses the format: .npz, .vtu (all fields, for ParaView), .obj, "
            ".node (Chaste) or .csv (a pair of tables).",
        ),
    ],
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
    overwrite: options.Overwrite = False,
) -> None:
    """Write a tissue in another format.

    Cells keep their order, and coordinates change only by --scale. The model goes along if the
    file has one or an option gives one.
    """
    from vertexmodel.cli.inputs import choose_model
    from vertexmodel.io.files import load, write

    outputs.vacant(out, overwrite)
    source = load(
        file, cells=cells, scale=scale, box=box, frame=frame, kind=kind, keep_cut=keep_cut
    )
    outputs.tell_notes(source.notes)
    model = source.model
    if any(option is not None for option in (law, gamma, l0, p_ext)):
        model = choose_model(model, law, gamma=gamma, l0=l0, p_ext=p_ext)
    out.parent.mkdir(parents=True, exist_ok=True)
    # Some formats are a pair of files, so all are known before any replaces another.
    with TemporaryDirectory(prefix=".partial-", dir=out.parent) as scratch:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always", UserWarning)
            write(Path(scratch) / out.name, source.tissue, model, seed=source.seed)
        written = sorted(Path(scratch).iterdir())
        targets = [outputs.vacant(out.with_name(path.name), overwrite) for path in written]
        for path, target in zip(written, targets, strict=True):
            path.replace(target)
    outputs.tell_notes(str(remark.message) for remark in remarks)
    say(f"{len(source.tissue.cells)} cells: {', '.join(map(str, targets))}")
