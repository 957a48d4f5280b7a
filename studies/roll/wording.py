"""What the findings on histories and on scenarios say alike."""

from collections.abc import Sequence

import pandas as pd

from tenorcube.schemas.charts import Scale
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.studies.roll import Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.roll.advice import Advice
from tenorcube.studies.roll.strategies import BOUNDS

TITLE = "Funding roll"

_IN_BP = (
    *("q_minus_ewma", "ewma_minus_perfect", "saving_over_q", "saving_over_ewma", "saving_over_term", "regret"),
    *("q_minus_constant", "constant_minus_ewma", "buffer_cost", "excess_cost", "excess_var", "excess_es"),
)
_IN_PERCENT = (
    *("efficiency", "efficiency_low", "efficiency_high", "gross_excess", "intercept", "slope", "threshold", "level"),
    *("cost", "expected_cost", "unbuffered_cost", "var", "es"),
    *("q", "q_linear", "constant", "ewma", "kalman", "walk_forward"),
)
SCALES: dict[str, Scale] = {"roll": "years", **dict.fromkeys(_IN_BP, "bp"), **dict.fromkeys(_IN_PERCENT, "percent")}

_HEADLINES: tuple[tuple[str, str, str, Scale], ...] = (
    ("roll", "Roll to choose", "tenor", "label"),
    ("expected_cost", "Expected cost", "expected_cost", "percent"),
    ("buffer_cost", "Cost of the buffer", "buffer_cost", "bp"),
)
_SAVINGS = (
    ("saving", "Saving over hedged funding", "q_minus_ewma"),
    ("slope_saving", "Of which from the curve's slope", "q_minus_constant"),
    ("momentum_saving", "Of which from momentum", "constant_minus_ewma"),
)
_RARE = 0.05
_MOST_NAMED = 4


def method(settings: Settings) -> str:
    return (
        f"Funding is needed for {settings.horizon}, and a loan is replaced when it has {settings.buffer} left, its "
        f"rest being sold for {settings.bid_ask * 100:g}% of its cost (Kenyon and Green, 2014, equations 1 to 4). Each "
        "strategy chooses a roll from what is known on the start date, and pays the rates of the days on which its "
        "loans are struck. Q, or hedged funding, trusts the forward rates; constant trusts today's curve; EWMA follows "
        "the momentum of the 1M rate; and perfect knows the future."
    )


def saving_headlines(summary: pd.DataFrame) -> list[Headline]:
    """Q - EWMA and its two parts, as means over the summary's rows. Only that of a set has standard errors."""
    return [
        Headline(key, label, summary[column].mean(), "bp", summary.iloc[0].get(f"{column}_se"))
        for key, label, column in _SAVINGS
    ]


def verdict(savings: Sequence[Headline]) -> str:
    """From `saving_headlines`."""
    whole, slope, momentum = savings
    amount = show(abs(float(whole.value)), "bp", whole.error)
    outcome = f"saves {amount} a year over" if float(whole.value) >= 0 else f"costs {amount} a year more than"
    return (
        f"funding unhedged by the EWMA rule {outcome} hedged funding. The curve's slope accounts for a saving of "
        f"{show(slope.value, 'bp', slope.error)}, and momentum for {show(momentum.value, 'bp', momentum.error)}"
    )


def choices(advice: Sequence[Advice]) -> str:
    """To follow "the rule chooses"."""
    if len(advice) == 1:
        row = advice[0].by_momentum
        return f"{row.tenor}, at {show(row.expected_cost, 'percent')} with {show(row.buffer_cost, 'bp')} for the buffer"
    return listed((f"{own.by_momentum.tenor} in {own.market}" for own in advice), _MOST_NAMED)


def advice_headlines(advice: Sequence[Advice]) -> list[Headline]:
    """Every market's roll comes before any cost, since a report's first screen has room for only a few."""
    return [
        Headline(f"{key}_{own.market}", f"{label}, {own.market}", own.by_momentum[column], scale)
        for key, label, column, scale in _HEADLINES
        for own in advice
    ]


def against_ewma(strategies: pd.DataFrame) -> list[str]:
    """For each market, how the additions fared out of sample."""
    is_addition = ~strategies.strategy.isin(["q", "constant", "ewma", *BOUNDS])
    return [
        f"Saving over plain EWMA out of sample, {market}: "
        + ", ".join(
            f"{row.strategy} {show(row.saving_over_ewma, 'bp')} (t = {row.t_over_ewma:.1f})".removesuffix(" (t = nan)")
            for row in rows.itertuples()
        )
        + "."
        for market, rows in strategies[is_addition & (strategies["sample"] == "out_of_sample")].groupby(
            "market", sort=False
        )
    ]


def negative_rates(settings: Settings, advice: Advice, share: float) -> tuple[list[str], list[str]]:
    """Warnings and notes, where `share` of the start dates have a negative rate for the buffer."""
    if settings.resale == "at_a_loss" or settings.bid_ask == 1 or not (share or advice.is_negative):
        return [], []
    when = [f"on {share:.1%} of start dates"] * bool(share) + ["for the recommendation"] * advice.is_negative
    text = (
        f'"{advice.market}": the {settings.buffer} rate is negative {" and ".join(when)}. There the paper\'s bid of '
        'bid_ask × rate is above the ask, so each roll earns money. Set resale = "at_a_loss" to keep the spread a cost.'
    )
    return ([text], []) if advice.is_negative or share >= _RARE else ([], [text])
