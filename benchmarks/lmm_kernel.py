"""The LMM kernel, with its random numbers, against QuantLib's C++ evolver on one core.

Needs g++ and QuantLib's headers and library (Debian: libquantlib0-dev, libboost-dev).
"""

import statistics
import subprocess
import tempfile
import time
from datetime import date
from pathlib import Path

from tenorcube.flows.plan import make_plan
from tenorcube.schemas.loading import load_run

RUN = {
    "as_of": date(2016, 2, 5),
    "market": {"conventions": "plain", "curve": {"kind": "zero", "quotes": {"30Y": "3%"}}},
    "scenarios": {
        "lmm": {
            "model": "lmm",
            "paths": 51_200,
            "seed": 1,
            "horizon": "30Y",
            "step": "3M",
            "displacement": "5%",
            "volatility": "12%",
        }
    },
}


def main() -> None:
    scenarios = make_plan(load_run(RUN)).scenarios["lmm"]
    scenarios.simulate(0)
    with tempfile.TemporaryDirectory() as folder:
        peer, source = Path(folder, "peer"), Path(__file__).parent / "peers" / "quantlib_lmm.cpp"
        subprocess.run(["g++", "-O3", "-march=native", source, "-o", peer, "-lQuantLib"], check=True)
        ratios = []
        for _ in range(5):
            theirs = 4000 / float(subprocess.check_output([peer, "4000"]).split()[0])
            began = time.perf_counter()
            for block in range(scenarios.blocks):
                scenarios.simulate(block)
            ratios.append(scenarios.paths / (time.perf_counter() - began) / theirs)
    print(f"tenorcube over QuantLib, in paths a second: {statistics.median(ratios):.1f}x")


if __name__ == "__main__":
    main()
