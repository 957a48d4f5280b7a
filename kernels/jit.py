"""Numba's options, set in one place."""

import fcntl
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only: sums are never reordered, so a path's numbers do not depend on the vector
# width. NumPy's error model leaves out the test for division by zero that would stop vectorisation.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy"}

# Before it loads cached code, Numba imports its whole compiler and SciPy's BLAS, an eighth of a short run. The
# code needs only the runtime. That shortcut goes through Numba's internals, so it is for the versions tested.
_LOADS_WITHOUT_COMPILER = numba.version_info.short == (0, 68)


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. Single-threaded, without the GIL: Dask owns the cores."""
    dispatcher: Any = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    compile_or_load = dispatcher.compile

    def one_process_at_a_time(signature: Any) -> Any:
        # The first worker compiles; the others wait, and then find its code in the cache.
        with global_compiler_lock, _locked(Path(dispatcher.stats.cache_path, f"{function.__name__}.lock")):
            return compile_or_load(signature)

    def load(signature: Any, context: Any) -> Any:
        warm_up()
        return dispatcher._cache._load_overload(signature, context)

    dispatcher.compile = one_process_at_a_time
    if _LOADS_WITHOUT_COMPILER:
        dispatcher._cache.load_overload = load
    return cast(Function, dispatcher)


def warm_up() -> None:
    """What Numba needs before it loads a first kernel. Workers that are forked afterwards share it."""
    if _LOADS_WITHOUT_COMPILER:
        rtsys.initialize(cpu_target.target_context)
    else:
        cpu_target.target_context.refresh()


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Best effort: on a file system without locks, each worker compiles for itself."""
    with ExitStack() as stack:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(path.open("w")), fcntl.LOCK_EX)
        yield


def inlined(function: Function) -> Function:
    """A piece of a kernel. Numba's cache does not see edits to it from kernels in other files."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))
