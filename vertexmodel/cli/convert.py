"""`vertexmodel convert`."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Option

from vertexmodel.cli import options, outputs
from vertexmodel.cli.console import say


def convert(
    file: options.Source,
    *,
    out: Annotated[
        Path,
        Option(
            metavar="FILE",
            help="Its suffix chooses the format: .npz, .vtu (all fields, for ParaView), .obj, "
            ".node (Chaste) or .csv (a pair of tables).",
        ),
    ],
    reading: options.Reading,
    model_options: options.ModelOptions,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a tissue in another format.

    Cells keep their order, and coordinates change only by --scale. The model goes along if the
    file has one or an option gives one.
    """
    from dec.io.destinations import keep_apart
    from vertexmodel.io.companions import with_companion
    from vertexmodel.io.files import load, write
    from vertexmodel.report.preparation import ModelChoice

    # Some formats are a pair of files.
    keep_apart(with_companion(out), *with_companion(file, reading["cells"]))
    for path in with_companion(out):
        outputs.vacant(path, overwrite)
    source = load(file, **reading)
    outputs.tell_notes(source.notes)
    model = source.model
    if any(value is not None for value in model_options.values()):
        model = ModelChoice(**model_options).applied(model)
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always", UserWarning)
        write(out, source.tissue, model, seed=source.seed)
    outputs.tell_notes(str(remark.message) for remark in remarks)
    say(f"{len(source.tissue.cells)} cells: {', '.join(map(str, with_companion(out)))}")
