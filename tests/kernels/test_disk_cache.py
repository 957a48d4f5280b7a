"""The cache of machine code, across a change of the source. Each import of the package stands for a new process."""

import ast
import importlib
import sys
from pathlib import Path

import pytest

from tenorcube import kernels
from tenorcube.kernels import disk_cache

SOURCES = {
    "__init__": "",
    "constants": "FACTOR = 2.0",
    "helpers": """
from tenorcube.kernels.jit import inlined
from .constants import FACTOR

@inlined
def scaled(x):
    return FACTOR * x
""",
    "loops": """
from tenorcube.kernels.jit import kernel
from planted import helpers

@kernel
def value(x):
    return helpers.scaled(x) + 1
""",
    "unrelated": "",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    (folder := tmp_path / "planted").mkdir()
    for name, source in SOURCES.items():
        (folder / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    return folder


def run():
    """The kernel's value at 10, and whether its code came from the cache."""
    disk_cache._source_digest.cache_clear()
    disk_cache._read.cache_clear()
    for name in [name for name in sys.modules if name.partition(".")[0] == "planted"]:
        del sys.modules[name]
    importlib.import_module("planted.unrelated")
    value = importlib.import_module("planted.loops").value
    return value(10.0), bool(value.stats.cache_hits)


def test_a_change_to_anything_that_a_kernel_imports_compiles_it_again(package):
    assert [run(), run()] == [(21, False), (21, True)]
    (package / "helpers.py").write_text(SOURCES["helpers"].replace("FACTOR * x", "FACTOR + x"))
    assert run() == (13, False)
    (package / "constants.py").write_text("FACTOR = 3.0")
    assert run() == (14, False)
    (package / "unrelated.py").write_text("CHANGED = True")
    assert run() == (14, True)
    assert len(list(package.glob("__pycache__/*.nbc"))) == 1


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_again(package, suffix):
    run()
    [file] = package.glob(f"__pycache__/*.{suffix}")
    file.write_bytes(file.read_bytes()[:50])
    assert [run(), run()] == [(21, False), (21, True)]


def test_kernels_run_where_no_folder_is_writable(package, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(Path, "touch", refuse)  # Root can write anywhere.
    assert [run(), run()] == [(21, False), (21, False)]


def test_kernels_import_the_package_only_where_the_cache_looks():
    for path in Path(kernels.__path__[0]).rglob("*.py"):
        tree = ast.parse(path.read_bytes())
        for node in set(ast.walk(tree)) - set(tree.body):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "tenorcube" not in ast.unparse(node), f"{path.name}:{node.lineno}: move it to the top level"
