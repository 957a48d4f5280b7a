"""Numba's options, set in one place."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from tenorcube.kernels.disk_cache import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only: sums are never reordered, so a path's numbers do not depend on the vector
# width. NumPy's error model leaves out the test for division by zero that would stop vectorisation.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. Single-threaded, without the GIL: Dask owns the cores."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        cache_on_disk(dispatcher)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A piece of a kernel."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))
