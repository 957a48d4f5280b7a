"""Building the peers' drivers. Each is kept under build/peers, and none is a dependency of the product."""

import sys
from pathlib import Path

from harness import output_of

SOURCES = Path(__file__).parent / "peers"
BUILT = Path(__file__).parent.parent / "build" / "peers"


def quantlib() -> list[Path]:
    """Needs g++ and QuantLib's C++ library (Debian: libquantlib0-dev, libboost-dev)."""
    BUILT.mkdir(parents=True, exist_ok=True)
    output_of("g++", "-O3", "-march=native", SOURCES / "quantlib_lmm.cpp", "-o", BUILT / "quantlib_lmm", "-lQuantLib")
    return [BUILT / "quantlib_lmm"]


def in_own_environment(requirement: str, script: str) -> list[Path]:
    environment = BUILT / requirement.partition("=")[0]
    if not (python := environment / "bin" / "python").exists():
        output_of(sys.executable, "-m", "venv", environment)
    output_of(python, "-m", "pip", "install", "--quiet", requirement)
    return [python, SOURCES / script]
