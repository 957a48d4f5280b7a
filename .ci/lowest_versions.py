"""Install the package with the lowest version of each dependency that pyproject.toml allows, and run the example.

What those dependencies need in turn is taken from constraints.txt where it fits, so that a new release of some
library does not change the result.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXTRAS = ("s3", "slurm", "kubernetes")
USE_ALL = """
import importlib, pkgutil, tenorcube
for module in pkgutil.walk_packages(tenorcube.__path__, "tenorcube."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
results = tenorcube.open_results("out")
assert results.summary["status"] == "complete"
for name, cube in results.scenarios.items():
    assert cube.isel(path=0).load().sizes["time"] > 1, name
"""


def name_of(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement)[0].lower().replace("_", "-")


def main(folder: Path) -> None:
    # Several processes import the same libraries, and only the first need compile them.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}

    def run(*line: object) -> None:
        subprocess.run(list(map(str, line)), cwd=folder, env=environment, check=True)

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    direct = project["dependencies"] + [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    if unbounded := [line for line in direct if ">=" not in line]:
        sys.exit(f"pyproject.toml gives no lowest version of {', '.join(unbounded)}.")
    names = set(map(name_of, direct))
    tested = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    # uv prefers the versions that its output file already has.
    (pins := folder / "pins.txt").write_text("\n".join(line for line in tested if name_of(line) not in names), "utf-8")
    (folder / "direct.txt").write_text("\n".join(direct), "utf-8")
    shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "out"))

    uv, python = (sys.executable, "-m", "uv", "--quiet"), folder / "venv/bin/python"
    run(*uv, "venv", "--python", sys.executable, "venv")
    run(*uv, "pip", "compile", "--python", python, "--resolution", "lowest-direct", "direct.txt", "--output-file", pins)
    print(*(line for line in pins.read_text(encoding="utf-8").splitlines() if name_of(line) in names), flush=True)
    run(*uv, "pip", "install", "--python", python, "--requirements", pins, "./source")
    run(python, "-m", "tenorcube", "run", "--workers", 2)
    run(python, "-m", "tenorcube", "verify", "out")
    run(python, "-c", USE_ALL)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="tenorcube-lowest-") as temporary:
        main(Path(temporary))
