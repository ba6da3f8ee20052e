"""What the commands say: progress and errors on standard error, results on standard output."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import typer

_SECONDS_BETWEEN_LOG_LINES = 5


def say(text: str, *, err: bool = False) -> None:
    """Print a line, whatever the terminal's encoding."""
    stream = sys.stderr if err else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Turn bad input and failed runs into one message and exit status 1."""

    @wraps(command)
    def guarded(**options: Any) -> None:
        from dec import ConvergenceError, InputError

        try:
            command(**options)
        except (InputError, ConvergenceError, OSError, ImportError, MemoryError) as error:
            message = str(error) or "out of memory"
            if isinstance(error, OSError) and error.filename:
                message = f"{error.filename}: {error.strerror}"
            say("\n".join([f"Error: {message}", *getattr(error, "__notes__", ())]), err=True)
            raise typer.Exit(1) from error

    return guarded


@contextmanager
def progress(task: str) -> Iterator[Callable[[str | float], None]]:
    """Yield a function that takes a stage or a fraction done: shown live, or logged sparsely."""

    def words(detail: str | float) -> str:
        return f"{task}: {detail if isinstance(detail, str) else format(detail, '.0%')}"

    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = (
            SpinnerColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
        )
        with Progress(*columns, console=Console(stderr=True)) as display:
            row = display.add_task(task, total=1)
            yield lambda detail: display.update(row, description=words(detail))
            display.update(row, description=task, completed=1)
        return

    say(task, err=True)
    last = time.monotonic()

    def log(detail: str | float) -> None:
        nonlocal last
        if time.monotonic() - last > _SECONDS_BETWEEN_LOG_LINES:
            say(words(detail), err=True)
            last = time.monotonic()

    yield log
