"""Calling the optional libraries that read files."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dec.errors import FileFormatError, InputError


class MissingPackageError(FileFormatError, ImportError):
    """A file whose reader is not installed."""


def require(name: str) -> Any:
    """An optional module, or advice on installing it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise MissingPackageError(
            f"reading this needs {name.partition('.')[0]}; in a clone of cellular-dec, "
            "run: pip install '.[io]'"
        ) from error


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the name of a file before the message of any input error that has none yet."""
    try:
        yield
    except InputError as error:
        if not hasattr(error, "filename"):
            error.args = (f"{path.name}: {error}",)
            error.__dict__["filename"] = path
        raise


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn whatever a library raises for a damaged file into one clear error."""
    try:
        yield
    except (InputError, ImportError, FileNotFoundError, IsADirectoryError, PermissionError):
        raise
    except MemoryError as error:
        raise FileFormatError(f"there is too little memory to read this {kind} file") from error
    except Exception as error:
        raise FileFormatError(
            f"this is not a readable {kind} file, or it is damaged or cut short "
            f"({type(error).__name__}: {str(error)[:200]})"
        ) from error
