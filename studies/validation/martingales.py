"""Martingale tests: a claim's deflated payoff, averaged over the paths, is its price today."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self, cast

import numpy as np
import pandas as pd

from tenorcube.models.estimates import Mean
from tenorcube.models.lmm.model import ForwardModel
from tenorcube.models.model import Model, Paths, RateModel
from tenorcube.models.quoted_rates import QuotedRates, RateLegs
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.results import Headline
from tenorcube.studies.sections import Section
from tenorcube.studies.validation.holdings import Holding, Holdings, spread_dates

_FALSE_ALARMS = 0.001
"""The chance, at most, that sound paths would fail any of a set's tests, were its means normal."""
ALLOWANCES = {"bond": 1e-5, "caplet": 0.0025, "swaption": 0.01, "fx_option": 0.01}
"""For the market model's time step and its option formulas, relative to the price; a bond's is for each year."""
_ROUNDING = 1e-7
"""Of a price of about one, on forwards stored in single precision."""
_USUAL_YEARS = (1, 2, 5, 10, 20)
_MOST_BONDS, _MOST_CAPLETS = 30, 15


@dataclass(frozen=True)
class _Claim:
    """The positive part of a holding of bonds."""

    instrument: str
    tenor: float
    holding: Holding
    price: float


@dataclass(frozen=True)
class Martingales:
    holdings: Holdings
    claims: pd.DataFrame
    currency: str
    """Empty in a set that has only one."""
    spot: float
    times: Floats

    @classmethod
    def of(
        cls, joint: Model, currency: str, rates: QuotedRates, sides: Floats, quoted: Sequence[tuple[float, float]]
    ) -> Self:
        """Tests on the dates that have `sides`: 1 where options are to be calls on the rate, -1 for puts.

        Swaptions have the `quoted` expiries and tenors, moved onto the grid, or else the usual ones.
        """
        model = cast(RateModel, joint.of(currency))
        times, step, last = model.grid.times, model.grid.step, len(sides) - 1
        claims = [_bond(model, date, 0.0) for date in spread_dates(last, _MOST_BONDS)]
        for date in spread_dates(last, _MOST_CAPLETS):
            legs = RateLegs(times[date] + np.array([0, step]), np.array([1.0, -1.0]), np.array([0, step]))
            claims.append(_option("caplet", model, date, step, legs, sides[date]))
        wanted = quoted or [(expiry, tenor) for expiry in _USUAL_YEARS for tenor in _USUAL_YEARS]
        for date, tenor in sorted({(min(max(round(expiry / step), 1), last), tenor) for expiry, tenor in wanted}):
            if times[date] + tenor <= model.reach + SAME_TIME:
                swaption = _option("swaption", model, date, tenor, rates.legs(times[date], tenor), sides[date])
                claims += [_bond(model, date, tenor), swaption]
        rows = [(claim.instrument, times[claim.holding.date], claim.tenor, claim.price) for claim in claims]
        table = pd.DataFrame(rows, columns=["instrument", "time", "tenor", "expected"])
        years = np.where(table.instrument == "bond", table.time + table.tenor, 1.0)
        shares = table.instrument.map(ALLOWANCES) * years if isinstance(model, ForwardModel) else 0.0
        table = table.assign(allowance=shares * table.expected)
        if currency:
            table.insert(0, "currency", currency)
        return cls(Holdings.of([claim.holding for claim in claims]), table, currency, joint.spot(currency), times)

    def deflated(self, paths: Paths, weights: Floats | None) -> Floats:
        """(claim, path). `weights` of (time, path) take real-world paths back to the pricing measure."""
        deflator = (1.0 if weights is None else weights) / paths.numeraire
        deflator *= paths.fx_at(self.currency, self.times) / self.spot
        return np.asarray(
            np.maximum(self.holdings.values(paths.of(self.currency)), 0.0) * deflator[self.holdings.dates]
        )


