"""What identifies the code that computes a figure."""

import hashlib
import os
import sys
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

_NUMERICAL = ("tenorcube", "numpy", "scipy", "pandas", "numba", "QuantLib", "statsmodels", "dask")
_FOLDERS = ("cluster", "store", "studies", "rules", "valuation", "models", "market", "readers", "kernels", "schemas")


@cache
def numerical_versions() -> tuple[tuple[str, str], ...]:
    """All that a worker must have in common with the driver."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return ("python", python), *((name, version(name)) for name in _NUMERICAL), ("source", _source_hash())


def _source_hash() -> str:
    """Two checkouts can carry one version number and compute different figures."""
    digest = hashlib.sha256()
    for folder in _FOLDERS:
        root = import_module(f"tenorcube.{folder}").__path__[0]
        for path in sorted(Path(top, name) for top, _, names in os.walk(root) for name in names if name[-3:] == ".py"):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
