"""`vertexmodel sweep`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Exit, Option

from vertexmodel.cli import options
from vertexmodel.cli.console import progress, say


def _values(meaning: str) -> Any:
    return Option(metavar="LIST", help=f"{meaning}, separated by commas.")


def sweep(
    out: Annotated[
        Path, Option(metavar="FOLDER", help="Gets results.csv and a file for each run.")
    ],
    gamma: Annotated[str, _values("Perimeter stiffnesses")] = "0.2",
    l0: Annotated[str, _values("Preferred perimeters")] = "0.75",
    p_ext: Annotated[str, _values("External pressures")] = "0.2",
    cells: Annotated[str, _values("Numbers of cells")] = "112",
    seeds: Annotated[str, _values("Seeds, or ranges such as 0-7")] = "0",
    law: Annotated[options.Law, Option(help="The cell energy.")] = options.Law.quadratic,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Repeat finished runs too.")] = False,
) -> None:
    """Grow a grid of parameters and seeds into one table.

    Run it again to go on after an interruption, or to add runs: finished ones are skipped.
    """
    from dec.io.destinations import check_writable
    from vertexmodel.ensembles.executor import dask_executor
    from vertexmodel.ensembles.sweep import sweep as run_sweep
    from vertexmodel.report.preparation import ModelChoice

    check_writable(out, folder=True)
    lists = {"gamma": gamma, "l0": l0, "p_ext": p_ext}
    grid = {name: _parse(name, text, float) for name, text in lists.items()}
    grid["cells"] = _parse("cells", cells, int)
    chosen = [seed for span in _parse("seeds", seeds, _span) for seed in span]
    with dask_executor(scheduler) as executor, progress("Sweeping") as tell:
        rows = run_sweep(
            ModelChoice(law).applied(None),
            grid,
            out,
            seeds=chosen,
            executor=executor,
            workers=workers,
            overwrite=overwrite,
            progress=tell,
        )
    statuses = [row["status"] for row in rows]
    say(f"{statuses.count('ok')} ok, {statuses.count('failed')} failed: {out / 'results.csv'}")
    if lost := statuses.count("lost"):
        say(f"Error: {lost} runs were lost by their workers; run this again to retry", err=True)
        raise Exit(1)


def _parse(name: str, text: str, convert: Callable[[str], Any]) -> list[Any]:
    try:
        return [convert(word) for word in text.split(",")]
    except ValueError as error:
        option = f"--{name.replace('_', '-')}"
        raise BadParameter(
            f"cannot read {text!r} as a list of numbers", param_hint=option
        ) from error


def _span(word: str) -> range:
    first, dash, last = word.partition("-")
    if not (span := range(int(first), int(last if dash else first) + 1)):
        raise ValueError(word)
    return span
