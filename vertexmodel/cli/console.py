"""What the commands say: progress and errors on standard error, results on standard output."""

import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import typer
from typer.core import TyperGroup

_SECONDS_BETWEEN_LOG_LINES = 5


def printable(text: str) -> str:
    """`text` with escapes in place of control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(text: str, *, err: bool = False) -> None:
    """Print one line, whatever it quotes and whatever the terminal's encoding."""
    stream = sys.stderr if err else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(printable(text).encode(encoding, "replace").decode(encoding), file=stream, flush=True)


class Commands(TyperGroup):
    """Commands whose usage errors are safe to print, though they may quote a file's name."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as error:
            # Typer does not export the class of these errors.
            if isinstance(message := vars(error).get("message"), str):
                vars(error)["message"] = printable(message)
            raise


def reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Turn bad input and failed runs into one message and exit status 1."""

    @wraps(command)
    def guarded(**options: Any) -> None:
        from dec import ConvergenceError, InputError

        try:
            with _libraries_through_say():
                command(**options)
        except (InputError, ConvergenceError, OSError, ImportError, MemoryError) as error:
            message = str(error) or "out of memory"
            if isinstance(error, OSError) and error.filename:
                message = f"{error.filename}: {error.strerror}"
            for line in (f"Error: {message}", *getattr(error, "__notes__", ())):
                say(line, err=True)
            raise typer.Exit(1) from error

    return guarded


class _LogToSay(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"Warning: {record.getMessage()}", err=True)


@contextmanager
def _libraries_through_say() -> Iterator[None]:
    """The warnings and logs of the libraries that read a file may quote its contents."""
    usual = warnings.showwarning, logging.lastResort
    warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", err=True)
    logging.lastResort = _LogToSay(logging.WARNING)
    try:
        yield
    finally:
        warnings.showwarning, logging.lastResort = usual


@contextmanager
def progress(task: str) -> Iterator[Callable[[str | float], None]]:
    """Yield a function that takes a stage or a fraction done: shown live, or logged sparsely."""

    task = printable(task)

    def words(detail: str | float) -> str:
        return f"{task}: {printable(detail) if isinstance(detail, str) else format(detail, '.0%')}"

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
