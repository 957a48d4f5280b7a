"""Kernels' machine code on disk.

Numba's own cache sees only the file that a kernel is in, and pip leaves it behind in an upgrade, so a kernel would
keep the old code of the helpers that it inlines. Here the files' names hold a digest of the kernel's module and of
every module of the package that it imports, however indirectly.
"""

import ast
import hashlib
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import numba
from filelock import lock_descriptor
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

# Before it loads cached code, Numba imports its whole compiler and SciPy's BLAS, an eighth of a short run. The
# code needs only the runtime. That shortcut goes through Numba's internals, so it is for the versions tested.
_LOADS_WITHOUT_COMPILER = numba.version_info.short == (0, 68)


def cache_on_disk(dispatcher: Any) -> None:
    """Where no folder is writable, each process compiles for itself."""
    try:
        dispatcher._cache = files = _Cache(dispatcher.py_func)
    except (RuntimeError, OSError):
        return
    compile_or_load = dispatcher.compile

    def one_process_at_a_time(signature: Any) -> Any:
        # The first worker compiles; the others wait, and then find its code in the cache.
        with global_compiler_lock, _locked(Path(files.cache_path, f"{files.stem}.lock")):
            return compile_or_load(signature)

    dispatcher.compile = one_process_at_a_time


def warm_up() -> None:
    """What Numba needs before it loads a first kernel. Workers that are forked afterwards share it."""
    if _LOADS_WITHOUT_COMPILER:
        rtsys.initialize(cpu_target.target_context)
    else:
        cpu_target.target_context.refresh()


def _ensure_writable(locator: Any) -> None:
    """Numba asks `tempfile`, which on Windows goes on trying other names in a folder that it may not write to."""
    (folder := Path(locator.get_cache_path())).mkdir(parents=True, exist_ok=True)
    (probe := folder / uuid.uuid4().hex).touch()
    probe.unlink()


class _Names(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = tuple(
        type(locator.__name__, (locator,), {"ensure_cache_path": _ensure_writable})
        for locator in CompileResultCacheImpl._locator_classes
    )

    def __init__(self, function: Any) -> None:
        self.digest = _source_digest(function.__module__)
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        # In the name and not in the index, which Numba renews before the code: a crash between the two would
        # leave a new index that points at old code.
        return f"{super().get_filename_base(fullname, abiflags)}.{self.digest}"


class _Cache(FunctionCache):  # type: ignore[misc]
    _impl_class = _Names

    @property
    def stem(self) -> str:
        """What the files of all versions of the kernel begin with."""
        return str(self._impl.filename_base).rpartition("-")[0]

    def load_overload(self, signature: Any, context: Any) -> Any:
        warm_up()
        try:
            return self._load_overload(signature, context)
        except Exception:  # A damaged pickle can raise anything. The kernel is compiled again.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # A full disk costs only the next process's time.
            self._save_overload(signature, compiled)
            for path in Path(self.cache_path).glob(f"{self.stem}-*.nb[ic]"):
                if self._impl.digest not in path.name:
                    path.unlink()


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Best effort: on a file system without locks, each worker compiles for itself."""
    with ExitStack() as stack:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            lock_descriptor(stack.enter_context(path.open("ab")).fileno())
        yield


@cache
def _source_digest(module: str) -> str:
    """Taken as the module is imported, so it is of the code that this process has, whatever is installed later."""
    digests, waiting = dict[str, bytes](), [module]
    while waiting:
        if (name := waiting.pop()) not in digests:
            digests[name], imports = _read(name)
            waiting += imports
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()[:16]


@cache
def _read(name: str) -> tuple[bytes, list[str]]:
    """The hash of a module's source, and the modules of the package that it imports at its top level."""
    module = sys.modules[name]
    if not (file := getattr(module, "__file__", None)):
        raise OSError(f"{name} has no source file")
    source, imports = Path(file).read_bytes(), list[str]()
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), module.__package__)
            imports += [origin, *(f"{origin}.{alias.name}" for alias in node.names)]
    package = f"{name.partition('.')[0]}."
    return hashlib.sha256(source).digest(), [own for own in imports if own.startswith(package) and own in sys.modules]
