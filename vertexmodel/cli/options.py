"""Options that mean the same in every command, and in Python."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Law(StrEnum):
    quadratic = "quadratic"
    logarithmic = "logarithmic"


class BoundaryChoice(StrEnum):
    absolute = "absolute"
    relative = "relative"
    paper = "paper"


class ImageKind(StrEnum):
    labels = "labels"
    outlines = "outlines"


Source = Annotated[
    Path,
    Argument(
        metavar="FILE",
        help="A saved tissue (.npz), a segmented image, another program's mesh, "
        "or a table of vertices that goes with --cells.",
    ),
]
CellList = Annotated[
    Path | None, Option(metavar="FILE", help="The vertex indices of each cell, one cell to a row.")
]
Scale = Annotated[
    float | None, Option(help="Multiply coordinates by this, to bring them into the model's units.")
]
Box = Annotated[
    tuple[float, float] | None,
    Option(metavar="WIDTH HEIGHT", help="The periodic box, in the file's units, if it has none."),
]
Frame = Annotated[int | None, Option(help="Which image of a stack to read, counting from 0.")]
Kind = Annotated[ImageKind | None, Option(help="What an image shows, if the guess is wrong.")]
KeepCut = Annotated[bool, Option("--keep-cut", help="Keep cells that the image's frame cuts.")]

LawName = Annotated[
    Law | None, Option(help="The cell energy.  [default: the file's, or quadratic]")
]
Gamma = Annotated[float | None, Option(help="Perimeter stiffness.  [default: the file's, or 0.2]")]
L0 = Annotated[float | None, Option(help="Preferred perimeter.  [default: the file's, or 0.75]")]
PExt = Annotated[float | None, Option(help="External pressure.  [default: the file's, or 0.2]")]

Seed = Annotated[int, Option(min=0, help="The same seed gives the same tissue.")]
Tol = Annotated[float, Option(help="The largest net force component to accept as rest.")]
Boundary = Annotated[BoundaryChoice, Option(help="How the tables' potentials treat the rim.")]

TissueOut = Annotated[
    Path, Option(metavar="FILE", help="The file to write, such as tissue.npz, or a folder for it.")
]
ReportOut = Annotated[
    Path | None, Option(metavar="FOLDER", help="Where to write.  [default: a new folder here]")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an existing result.")]
Resume = Annotated[bool, Option("--resume", help="Go on from an interrupted run's checkpoint.")]
T1Length = Annotated[float, Option(help="Shorter edges rearrange; 0 keeps the topology fixed.")]
Events = Annotated[Path | None, Option(metavar="FILE", help="Also write the event log, as CSV.")]
Every = Annotated[float, Option(min=0, metavar="SECONDS", help="The time between checkpoints.")]
