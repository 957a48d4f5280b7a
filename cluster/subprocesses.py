"""Modules of the package as processes that cannot outlive the driver, on Linux, macOS and Windows.

Each ends when its standard input closes, which the system sees to however the driver ends. Unlike `multiprocessing`
in the driver, this never runs the user's own script again.
"""

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import BinaryIO


def start_module(
    module: str, arguments: Sequence[str], log: Path, environment: Mapping[str, str], cwd: str | None = None
) -> "subprocess.Popen[bytes]":
    """Ctrl-C reaches only the driver, which then ends its processes in order."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    own = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "PYTHONIOENCODING": "utf-8"}
    with log.open("wb") as output:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            cwd=cwd,
            env={**environment, **own},
            start_new_session=True,
            creationflags=flags,
        )


def end_of_log(log: Path) -> str:
    return log.read_text(encoding="utf-8", errors="replace")[-2000:]


def input_from_driver() -> BinaryIO:
    """In the process: its standard input, moved to another descriptor.

    On Windows, a thread that waits on descriptor 0 would block any other that loads a library or starts a process.
    """
    moved = os.fdopen(os.dup(0), "rb", buffering=0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return moved
