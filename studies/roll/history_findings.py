"""The findings of a backtest on histories: the paper's Table 2, and the same for every strategy."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from tenorcube.models.tails import tails_of
from tenorcube.models.tidy import tidy
from tenorcube.schemas.arrays import Bools
from tenorcube.schemas.results import Findings, show
from tenorcube.schemas.studies.roll import Settings
from tenorcube.studies.roll import charts, wording
from tenorcube.studies.roll.advice import Advice, advice_tables
from tenorcube.studies.roll.samples import Record
from tenorcube.studies.roll.significance import efficiency, efficiency_interval, mean_test
from tenorcube.studies.roll.strategies import Backtest, comparisons

_MOST_CHARTED = 4
_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Replay:
    """All that was computed for one market."""

    record: Record
    backtest: Backtest
    advice: Advice
    parameters: pd.DataFrame

    def samples(self) -> Iterator[tuple[str, Bools]]:
        if (is_calibration := self.record.is_calibration).any():
            yield "calibration", is_calibration
        yield "out_of_sample", ~is_calibration


def history_findings(settings: Settings, warnings: list[str], notes: list[str], parts: list[list[Replay]]) -> Findings:
    (replays,) = parts
    samples = [(replay, *sample) for replay in replays for sample in replay.samples()]
    summary = pd.DataFrame([_summary(settings, *sample) for sample in samples])
    strategies = pd.concat([_strategies(settings, *sample) for sample in samples], ignore_index=True)
    costs = pd.concat(map(_costs, replays), ignore_index=True)
    advice = [replay.advice for replay in replays]
    tables = {"summary": summary, **advice_tables(advice), "strategies": strategies}
    if fitted := [replay.parameters for replay in replays if len(replay.parameters)]:
        tables["parameters"] = pd.concat(fitted, ignore_index=True)

    notes = [*notes, *wording.against_ewma(strategies)]
    if settings.ewma == "calibrate":
        notes.append("The calibration sample is priced with parameters that were fitted to it, so it flatters EWMA.")
    for replay in replays:
        loud, quiet = wording.negative_rates(
            settings, replay.advice, replay.backtest.negative / len(replay.record.starts)
        )
        warnings, notes = warnings + loud, notes + quiet
    tested, charted = summary[summary["sample"] == "out_of_sample"], replays[:_MOST_CHARTED]
    days = {replay.record.today for replay in replays}
    when = f"On {days.pop():%Y-%m-%d}" if len(days) == 1 else "On the latest curves"
    savings = wording.saving_headlines(tested)
    return Findings(
        title=wording.TITLE,
        answer=f"Out of sample{' and on average' * (len(replays) > 1)}, {wording.verdict(savings)}. "
        f"{when} the rule chooses {wording.choices(advice)}.",
        method=f"{wording.method(settings)} Start dates are Wednesdays. Their horizons overlap, so the paper's t "
        f"overstates the evidence: t_stat_hac has Newey-West errors at {_lags(settings)} lags, and the efficiency's "
        "95% interval is from a bootstrap of blocks as long.",
        tables=tables | {"costs": costs},
        headlines=[
            *savings,
            *wording.advice_headlines(advice),
        ],
        charts=[
            *charts.backtests(costs),
            charts.savings(strategies),
            *(charts.cost_by_roll(replay.advice) for replay in charted),
            *(charts.curves_through_time(replay.record) for replay in charted),
            *charts.overlaps(replays[0].record.plans),
        ],
        warnings=warnings + _chance(tested),
        notes=notes,
        scales=wording.SCALES,
    )


def _chance(tested: pd.DataFrame) -> list[str]:
    """Warnings where the paper's test, or a glance at the mean, would find a saving that the data cannot vouch for."""
    whole = [
        f'"{row.market}": the out-of-sample saving of {show(row.q_minus_ewma, "bp")} could be chance. Its t is '
        f"{row.t_stat:.1f}, but {row.t_stat_hac:.1f} once the overlap of the start dates is allowed for."
        for row in tested.itertuples()
        if row.q_minus_ewma > 0 and row.p_value_hac > _SIGNIFICANCE
    ]
    return whole + [
        f'"{row.market}": the {show(row.constant_minus_ewma, "bp")} from momentum could be chance. Its t is '
        f"{row.momentum_t_stat_hac:.1f}, allowing for the overlap of the start dates."
        for row in tested.itertuples()
        if row.constant_minus_ewma > 0 and row.momentum_p_value_hac > _SIGNIFICANCE
    ]


def _lags(settings: Settings) -> int:
    """The weeks over which two start dates share a horizon."""
    return max(round(52 * settings.horizon.years), 1)


def _summary(settings: Settings, replay: Replay, sample: str, starts: Bools) -> dict[str, object]:
    names, days = replay.backtest.strategies, replay.record.starts[starts]
    costs = dict(zip(names, replay.backtest.costs[:, starts, 0], strict=True))
    q, constant, ewma, perfect = (costs[name] for name in ("q", "constant", "ewma", "perfect"))
    momentum = mean_test(constant - ewma, _lags(settings))
    low, high = efficiency_interval(q - ewma, q - perfect, _lags(settings))
    return {
        "market": replay.record.name,
        "sample": sample,
        "q_minus_ewma": (q - ewma).mean(),
        "ewma_minus_perfect": (ewma - perfect).mean(),
        "efficiency": efficiency((q - ewma).mean(), (q - perfect).mean()),
        "efficiency_low": low,
        "efficiency_high": high,
        **asdict(mean_test(q - ewma, _lags(settings))),
        "starts": len(days),
        "first": days[0],
        "last": days[-1],
        "q_minus_constant": (q - constant).mean(),
        "constant_minus_ewma": (constant - ewma).mean(),
        "momentum_t_stat_hac": momentum.t_stat_hac,
        "momentum_p_value_hac": momentum.p_value_hac,
    }


def _strategies(settings: Settings, replay: Replay, sample: str, starts: Bools) -> pd.DataFrame:
    names, costs = replay.backtest.strategies, replay.backtest.costs[:, starts, 0]
    gaps = comparisons(names, costs)
    tails = tails_of(np.array([costs, -gaps["saving_over_q"]]), [settings.var, settings.es])
    (var, excess_var), (es, excess_es) = tails[settings.var].quantile + 0.0, tails[settings.es].shortfall
    columns = {
        "roll": replay.backtest.rolls[:, starts, 0].mean(axis=1),
        "cost": costs.mean(axis=1),
        **{name: gap.mean(axis=1) for name, gap in gaps.items()},
        "t_over_ewma": np.array([mean_test(gap, _lags(settings)).t_stat_hac for gap in gaps["saving_over_ewma"]]),
        "var": var,
        "es": es,
        "excess_var": excess_var,
        "excess_es": excess_es,
    }
    return tidy({"market": [replay.record.name], "sample": [sample], "strategy": names}, columns)


def _costs(replay: Replay) -> pd.DataFrame:
    record, backtest = replay.record, replay.backtest
    return tidy(
        {"market": [record.name], "strategy": backtest.strategies, "date": record.starts},
        {
            "sample": np.where(record.is_calibration, "calibration", "out_of_sample"),
            "roll": backtest.rolls[:, :, 0],
            "cost": backtest.costs[:, :, 0],
            "stale": record.is_stale,
        },
    )
