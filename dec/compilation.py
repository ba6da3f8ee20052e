"""How numba kernels are compiled: once per install, where a cache can be written."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """A cache whose failures cost only the time to compile again."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            self._forget()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception:
            # The index is written first, and must not be left pointing to older code.
            self._forget()

    def _forget(self) -> None:
        with suppress(OSError):
            self.flush()


def compiled(signature: Any = None, **options: Any) -> Callable[[Kernel], Kernel]:
    """Decorate a kernel, with any further `options` of numba's.

    Division by zero gives infinity, as in numpy.
    """

    def decorate(function: Kernel) -> Kernel:
        kernel = njit(**{"error_model": "numpy", "nogil": True, **options})(function)
        if is_jitted(kernel):  # NUMBA_DISABLE_JIT leaves the plain function
            with suppress(RuntimeError, OSError):  # no folder for the cache is writable
                kernel._cache = _OptionalCache(function)
            if signature is not None:
                kernel.compile(signature)
                kernel.disable_compile()
        return cast(Kernel, kernel)

    return decorate
