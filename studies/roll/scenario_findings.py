"""The findings of a backtest on scenarios: the distribution of each strategy's cost across paths."""

import math
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd

from tenorcube.kernels.roll import TIE
from tenorcube.models.tails import Tails, var_and_es
from tenorcube.models.tidy import tidy
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.results import Findings, Headline
from tenorcube.schemas.studies.roll import Settings
from tenorcube.studies.jobs import Totals
from tenorcube.studies.roll import charts, wording
from tenorcube.studies.roll.advice import Advice, advice_tables
from tenorcube.studies.roll.plans import Plans
from tenorcube.studies.roll.significance import efficiency

LEVELS = (0.01, 0.025, *(n / 20 for n in range(1, 20)), 0.975, 0.99)


def scenario_findings(
    settings: Settings,
    plans: Plans,
    advice: Advice,
    totals: Totals,
    starts: int,
    times: Floats,
    warnings: list[str],
    notes: list[str],
) -> Findings:
    """`starts` counts a path's start dates, and `times` are those of the profile."""
    sums, tails = totals.sums, totals.tails["average"]
    names, risk = sums["strategies"], _risk(settings, tails)
    strategies = tidy(
        {"market": [advice.market], "sample": ["out_of_sample"], "strategy": names},
        {
            **{name: sums[name] for name in ("roll", "cost", "saving_over_q", "saving_over_ewma", "regret")},
            "t_over_ewma": _t(sums["saving_over_ewma"].value, sums["saving_over_ewma"].error),
            **{name: both[0] for name, both in risk.items()},
            **{f"excess_{name}": both[1] for name, both in risk.items()},
        },
    )
    profile = tidy(
        {"strategy": names, "time": times}, {"cost": sums["dated"], **_risk(settings, totals.tails["dated"])}
    )
    distribution = _distribution(names, tails)
    by_name = strategies.set_index("strategy")
    ewma = by_name.loc["ewma"]
    loud, quiet = wording.negative_rates(settings, advice, sums["negative"] / (starts * totals.paths))
    summary = _summary(ewma, by_name.loc["constant"], by_name.loc["perfect"])
    savings = wording.saving_headlines(summary)
    return Findings(
        title=wording.TITLE,
        answer=f"On {totals.paths:,} paths, {wording.verdict(savings)}. "
        f"Today the rule chooses {wording.choices([advice])}.",
        method=f"{wording.method(settings)} Each path is a history with {starts:,} start dates and no past, so "
        "momentum is zero today. A path's cost is its mean over them; errors, VaR and ES are across paths. The profile "
        "has the same for single start dates.",
        tables={
            "summary": summary,
            **advice_tables([advice]),
            "strategies": strategies,
            "profile": profile,
            "distribution": distribution,
        },
        headlines=[
            *savings,
            Headline("es", f"{settings.es * 100:g}% ES of the rule's cost", ewma.es, "percent", ewma.es_se),
            *wording.advice_headlines([advice]),
        ],
        charts=[
            charts.savings(strategies),
            *charts.distributions(distribution),
            charts.shortfalls(profile, settings.es),
            charts.cost_by_roll(advice),
            *charts.overlaps(plans),
        ],
        warnings=warnings + _explosions(distribution) + loud,
        notes=notes + wording.against_ewma(strategies) + quiet,
        scales=wording.SCALES,
    )


def _risk(settings: Settings, tails: Tails) -> Mapping[str, Floats]:
    return var_and_es(tails[settings.var], tails[settings.es])


def _distribution(strategies: list[str], tails: Tails) -> pd.DataFrame:
    cost, excess = np.stack([tails[level].quantile for level in LEVELS], axis=-1)
    cost_error, excess_error = np.stack([tails[level].quantile_error for level in LEVELS], axis=-1)
    columns = {"cost": cost, "cost_se": cost_error, "excess_cost": excess, "excess_cost_se": excess_error}
    return tidy({"strategy": strategies, "level": LEVELS}, columns)


def _explosions(distribution: pd.DataFrame) -> list[str]:
    warning = "On some paths funding costs over 100% a year. Rates explode there, and those paths swamp the means."
    return [warning] if distribution.cost.max() > 1 else []


def _t(mean: Floats, error: Floats) -> Floats:
    return np.asarray(mean / np.where(error > TIE, error, np.nan))


def _summary(ewma: pd.Series, constant: pd.Series, perfect: pd.Series) -> pd.DataFrame:
    """Paths do not overlap, so both t statistics are the one across paths."""
    t = float(_t(ewma.saving_over_q, ewma.saving_over_q_se))
    p_value, ratio = math.erfc(abs(t) / math.sqrt(2)), efficiency(ewma.saving_over_q, perfect.saving_over_q)
    # The delta method. Saving + regret = attainable, so the three errors give the covariance, under any sampling.
    variance = (
        (1 - ratio) * ewma.saving_over_q_se**2
        + ratio * ewma.regret_se**2
        - ratio * (1 - ratio) * perfect.saving_over_q_se**2
    )
    error = math.nan if math.isnan(ratio) else math.sqrt(max(variance, 0.0)) / perfect.saving_over_q
    reach = NormalDist().inv_cdf(0.975) * error
    row = {
        "market": ewma.market,
        "sample": "out_of_sample",
        "q_minus_ewma": ewma.saving_over_q,
        "q_minus_ewma_se": ewma.saving_over_q_se,
        "ewma_minus_perfect": ewma.regret,
        "ewma_minus_perfect_se": ewma.regret_se,
        "efficiency": ratio,
        "efficiency_se": error,
        "efficiency_low": ratio - reach,
        "efficiency_high": ratio + reach,
        "t_stat": t,
        "p_value": p_value,
        "t_stat_hac": t,
        "p_value_hac": p_value,
        "q_minus_constant": constant.saving_over_q,
        "q_minus_constant_se": constant.saving_over_q_se,
        "constant_minus_ewma": 0.0 - constant.saving_over_ewma,
        "constant_minus_ewma_se": constant.saving_over_ewma_se,
        "momentum_t_stat_hac": -constant.t_over_ewma,
        "momentum_p_value_hac": math.erfc(abs(constant.t_over_ewma) / math.sqrt(2)),
    }
    return pd.DataFrame([row])
