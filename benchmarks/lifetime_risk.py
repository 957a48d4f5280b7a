"""Lifetime VaR and ES against vectorised NumPy full revaluation of the same ladder, on one core."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
from harness import FLAT, LMM, Row, paired, write_swaps

from tenorcube.flows.plan import make_plan
from tenorcube.models.model import Paths
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.loading import load_run
from tenorcube.valuation.book import Book, Valuation
from tenorcube.valuation.var.curve_shocks import CurveShocks, LevelScale, Shocks
from tenorcube.valuation.var.path_risk import Measured, PathRisk, RiskModel

TENORS = np.array([1 / 12, 0.25, 0.5, 1, 2, 3, 4, 5, 7, 10, 30])
MODELS = {
    "absolute": (None, 0.002),
    "relative": (LevelScale(), 0.08),
    "shifted relative": (LevelScale(0.03), 0.04),
    "level-relative": (LevelScale(0.0, (0.2, -4.0, 30.0), 0.002, 0.08), 0.8),
}
# 99% VaR and 97.5% ES of 250 losses.
WEIGHTS = np.array([[0, 0, 1, 0, 0, 0, 0], [*[0.16] * 6, 0.04]])


def shocks_of(name: str) -> CurveShocks:
    (scale, size), random = MODELS[name], np.random.default_rng(1)
    return CurveShocks(TENORS, size * (random.standard_t(5, (250, 1)) + 0.3 * random.normal(size=(250, 11))), scale)


def by_kernel(risk: PathRisk, paths: Paths) -> Floats:
    """(VaR or ES, time, path)."""
    return np.stack([figures[0, 0] for figures in risk.along(paths)], axis=1)


def by_numpy(valuation: Valuation, shocks: CurveShocks, paths: Paths) -> Floats:
    """Eight paths at a time, which keeps NumPy's temporaries in the cache and is its quickest."""
    risk = np.zeros((2, len(valuation.ladder.times), paths.numeraire.shape[1]))
    for place, position in enumerate(valuation.along(paths)):
        ladder, prices = position.ladder, position.prices
        years = np.maximum(ladder.maturities - position.time, 0.0)[:, None]
        moves, amounts = shocks.at(years[:, 0]), np.bincount(ladder.asset, ladder.amount)[:, None]
        rates, values = -np.log(prices.bonds) / np.maximum(years, 1e-12), (amounts * prices.relative).T
        sizes = (years * (np.ones(rates.shape) if shocks.scale is None else shocks.scale(rates))).T
        for first in range(0, len(values), 8):
            some = slice(first, first + 8)
            factors = np.exp(-sizes[some, :, None] * moves)
            losses = values[some].sum(axis=1, keepdims=True) - (values[some, None] @ factors)[:, 0]
            risk[:, place, some] = WEIGHTS @ np.sort(losses)[:, :-8:-1].T
    return risk


def prepared(portfolio: Path, name: str) -> tuple[PathRisk, Paths]:
    plan = make_plan(load_run(FLAT | {"portfolio": portfolio, "scenarios": {"lmm": LMM}}))
    scenarios = plan.scenarios["lmm"]
    book = Book.on_model(plan.market.portfolio.flows, scenarios.model)
    risk = RiskModel.of(plan.market, [Measured(Shocks(name, {("USD", "discount"): shocks_of(name)}), WEIGHTS)]).on(
        book, book.live_dates
    )
    return risk, scenarios.block(0, scenarios.simulate(0).chunks).paths


def rows(folder: Path, repeats: int) -> Iterator[Row]:
    for name in MODELS:
        risk, paths = prepared(write_swaps(folder, 100), name)
        timing = paired(
            partial(by_kernel, risk, paths), partial(by_numpy, risk.valuation, shocks_of(name), paths), repeats
        )
        gap = np.abs(timing.ours / np.where(timing.theirs, timing.theirs, 1) - (timing.theirs != 0)).max()
        each = f"{timing.our_seconds / paths.numeraire.size * 1e6:.2f} µs a path and date"
        yield Row(f"Lifetime VaR and ES, {name}", each, "NumPy", timing.ratio, f"{gap:.0e} on any path", gap < 1e-3)


def cost_of_more_swaps(folder: Path, repeats: int) -> float:
    """Of 10,000 over 10, once their ladders are built, with dates between grid points."""

    def scattered(count: int) -> tuple[PathRisk, Paths]:
        starts = [date(2016, 2, 6) + timedelta(days=37 * n % 80) for n in range(count)]
        return prepared(write_swaps(folder, count, starts), "relative")

    (few, paths), (many, _) = scattered(10), scattered(10_000)
    return paired(partial(by_kernel, few, paths), partial(by_kernel, many, paths), repeats).ratio