def judged(claims: pd.DataFrame, simulated: Mean, independent_samples: int) -> Section:
    """The claims of a set in several currencies have a column for those."""
    kinds = [column for column in ("currency", "instrument") if column in claims]
    limit = error_limit(len(claims), independent_samples)
    tests = claims.assign(simulated=simulated.value, simulated_se=simulated.error)
    gap, error = tests.simulated - tests.expected, np.maximum(tests.simulated_se, _ROUNDING)
    tests = tests.assign(errors=gap / error, passed=gap.abs() <= limit * error + tests.allowance)
    tests = tests.sort_values([*kinds, "time", "tenor"], ignore_index=True)
    rows = [
        (*kind, len(own), int((~own.passed).sum()), own.errors.abs().max(), limit) for kind, own in tests.groupby(kinds)
    ]
    summary = pd.DataFrame(rows, columns=[*kinds, "tests", "failed", "largest_error", "limit"])
    count, failed = len(tests), int(summary.failed.sum())
    return Section(
        answer=f"The paths fail {failed} of {count} martingale tests."
        if failed
        else f"All {count} martingale tests pass.",
        method="Bonds and at-the-money caplets and swaptions are paid on the paths, deflated, and set against "
        f"their prices today. A test fails beyond {limit:.1f} standard errors, a limit that allows for there being "
        f"{count} of them, plus its allowance for the model's approximations.",
        tables={"summary": summary, "martingales": tests},
        headlines=[Headline("failed_tests", "Failed tests", failed)],
        charts=[_chart(tests, limit)],
        warnings=[_failure(tests)] if failed else [],
    )


def _bond(model: RateModel, date: int, tenor: float) -> _Claim:
    maturity = model.grid.times[[date]] + tenor
    return _Claim("bond", tenor, Holding(date, maturity, np.ones(1)), float(model.discount(maturity)[0]))


def _option(instrument: str, model: RateModel, date: int, tenor: float, legs: RateLegs, side: float) -> _Claim:
    """At the money, a call and a put have one price."""
    bonds = model.discount(legs.maturities)
    swap = Holding(date, legs.maturities, side * (legs.floating - legs.rate(bonds) * legs.annuity))
    return _Claim(instrument, tenor, swap, model.premium(model.grid.times[date], legs) * float(legs.annuity @ bonds))


def error_limit(tests: int, samples: int) -> float:
    """The standard errors that a test may be out by: Bonferroni's bound, on Student's t for so many samples."""
    normal, freedom = NormalDist().inv_cdf(1 - _FALSE_ALARMS / (2 * tests)), samples - 1
    # A close inverse of Student's distribution, which spares every run the import of scipy.stats.
    return math.sqrt(freedom * math.expm1(normal**2 * (freedom - 1.5) / (freedom - 1) ** 2))


def _failure(tests: pd.DataFrame) -> str:
    failed = tests[~tests.passed]
    worst = failed.iloc[np.nan_to_num(failed.errors.abs(), nan=np.inf).argmax()]
    advice = (
        "At high volatility the time step and the swaption formula lose accuracy: shorten the step, or raise the "
        "displacement."
        if tests.allowance.any()
        else "The model is exact, so rare paths carry too much of these prices: use more paths, or a shorter horizon."
    )
    kinds = ", ".join(f"{_named(instrument)}s" for instrument in failed.instrument.unique())
    claim = {
        "bond": f"bond that matures in {worst.time + worst.tenor:g} years",
        "fx_forward": f"FX forward of {worst.time:.3g} years",
        "fx_option": f"FX option that expires in {worst.time:.3g} years",
    }.get(worst.instrument, f"{worst.tenor:g}-year {worst.instrument} that expires in {worst.time:g} years")
    claim = f"{worst.currency} {claim}" if "currency" in tests else claim
    return (
        f"The paths fail {len(failed)} of {len(tests)} martingale tests ({kinds}). "
        f"The worst is the {claim}: {worst.simulated:.4g} on the paths against {worst.expected:.4g} today, "
        f"{abs(worst.errors):.1f} standard errors apart. {advice}"
    )


def _named(instrument: str) -> str:
    return instrument.replace("fx_", "FX ")


def _chart(tests: pd.DataFrame, limit: float) -> Chart:
    marks = [
        Line(f"{name[0].upper()}{name[1:]}s", own.time, own.errors, "points")
        for name, own in tests.groupby(tests.instrument.map(_named))
    ]
    marks += [Line("Limit", [0.0, tests.time.max()], [side * limit] * 2, "dashed") for side in (1, -1)]
    note = "A test may lie beyond the limit by its allowance for the time step and the swaption formula."
    return Chart(
        "Martingale tests: the paths' price less today's",
        Axis("Years to the payoff", "years"),
        Axis("Standard errors"),
        marks,
        note if tests.allowance.any() else "",
    )
