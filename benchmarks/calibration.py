"""Calibration on one core, the cost of validation, and what each sampling does to errors. The quotes are synthetic."""

import argparse
import math
import tempfile
from collections.abc import Iterator
from functools import partial, reduce
from operator import add
from pathlib import Path
from typing import Any

import numpy as np
import QuantLib as ql
from harness import FLAT, HULL_WHITE, LMM, Row, paired, print_rows, timed, write_swaps
from threadpoolctl import threadpool_limits

from tenorcube.flows.plan import make_plan
from tenorcube.market.inputs import Market
from tenorcube.models.scenario_set import Block, ScenarioSet, build_scenario_set
from tenorcube.models.swaption_quotes import swaption_quotes
from tenorcube.schemas.loading import load_run
from tenorcube.valuation.book import Book

EXPIRIES, TENORS = (1, 2, 3, 4, 5, 7, 10, 15, 20, 25), (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 20, 25)
SAMPLINGS = ("pseudo", "antithetic", "sobol")


def normal_volatility(expiry: int, tenor: int) -> float:
    return (0.008 + 0.002 * expiry * math.exp(-0.4 * expiry - 0.1 * tenor)) * math.exp(-0.01 * (expiry + tenor))


def with_quotes(folder: Path) -> dict[str, Any]:
    rows = [["expiry", *(f"{tenor}Y" for tenor in TENORS)]]
    rows += [[f"{expiry}Y", *(str(normal_volatility(expiry, tenor)) for tenor in TENORS)] for expiry in EXPIRIES]
    (path := folder / "vols.csv").write_text("\n".join(map(",".join, rows)))
    vols = {"file": str(path), "quote": "normal", "unit": "decimal"}
    return FLAT | {"market": FLAT["market"] | {"swaption_vols": vols}}


def built(run: dict[str, Any], settings: dict[str, Any]) -> tuple[Market, ScenarioSet]:
    market = Market(load_run(run | {"scenarios": {"rates": settings}}))
    return market, build_scenario_set("rates", market.settings.scenarios["rates"], market)


def quantlib_hull_white() -> list[float]:
    ql.Settings.instance().evaluationDate = today = ql.Date(5, 2, 2016)
    days = ql.Thirty360(ql.Thirty360.BondBasis)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, days))
    dates = ql.NullCalendar(), ql.Unadjusted, False, days
    index, model = ql.IborIndex("flat", ql.Period("3M"), 0, ql.USDCurrency(), *dates, curve), ql.HullWhite(curve, 0.03)
    terms = index, ql.Period("6M"), days, days, curve, ql.BlackCalibrationHelper.RelativePriceError, ql.nullDouble()
    helpers = []
    for expiry in EXPIRIES:
        for tenor in TENORS:
            periods, quote = (ql.Period(n, ql.Years) for n in (expiry, tenor)), normal_volatility(expiry, tenor)
            # QuantLib's helper counts the time to expiry in ACT/365.
            quote *= math.sqrt(365 * expiry / (today + ql.Period(expiry, ql.Years) - today))
            helpers.append(ql.SwaptionHelper(*periods, ql.makeQuoteHandle(quote), *terms, 1.0, ql.Normal))
            helpers[-1].setPricingEngine(ql.JamshidianSwaptionEngine(model, curve))
    model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8))
    return list(model.params())


def hull_white_rows(run: dict[str, Any], repeats: int) -> Iterator[Row]:
    settings = HULL_WHITE | {"speed": "calibrated", "volatility": "calibrated"}
    timing = paired(partial(built, run, settings), quantlib_hull_white, repeats)
    model = timing.ours[1].model
    gap = np.abs(np.divide([model.speed, model.volatility], timing.theirs) - 1).max()
    work = f"Hull-White calibration to {len(EXPIRIES) * len(TENORS)} swaptions"
    yield Row(work, f"{timing.our_seconds:.2f} s", "QuantLib", timing.ratio, f"{gap:.0e} in a parameter", gap < 2e-3)


def market_model(run: dict[str, Any]) -> None:
    for form in ("constant", "flexible"):
        (market, rates), seconds = timed(partial(built, run, LMM | {"volatility": form}))
        quotes = swaption_quotes(market, rates.model)
        fit = quotes.describe(quotes.errors(rates.model))
        print(f"120 forwards, {form}, {len(quotes.used)} quotes: {seconds:.2f} s; {fit}.")


def blocks(rates: ScenarioSet, count: int) -> Iterator[Block]:
    return (rates.block(number, rates.simulate(number).chunks) for number in range(count))


def validation_cost(repeats: int) -> None:
    plan = make_plan(load_run(FLAT | {"scenarios": {"rates": LMM | {"paths": 100_000}}}))
    rates, job = plan.scenarios["rates"], plan.jobs["validation.rates"]
    timing = paired(partial(rates.simulate, 0), partial(job.work, next(blocks(rates, 1))), repeats)
    share = timing.ratio * job.most_paths / rates.paths
    print(f"Validating 100,000 paths of 120 forwards takes {share:.1%} of the time that simulating them does.")


def sampling_errors(portfolio: Path, seeds: int) -> None:
    """Errors are each seed's distance from the mean of all the Sobol runs."""
    print("| Discounted EPE of 100 swaps, 4,096 paths | Sampling | RMS error | Times smaller | 95% interval covers |")
    print("| --- " * 5 + "|")
    for model in (HULL_WHITE, LMM):
        market, rates = built(FLAT | {"portfolio": portfolio}, model)
        book, runs = Book.on_model(market.portfolio.flows, rates.model), {}
        for sampling in SAMPLINGS:
            sets = (built(FLAT, model | {"paths": 4096, "sampling": sampling, "seed": n})[1] for n in range(seeds))
            runs[sampling] = np.array([discounted_epe(book, own) for own in sets])
        # A Sobol run is part of that mean, which draws it nearer by this factor.
        gaps = {name: run[:, 0] - runs["sobol"][:, 0].mean(axis=0) for name, run in runs.items()}
        gaps["sobol"] /= math.sqrt(1 - 1 / seeds)
        errors = {name: math.sqrt(np.mean(gap**2)) for name, gap in gaps.items()}
        for name, error in errors.items():
            covered = np.mean(np.abs(gaps[name]) < 1.96 * runs[name][:, 1])
            print(f"| {model['model']} | {name} | {error:,.0f} | {errors['pseudo'] / error:.1f} | {covered:.1%} |")


def discounted_epe(book: Book, rates: ScenarioSet) -> tuple[Any, Any]:
    """With its standard error, on the dates between today and the last payment."""
    means = (
        block.mean((np.maximum(book.values(block.paths)[0], 0) / block.paths.numeraire)[1:-1])
        for block in blocks(rates, rates.blocks)
    )
    mean = reduce(add, means)
    return mean.value, mean.error


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--seeds", type=int, default=40)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        run = with_quotes(Path(folder))
        print_rows(hull_white_rows(run, options.repeats))
        market_model(run)
        validation_cost(options.repeats)
        sampling_errors(write_swaps(Path(folder), 100), options.seeds)


if __name__ == "__main__":
    main()
