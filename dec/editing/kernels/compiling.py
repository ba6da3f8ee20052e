"""Compiled programs that are made of many small functions."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# With no allocation there is no counting of references, which costs more than a small function.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def part(function: Function) -> Function:
    """Decorate a function that allocates nothing, and is compiled into the kernels that call it.

    Called from Python it runs as it is written, so it can be tested and debugged there.
    """
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Decorate a `part` of an inner loop."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def spliced(function: Function) -> Function:
    """Decorate a `part` that gives a view of an array, which only its caller may make."""
    return cast(Function, njit(inline="always")(function))


def record(**fields: Any) -> np.dtype[Any]:
    """A type of array element whose fields are attributes, in kernels and in Python alike."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def edition(*folders: Path) -> str:
    """A digest of the source in these folders and this one.

    numba renews a cached kernel when its own file or closure changes, but not when its parts do.
    """
    files = (file for folder in (Path(__file__).parent, *folders) for file in folder.glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()
