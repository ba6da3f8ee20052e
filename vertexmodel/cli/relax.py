"""`vertexmodel relax`."""

from vertexmodel.cli import options, outputs
from vertexmodel.cli.console import progress


def relax(
    file: options.Source,
    out: options.TissueOut,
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
    tol: options.Tol = 1e-10,
    t1_length: options.T1Length = 0.01,
    events: options.Events = None,
    every: options.Every = 30,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Bring a tissue to a nearby equilibrium.

    Short edges rearrange on the way, and cells may vanish; the others keep their labels.
    """
    from hashlib import sha256

    from vertexmodel.cli import inputs, running
    from vertexmodel.dynamics.simulation import Simulation
    from vertexmodel.io.document import Document
    from vertexmodel.io.native.archive import to_arrays

    outputs.keep_apart([events] if events else [], file, cells)
    reading = {"cells": cells, "box": box, "frame": frame, "kind": kind, "keep_cut": keep_cut}
    source, model = inputs.open_tissue(file, scale, reading, law, gamma=gamma, l0=l0, p_ext=p_ext)
    outputs.tell_notes(source.notes)
    arrays = to_arrays(Document(source.tissue, model)).values()
    digest = sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:12]
    settings = {"tissue and model": digest, "tol": tol, "t1_length": t1_length}
    run = running.Run(out, settings, every, events, resume=resume, overwrite=overwrite)
    simulation = run.resumed or Simulation(
        source.tissue, model, source.seed or 0, t1_length=t1_length
    )
    with run.guarding(simulation), progress("Relaxing") as tell:
        simulation.relax(tol, callback=run.callback, progress=tell)
