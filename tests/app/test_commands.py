import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

from support import command
from tenorcube._cli import main

ROOT = Path(__file__).parents[2]
FOLDERS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"].values()


def test_init_writes_a_run_that_checks_and_never_overwrites(tmp_path):
    assert command("init", tmp_path).returncode == 0
    checked = command("check", tmp_path / "run.toml")
    assert "Study exposure: exposure on lmm" in checked.stdout
    (tmp_path / "run.toml").write_text("mine")
    assert command("init", tmp_path).returncode == 2
    assert (tmp_path / "run.toml").read_text() == "mine"


def test_read_prints_a_fred_file_as_decimals(tmp_path):
    lines = [
        "Title:     10-Year Swap Rate",
        "Units:     Percent",
        "",
        "DATE       VALUE",
        "2000-07-03  7.24",
        "2000-07-04     .",
    ]
    (tmp_path / "fred.txt").write_text("\n".join(lines))
    assert command("read", tmp_path / "fred.txt").stdout == "date,series,value\n2000-07-03,10Y,0.0724\n"


def test_every_source_and_data_file_reaches_the_wheel(tmp_path):
    for name in FOLDERS:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    ours = [path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file()]
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    subprocess.run(
        [sys.executable, "-P", "-m", "build", "--wheel", "--no-isolation"],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    packed = zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))).namelist()
    assert {f"tenorcube/{name.removeprefix('app/')}" for name in ours} == {
        name for name in packed if ".dist-info" not in name
    }


def test_every_command_turns_off_the_search_for_cloud_metadata(tmp_path, monkeypatch):
    monkeypatch.delenv("AWS_EC2_METADATA_DISABLED")
    assert main(["store", "list", str(tmp_path)]) == 0
    assert os.environ["AWS_EC2_METADATA_DISABLED"] == "true"
