"""FinancePy's multi-factor LMM on the benchmark's grid. Usage: financepy_lmm.py MODEL.json PATHS

Runs in FinancePy's own environment. Prints seconds, then the mean and standard error of one over the
numeraire at 30 years. FinancePy has no displacement, and its loadings depend on time to reset alone.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from financepy.models.lmm_mc import lmm_simulate_fwds_mf


def main(model: Path, paths: int) -> None:
    today, loadings = (np.array(values) for values in json.loads(model.read_text()))
    factors, rates = loadings.shape
    steps = np.full(rates, 0.25)
    lmm_simulate_fwds_mf(rates, factors, 2, 0, today, loadings, steps, 0, 1)
    began = time.perf_counter()
    forwards = lmm_simulate_fwds_mf(rates, factors, paths, 0, today, loadings, steps, 0, 1)
    seconds = time.perf_counter() - began
    deflators = 1 / np.prod(1 + 0.25 * np.diagonal(forwards, axis1=1, axis2=2)[:, :120], axis=1)
    pairs = deflators.reshape(2, -1).mean(axis=0)
    print(seconds, pairs.mean(), pairs.std(ddof=1) / np.sqrt(len(pairs)))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
