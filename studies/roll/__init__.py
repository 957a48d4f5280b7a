"""Regulatory-optimal funding (Kenyon and Green, 2014): which roll is cheapest under a liquidity buffer?"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from tenorcube.market.zero_history import ZeroHistory
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.studies.roll import Settings
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BlockOutput, Job, PartsJob, ScenarioJob, Totals

_MONTH = 1 / 12


@dataclass(frozen=True)
class _Leg:
    """One term of equation 3."""

    roll: int
    start: float
    tenor: float
    weight: float


def _legs(settings: Settings) -> list[_Leg]:
    horizon, buffer = settings.horizon.years, settings.buffer.years
    rolls = [months / 12 for months in range(int(12 * buffer + 1e-9) + 1, int(12 * horizon + 1e-9) + 1)]
    legs = []
    for number, roll in enumerate(rolls):
        legs.append(_Leg(number, 0.0, roll, 1 / horizon))
        for i in range(1, math.ceil((horizon - roll) / (roll - buffer) - 1e-9) + 1):
            start = i * (roll - buffer)
            legs.append(_Leg(number, start, buffer, -settings.bid_ask / horizon))
            legs.append(_Leg(number, start, min(roll, horizon - start), 1 / horizon))
    return legs


def _maturities(legs: list[_Leg]) -> Floats:
    return np.unique(
        np.round([_MONTH, *(t for leg in legs for t in (leg.start, leg.tenor, leg.start + leg.tenor))], 10)
    )


def _costs(settings: Settings, times: Floats, interest: Floats, starts: Ints, struck: list[Ints]) -> Floats:
    """Realised cost of Q, EWMA and perfect information, from zero rate × maturity as (maturity, date, path)."""
    legs = _legs(settings)
    maturities, ewma = _maturities(legs), settings.ewma

    def at(maturity: float) -> Floats:
        return np.asarray(interest[np.abs(maturities - maturity).argmin()])

    short, gradient = at(_MONTH) / _MONTH, np.zeros(interest.shape[1:])
    for i, gap in enumerate(np.diff(times), start=1):
        weight = math.exp(-gap / ewma.decay.years)
        gradient[i] = weight * gradient[i - 1] + (1 - weight) * (short[i] - short[i - 1]) / gap
    gradient = np.where(np.abs(gradient) > ewma.threshold, ewma.scale * gradient, 0.0)
    gradient = np.maximum(gradient, -np.maximum(short, 0.0) / settings.horizon.years)[starts]
    hedged, predicted, realised = np.zeros((3, legs[-1].roll + 1, *gradient.shape))
    for leg, dates in zip(legs, struck, strict=True):
        hedged[leg.roll] += leg.weight * (at(leg.start + leg.tenor)[starts] - at(leg.start)[starts])
        predicted[leg.roll] += leg.weight * (at(leg.tenor)[starts] + gradient * leg.start * leg.tenor)
        realised[leg.roll] += leg.weight * at(leg.tenor)[dates]
    return np.array(
        [np.take_along_axis(realised, cost.argmin(axis=0)[None], 0)[0] for cost in (hedged, predicted, realised)]
    )


def prepare(settings: Settings, inputs: Inputs) -> Job:
    if settings.scenarios:
        if inputs.rate_scenarios(settings.scenarios).grid.horizon < settings.horizon.years:
            raise SettingError("horizon", f'is longer than the scenario set "{settings.scenarios}".')
        return ScenarioJob(settings.scenarios, partial(_on_block, settings), partial(_combine_paths, settings))
    market, needed = inputs.market, (min(_MONTH, settings.buffer.years), settings.horizon.years)
    named = [market.curve_history(name, "histories", of_run_currency=False) for name in settings.histories]
    curves = [market.zero_history(history, needed=needed) for history in named]
    for curve in curves:
        if curve.years[-1] < settings.horizon.years or len(_start_days(settings, curve)) < 2:
            raise SettingError("histories", f'"{curve.name}" is too short, in tenors or in dates, for the horizon.')
    return PartsJob(curves, partial(_on_history, settings), partial(_combine_histories, settings, curves))


def _start_days(settings: Settings, curves: ZeroHistory) -> pd.DatetimeIndex:
    last = curves.days[-1] - pd.Timedelta(days=round(365 * settings.horizon.years))
    return (
        pd.date_range(curves.days[0], last, freq="W-WED")
        .to_series()
        .loc[str(settings.start or "1900") : str(settings.end or "2200")]
        .index
    )


def _on_history(settings: Settings, curves: ZeroHistory) -> pd.DataFrame:
    legs, days = _legs(settings), _start_days(settings, curves)
    maturities = _maturities(legs)
    interest = np.array([np.interp(maturities, curves.years, row) * maturities for row in curves.rates]).T
    struck = [curves.days.searchsorted(days + pd.Timedelta(days=round(365 * leg.start)), "right") - 1 for leg in legs]
    times = (curves.days - curves.days[0]).days.to_numpy() / 365
    q, ewma, perfect = _costs(settings, times, interest[:, :, None], struck[0], struck)[:, :, 0]
    sample = np.where((days - days[0]).days < 365.25 * settings.calibration.years, "calibration", "out_of_sample")
    return pd.DataFrame(
        {"market": curves.name, "sample": sample, "date": days, "q": q, "ewma": ewma, "perfect": perfect}
    )


def _combine_histories(settings: Settings, curves: list[ZeroHistory], parts: list[pd.DataFrame]) -> Findings:
    from statsmodels.regression.linear_model import OLS

    costs, rows = pd.concat(parts, ignore_index=True), []
    for (market, sample), part in costs.groupby(["market", "sample"], sort=False):
        saving, regret = (part.q - part.ewma).to_numpy(), (part.ewma - part.perfect).mean()
        with np.errstate(all="ignore"):
            fit = OLS(saving, np.ones(len(saving))).fit()
            robust = fit.get_robustcov_results("HAC", maxlags=min(round(52 * settings.horizon.years), len(saving) - 1))
            rows.append(
                _row(market, sample, saving.mean(), regret)
                | {"t_stat": fit.tvalues[0], "t_stat_hac": robust.tvalues[0]}
            )
    lines = [Line(part.market[0], part.date, part.q - part.ewma) for part in parts]
    chart = Chart("Saving of EWMA over term funding", Axis("Start date", "date"), Axis("Q less EWMA", "bp"), lines)
    return _findings(rows, {"costs": costs}, [chart], [curve.describe() for curve in curves])


def _on_block(settings: Settings, block: Block) -> BlockOutput:
    legs, times = _legs(settings), block.grid.times
    maturities = _maturities(legs)
    starts = np.flatnonzero(times + settings.horizon.years <= times[-1] + 1e-9)
    bonds = [block.paths.bonds(i, np.minimum(time + maturities, times[-1])) for i, time in enumerate(times)]
    struck = [starts + int(leg.start / block.grid.step + 1e-9) for leg in legs]
    q, ewma, perfect = _costs(settings, times, -np.log(np.stack(bonds, axis=1)), starts, struck).mean(axis=1)
    return BlockOutput({"gaps": block.mean(np.array([q - ewma, ewma - perfect]))})


def _combine_paths(settings: Settings, totals: Totals) -> Findings:
    (saving, regret), errors = totals.sums["gaps"].value, totals.sums["gaps"].error
    t_stat = saving / errors[0] if errors[0] else np.nan
    row = _row(str(settings.scenarios), "out_of_sample", saving, regret)
    row |= {
        "t_stat": t_stat,
        "t_stat_hac": t_stat,
        "q_minus_ewma_se": errors[0],
        "ewma_minus_perfect_se": errors[1],
    }
    return _findings([row], {}, [], [])


def _row(market: str, sample: str, saving: float, regret: float) -> dict[str, object]:
    efficiency = saving / (saving + regret) if saving + regret else np.nan
    return {
        "market": market,
        "sample": sample,
        "q_minus_ewma": saving,
        "ewma_minus_perfect": regret,
        "efficiency": efficiency,
    }


def _findings(
    rows: list[dict[str, object]], tables: dict[str, pd.DataFrame], charts: list[Chart], notes: list[str]
) -> Findings:
    summary = pd.DataFrame(rows)
    latest = summary.groupby("market", sort=False).tail(1)
    return Findings(
        title="Funding roll",
        answer=f"Choosing the roll by momentum saves {show(latest.q_minus_ewma.mean(), 'bp')} a year.",
        method="Equations 1 to 4 of Regulatory-Optimal Funding. Each strategy chooses a roll on the start date, "
        "and pays the rates of the days on which its loans are struck.",
        tables={"summary": summary, **tables},
        headlines=[
            Headline(f"saving_{r.market}", f"Saving, {r.market}", r.q_minus_ewma, "bp") for r in latest.itertuples()
        ],
        charts=charts,
        notes=notes,
        scales={"q_minus_ewma": "bp", "ewma_minus_perfect": "bp", "efficiency": "percent"},
    )
