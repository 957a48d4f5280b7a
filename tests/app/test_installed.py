"""The package as users get it, outside the checkout. Its dependencies are this environment's."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tenorcube

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_example_runs_when_installed_from_a_git_url(tmp_path):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git checkout")
    site, python = tmp_path / "site", [sys.executable, "-P"]
    install = ["-m", "pip", "install", "--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", site]
    subprocess.run([*python, *install, f"git+{ROOT.as_uri()}"], check=True, capture_output=True, cwd=tmp_path)

    def output(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output([*python, *arguments], cwd=tmp_path, env=environment, text=True, timeout=1200)

    assert output("-c", "import tenorcube; print(tenorcube.__file__)").startswith(str(site))
    assert output(site / "bin" / "tenorcube", "--version").startswith("tenorcube 0.")
    output(site / "bin" / "tenorcube", "run", "--direct")
    assert tenorcube.open_results(tmp_path / "out").summary["status"] == "complete"
