"""How numba kernels are compiled: once per install, where a cache can be written."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(signature: Any = None) -> Callable[[Kernel], Kernel]:
    """Decorate a kernel. Division by zero gives infinity, as in numpy."""

    def decorate(function: Kernel) -> Kernel:
        options = {"error_model": "numpy", "nogil": True}
        try:
            return cast(Kernel, njit(signature, cache=True, **options)(function))
        except RuntimeError:  # no folder for the cache is writable
            return cast(Kernel, njit(signature, **options)(function))

    return decorate
