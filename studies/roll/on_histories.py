"""The backtest on market histories: calibrate jointly, then replay each market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from tenorcube.market.dropped_days import dropped_warnings
from tenorcube.market.inputs import Market
from tenorcube.market.zero_history import ZeroHistory
from tenorcube.schemas.studies.roll import Ewma, Settings
from tenorcube.studies.jobs import PartsJob
from tenorcube.studies.roll.advice import advise
from tenorcube.studies.roll.calibration import Fit, Schedule, Window, calibrate, schedule
from tenorcube.studies.roll.funding import Curves
from tenorcube.studies.roll.history_findings import Replay, history_findings
from tenorcube.studies.roll.linear_fit import LinearFit
from tenorcube.studies.roll.plans import plans_for
from tenorcube.studies.roll.predictors import momentum
from tenorcube.studies.roll.samples import Record, read_record
from tenorcube.studies.roll.strategies import Signals, backtest
from tenorcube.studies.roll.warnings import history_warnings, settings_warnings


@dataclass(frozen=True)
class _Plan:
    settings: Settings
    records: Sequence[Record]
    schedules: Sequence[Schedule]


def prepare(settings: Settings, market: Market) -> PartsJob:
    """One part for all the markets, since they are calibrated together."""
    (plans, notes), as_of = plans_for(settings), market.settings.as_of
    records = [read_record(name, settings, plans, market) for name in settings.histories]
    plan = _Plan(settings, records, [schedule(settings, record, records) for record in records])
    warnings = settings_warnings(settings)
    warnings += [text for record in records for text in history_warnings(record, settings, as_of)]
    for record in records:
        warnings += dropped_warnings(market.history(record.name), record.history, "the backtest")
    days = ", ".join(f"{record.name} {record.today:%Y-%m-%d}" for record in records)
    basis = f"the last curve up to as_of, {as_of}" if as_of else "each history's last curve, as the run has no as_of"
    notes += [f"The recommendation uses {basis}: {days}.", *(record.history.describe() for record in records)]
    return PartsJob([plan], _work, partial(history_findings, settings, warnings, notes))


def _work(plan: _Plan) -> list[Replay]:
    windows = list(dict.fromkeys(window for own in plan.schedules for window in own.windows))
    fits = calibrate(plan.settings, plan.records, windows)
    return [_replay(plan.settings, *market, fits) for market in zip(plan.records, plan.schedules, strict=True)]


def _replay(settings: Settings, record: Record, own: Schedule, fits: Mapping[Window, Fit]) -> Replay:
    def known(history: ZeroHistory, window: Window | None) -> tuple[Curves, Signals]:
        curves, ewma = Curves.of(history), fits[window].ewma if window else settings.ewma
        assert isinstance(ewma, Ewma)
        if not settings.runs("walk_forward"):
            return curves, Signals.of(settings, curves, ewma)
        # Until its first fit it may not borrow the calibrated parameters, which come from later dates.
        recalibrated = momentum(curves, Ewma() if window else ewma)
        for later in own.walk:
            first = history.days.searchsorted(later.day)
            recalibrated[first:] = momentum(curves, fits[later].ewma)[first:]
        return curves, Signals.of(settings, curves, ewma, recalibrated)

    curves, signals = known(record.history, own.first)
    advice = advise(record.name, settings, record.plans, *known(record.recent, own.today))
    advice.recommendation.insert(2, "date", record.today)
    averages = LinearFit.of(settings, curves.on(record.dates[0])).averages()
    return Replay(
        record,
        backtest(settings, record.plans, curves, signals, record.dates),
        replace(advice, linear_fit=advice.linear_fit.assign(**averages)),
        _parameters(record.name, own, fits),
    )


def _parameters(market: str, own: Schedule, fits: Mapping[Window, Fit]) -> pd.DataFrame:
    used = [("ewma", window) for window in dict.fromkeys((own.today, own.first)) if window]
    used += [("walk_forward", window) for window in own.walk]
    return pd.DataFrame(
        {
            "market": market,
            "strategy": strategy,
            "date": window.day,
            "decay": str((fit := fits[window]).ewma.decay),
            "threshold": fit.ewma.threshold,
            "scale": fit.ewma.scale,
            "starts": fit.starts,
            "q_minus_ewma": fit.saving,
        }
        for strategy, window in used
    )
