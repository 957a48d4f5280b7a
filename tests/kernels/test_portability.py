"""The kernels, compiled for a processor without AVX or fused multiply-adds."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import tenorcube
from support import command

pytestmark = pytest.mark.slow


def test_the_example_gives_the_same_figures_without_avx(tmp_path):
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    probe = (
        "import numba; from tenorcube.kernels.normals import normals; f = numba.njit(normals.py_func); f(1, 0, 8, 4);"
        "print(any(word in f.inspect_asm(f.signatures[0]) for word in ('ymm', 'zmm', 'vfmadd')))"
    )
    assert subprocess.check_output([sys.executable, "-P", "-c", probe], env=plain, text=True) == "False\n"
    found = []
    for name, environment in (("plain", plain), ("native", os.environ)):
        done = command("run", "--direct", "--out", Path(tmp_path, name), env=environment)
        assert done.returncode == 0, done.stderr
        found.append(tenorcube.open_results(tmp_path / name).studies)
    for study, tables in found[1].items():
        main = next(iter(tables))
        # Without fused multiply-adds, single-precision steps round differently.
        pd.testing.assert_frame_equal(found[0][study][main], tables[main], rtol=1e-3, atol=1e-6, obj=study)
