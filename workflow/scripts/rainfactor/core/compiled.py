"""NUMBA'S INTERNALS. The decorator of every kernel: compiled once, kept on disk, and free of the GIL.

The words at the end are eight bytes at any place of a byte array, for the codecs. Nothing checks their bounds.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba import extending, types

# Compiled code calls these without their first parameter, which a type checker cannot know.
intrinsic: Any = extending.intrinsic


def _quick_cache(function: Callable[..., Any]) -> Any:
    """numba imports its whole compiler, and SciPy, before it looks in its cache. That adds up to a fifth to a job."""
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class QuickCache(FunctionCache):
        def load_overload(self, signature: Any, context: Any) -> Any:
            with suppress(AttributeError, ImportError, OSError, TypeError):
                rtsys.initialize(context)
                return self._load_overload(signature, context)
            return super().load_overload(signature, context)

    return QuickCache(function)


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`options` are numba's. It renews its cache by file, so a kernel stands beside the ones that it calls."""

    def compiled(function: Callable[..., Any]) -> Any:
        dispatcher: Any = numba.njit(nogil=True, cache=True, **options)(function)
        with suppress(AttributeError, ImportError, TypeError):  # then numba's own cache stays
            dispatcher._cache = _quick_cache(function)
        return dispatcher

    return compiled


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), context.get_value_type(types.uint64).as_pointer())


@intrinsic
def load_word(_typing: Any, data: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=1)

    return types.uint64(data, types.int64), generate


@intrinsic
def store_word(_typing: Any, data: Any, _index: Any, _word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)

    return types.void(data, types.int64, types.uint64), generate


@intrinsic
def swap_bytes(_typing: Any, _word: Any) -> Any:
    return types.uint64(types.uint64), lambda _context, builder, _signature, arguments: builder.bswap(arguments[0])
