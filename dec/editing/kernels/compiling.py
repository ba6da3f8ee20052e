"""Compiled programs that are made of many small functions."""

import hashlib
import mmap
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import register_jitable

from dec.arrays import Array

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


def reordered(function: Function) -> Function:
    """Decorate a `part` whose sums may be taken several terms at a time, in a fixed order."""
    return cast(Function, register_jitable(fastmath={"reassoc"}, **_OPTIONS)(function))


def spliced(function: Function) -> Function:
    """Decorate a `part` that gives a view of an array, which only its caller may make."""
    return cast(Function, njit(inline="always")(function))


def untouched(shape: int | tuple[int, int], kind: Any) -> Array:
    """Zeros that cost neither time nor memory until they are used.

    numpy asks for huge pages, each of which is cleared whole at the first touch.
    """
    count = int(np.prod(shape))
    memory = mmap.mmap(-1, max(count * np.dtype(kind).itemsize, 1), access=mmap.ACCESS_COPY)
    return np.frombuffer(memory, kind, count).reshape(shape)


def record(**fields: Any) -> np.dtype[Any]:
    """A type of array element whose fields are attributes, in kernels and in Python alike."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def edition(*sources: Path) -> str:
    """A digest of these files, and of those in this folder.

    numba renews a cached kernel when its own file or closure changes, but not when its parts do.
    """
    files = *Path(__file__).parent.glob("*.py"), *sources
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()
