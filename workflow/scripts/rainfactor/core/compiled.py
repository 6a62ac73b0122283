"""The decorator of every numba kernel: compiled once, kept on disk, and free of the GIL."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class _QuickCache(FunctionCache):
    """numba imports its whole compiler, and SciPy, before it looks in its cache. That is a third of a short job."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(AttributeError, ImportError, OSError, TypeError):  # the shortcut is not numba's public interface
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return super().load_overload(signature, context)


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`options` are numba's. It renews its cache by file, so a kernel stands beside the ones that it calls."""

    def compiled(function: Callable[..., Any]) -> Any:
        dispatcher: Any = numba.njit(nogil=True, **options)(function)
        dispatcher._cache = _QuickCache(function)
        return dispatcher

    return compiled
