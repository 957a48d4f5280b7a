"""The comparison of strategies, in a treasurer's words."""

import numpy as np
import pandas as pd

from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.studies.income import measures
from tenorcube.studies.income.benchmark import benchmark_section
from tenorcube.studies.income.charts import charts
from tenorcube.studies.income.plan import Plan
from tenorcube.studies.income.simulation import Account, duration
from tenorcube.studies.jobs import Totals

_MONEY = [
    *("expected_income", "minimum_income", "cvar", "target", "expected_return", "mark_to_market", "epe", "pfe"),
    *("collateral", "discounted_value", "value_over_floating", "premium", *measures.FAN),
]
_PERCENT = ["probability_negative", "probability_below_target", "probability_closed", "rate", "lower", "upper"]


def combine(plan: Plan, totals: Totals) -> Findings:
    tables = measures.tables(plan, totals) | {"trades": _trades(plan)}
    summary, settings = tables["summary"].set_index("strategy"), plan.settings
    richest, safest = (summary.loc[summary[column].idxmax()] for column in ("expected_income", "income_p05"))
    surest = summary.loc[summary.probability_below_target.idxmin()]
    worst_years = tables["by_year"].loc[tables["by_year"].groupby("strategy", sort=False).income_p05.idxmin()]
    steadiest = worst_years.loc[worst_years.income_p05.idxmax()]
    lead = (
        f'Over {plan.schedule.times[plan.horizon]:.3g} years, "{richest.name}" has the highest expected income, '
        f"{show(richest.expected_income, 'money')} a year, and earns under {show(richest.income_p05, 'money')} on one "
        "path in twenty."
    )
    if safest.name != richest.name:
        lead += (
            f' "{safest.name}" does best on such bad paths, with {show(safest.income_p05, "money")}; it expects '
            f"{show(safest.expected_income, 'money')}."
        )
    if not plan.real_world and len(summary) > 1:
        lead += " The paths are risk-neutral, so all are worth the same today: the choice is one of risk and timing."
    active = benchmark_section(plan, totals)
    return Findings(
        title="Income strategies",
        answer=f"{lead} {active.answer}".strip(),
        method=f"Each strategy is laid over {show(settings.notional, 'money')} that earns the floating rate, and run "
        f"forward on {totals.paths:,} paths. Income accrues daily, premiums are spread over the period that they "
        "protect, and what a rule closes is booked as income. A return is income plus the change in mark-to-market; "
        f"both are averages a year. CVaR is the mean loss of the worst {100 - settings.cvar * 100:g}% of returns, so a "
        f"negative one is a gain. PFE and collateral are peaks of the {settings.pfe * 100:g}% quantile. Options are "
        "priced risk-neutrally in the set's own model.",
        tables={**tables, **active.tables},
        headlines=[
            Headline(
                "highest_expected_income",
                f"Highest expected income a year: {richest.name}",
                richest.expected_income,
                "money",
                richest.expected_income_se,
            ),
            Headline(
                "highest_income_p05",
                f"Most income on a 1-in-20 bad path: {safest.name}",
                safest.income_p05,
                "money",
                safest.income_p05_se,
            ),
            Headline(
                "highest_worst_year",
                f"Most income in its worst year, on a 1-in-20 bad path: {steadiest.strategy}",
                steadiest.income_p05,
                "money",
                steadiest.income_p05_se,
            ),
            Headline(
                "lowest_probability_below_target",
                f"Least chance of under {show(surest.target, 'money')} a year: {surest.name}",
                surest.probability_below_target,
                "percent",
                surest.probability_below_target_se,
            ),
            *active.headlines,
        ],
        charts=charts(tables),
        warnings=[*plan.warnings, *_unfair(plan, summary)],
        notes=[*_notes(plan), *active.notes],
        scales={
            **dict.fromkeys(_MONEY, "money"),
            **dict.fromkeys(_PERCENT, "percent"),
            "duration": "years",
            **active.scales,
        },
    )


def _trades(plan: Plan) -> pd.DataFrame:
    """What each strategy trades today, before any rule acts."""
    rows, today = [], plan.today
    for name, terms in plan.strategies.items():
        account = Account(terms, plan.horizon, today)
        value = account.marks(today)[0]
        rate = np.mean([today.par_rate(rung) for rung in terms.rungs]) if terms.rungs else np.nan
        strikes = terms.protection.strikes(today) if terms.protection else (None, None)
        lower, upper = (np.nan if strike is None else strike.item() for strike in strikes)
        # Rounded, so that what the solver leaves of a zero-cost collar's premium reads as nothing.
        premium = plan.settings.notional * round(value.item(), 11)
        rows.append((name, rate, lower, upper, premium, duration(account, today, value).item()))
    return pd.DataFrame(rows, columns=["strategy", "rate", "lower", "upper", "premium", "duration"])


def _unfair(plan: Plan, summary: pd.DataFrame) -> list[str]:
    """On risk-neutral paths no strategy can be worth more than floating, so a gap measures the option formula."""
    bound = np.maximum(5 * summary.value_over_floating_se, 1e-4 * plan.settings.notional)
    gaps = summary[summary.value_over_floating.abs() > bound]
    return [
        f'The discounted value of "{row.Index}" differs from floating by '
        f"{show(row.value_over_floating, 'money', row.value_over_floating_se)}, where a fair price would leave no gap. "
        "Option prices are approximations that weaken at high volatility; few paths can also cause this."
        for row in ([] if plan.real_world else gaps.itertuples())
    ]


def _notes(plan: Plan) -> list[str]:
    notes = [
        "The paths are real-world. Trades are still priced risk-neutrally, so value_over_floating is the risk "
        "premium that a strategy expects to earn, and discounted values are not prices."
        if plan.real_world
        else "The paths are risk-neutral: every strategy has the same discounted value, and probabilities are those "
        "in today's prices, not forecasts. Differences in expected income come from its timing, and from what is "
        "left in mark-to-market. For a forecast, give the set a view or a market price of risk.",
        f"Minimum income is the lowest of {plan.paths:,} paths. Unless it is guaranteed, more paths will lower it.",
    ]
    if plan.settings.target is None:
        notes.append("No target is set, so the target is what the floating rate earns today.")
    unlocked = [
        f'"{name}"'
        for name, terms in plan.strategies.items()
        if (own := terms.protection) and own.expiry and own.lower is not None and own.unexercised != "lock"
    ]
    if unlocked:
        notes.append(
            f"In {', '.join(unlocked)}, income floats when the swaptions expire unexercised, and may then fall below "
            'the lower strike. Only unexercised = "lock" guarantees it.'
        )
    return notes
