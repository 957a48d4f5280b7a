"""The roll study: its scenario kernel against NumPy, its calibration against SciPy, and its memory."""

import argparse
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Row, paired, print_rows
from scipy.optimize import differential_evolution
from usage import usage_of

from tenorcube.flows.plan import make_plan
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.loading import load_run
from tenorcube.schemas.studies.roll import Ewma, Settings
from tenorcube.studies.roll.calibration import Window, calibrate
from tenorcube.studies.roll.funding import Curves, Funding
from tenorcube.studies.roll.plans import plans_for
from tenorcube.studies.roll.predictors import raw_gradient, steady
from tenorcube.studies.roll.samples import Record, read_record
from tenorcube.studies.roll.strategies import Signals, backtest

MONTHS = np.arange(1, 13)
RATES = {"model": "vasicek", "seed": 1, "horizon": "10Y", "step": "1M"}
RATES |= {"start": "2%", "level": "3%", "speed": 0.2, "volatility": "1%"}


def synthetic_curves(seed: int, times: Floats, paths: int) -> Curves:
    """A level with a trend that comes and goes, and a slope that changes sign."""
    random, step = np.random.default_rng(seed), times[1]
    walk = np.cumsum(random.normal(0, 0.004 * step**0.5, (len(times), paths)), axis=0)
    level, slope = 0.04 + 0.015 * np.sin(times + seed)[:, None] + walk, 0.003 + 0.005 * np.cos(1.7 * times + seed)
    return Curves(times, MONTHS / 12, level + MONTHS[:, None, None] / 12 * slope[:, None])


def by_numpy(curves: Curves, momentum: Floats) -> Floats:
    """The realised cost of EWMA, and of choosing again at every roll, on a monthly grid with the default settings."""
    interest, starts = curves.rates * MONTHS[:, None, None] / 12, len(curves.times) - 12
    resale, room = 0.75 * interest[0], np.maximum(curves.short, 0.0)
    to_go, kept = {}, []
    for strike in range(10, -1, -1):
        now, left = slice(strike, strike + starts), 12 - strike
        drift, forecasts, costs = np.maximum(momentum[now], -room[now] * 12 / left), [], []
        for roll in range(left, 1, -1):
            waits = np.arange(0, left - 1, roll - 1)
            lengths = np.minimum(roll, left - waits)
            constant = (len(waits) - 1) * (interest[roll - 1, now] - resale[now]) + interest[lengths[-1] - 1, now]
            forecasts.append(constant + drift * (waits @ (lengths - 0.75)) / 144)
            costs.append(interest[roll - 1, now] + to_go.get(strike + roll - 1, 0.0))
            if strike == 0:
                bought = sum(interest[n - 1, wait : wait + starts] for wait, n in zip(waits, lengths, strict=True))
                kept.append(bought - sum(resale[wait : wait + starts] for wait in waits[1:]))
        chosen = np.argmin(forecasts, axis=0)[None]
        to_go[strike] = np.take_along_axis(np.array(costs), chosen, 0)[0] - (resale[now] if strike else 0.0)
    return np.array([np.take_along_axis(np.array(kept), chosen, 0)[0], to_go[0]])


def scenario_row(repeats: int) -> Row:
    """Ours also prices Q, the constant curve and both bounds."""
    settings = Settings(type="roll", scenarios="any", additions=["reoptimised"])
    plans, curves = plans_for(settings)[0], synthetic_curves(1, np.arange(121) / 12, 320)
    signals, dates = Signals.of(settings, curves, Ewma()), np.arange(109) + np.arange(11)[:, None]
    ours = partial(backtest, settings, plans, curves, signals, dates)
    timing = paired(ours, partial(by_numpy, curves, signals.momentum), repeats)
    rows = [timing.ours.strategies.index(name) for name in ("ewma", "reoptimised")]
    gap = np.abs(timing.ours.costs[rows] - timing.theirs).max()
    work, speed = "Roll backtest of six strategies, 10 years monthly", f"{320 / timing.our_seconds:,.0f} paths/s"
    return Row(work, speed, "NumPy, two strategies", timing.ratio, f"{gap:.0e} on each date", gap < 1e-12)


def by_evolution(settings: Settings, records: list[Record], window: Window) -> float:
    """The most that differential evolution finds, from the same forecast and realised costs."""
    markets = []
    for record in records:
        curves, dates = Curves.of(record.history), np.ascontiguousarray(record.dates[:, window.members(record)])
        funding = Funding.of(settings, record.plans, curves)
        markets.append((curves, dates[0], funding.on(dates[0]), funding.realised(dates)))

    def loss(point: Floats) -> float:
        losses = []
        for curves, starts, funding, realised in markets:
            gradient = raw_gradient(curves, np.exp(point[0]))[starts]
            chosen = funding.trending(point[2] * gradient * (np.abs(gradient) > point[1]), steady).argmin(axis=0)
            losses.append((np.take_along_axis(realised, chosen[None], 0) - realised[-1]).mean())
        return float(np.mean(losses))

    return float(-differential_evolution(loss, [np.log([1 / 365, 10]), (0, 0.1), (0, 1)], tol=1e-4, rng=1).fun)


def calibration_row(folder: Path, repeats: int) -> Row:
    days, histories = pd.bdate_range("1995-01-02", "2012-12-31", name="date"), {}
    for seed, name in enumerate("abcd"):
        rates = synthetic_curves(seed, np.arange(len(days)) / 261, 1).rates[:, :, 0].T + 0.02
        pd.DataFrame(rates, days, [f"{n}M" for n in MONTHS]).to_csv(folder / f"{name}.csv", float_format="%.6f")
        histories[name] = {"files": [str(folder / f"{name}.csv")], "kind": "zero", "unit": "decimal"}
    study = {"type": "roll", "histories": list(histories), "ewma": "calibrate"}
    market, settings = (
        make_plan(load_run({"histories": histories, "studies": {"roll": study}})).market,
        Settings(**study),
    )
    records = [read_record(name, settings, plans_for(settings)[0], market) for name in histories]
    window = Window(records[0].split, calibration_only=True)
    timing = paired(
        partial(calibrate, settings, records, [window]), partial(by_evolution, settings, records, window), repeats
    )
    gap = timing.ours[window].saving - timing.theirs
    work, peer = "Roll calibration, four synthetic markets", "SciPy differential evolution"
    difference = f"{gap * 1e4:+.3f}bp in the saving that is found"
    return Row(work, f"{timing.our_seconds:.2f} s", peer, timing.ratio, difference, gap > -1e-5)


def peak_bytes(folder: Path, paths: int) -> int:
    run = {
        "scenarios": {"rates": RATES | {"paths": paths}},
        "studies": {"roll": {"type": "roll", "scenarios": "rates"}},
    }
    return usage_of(run, folder, 1).peak_bytes


def rows(repeats: int) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        yield scenario_row(5 * repeats)
        yield calibration_row(Path(name), repeats)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as name:
        # The first run may compile.
        _, few, many = (peak_bytes(Path(name), paths) for paths in (64, 10_000, 100_000))
    print_rows(rows(repeats))
    print(f"\n100,000 paths of 10 years peak at {many / 1e6:.0f} MB, {many / few:.2f} times what 10,000 do.")


if __name__ == "__main__":
    main()
