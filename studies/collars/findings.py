"""The collars' tables and charts, and what they tell a treasurer."""

from collections.abc import Sequence

import pandas as pd

from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.studies.collars import Settings
from tenorcube.schemas.units import Period
from tenorcube.schemas.wording import listed

_MOST_HISTORIES = 6
_TENOR, _RATE = Axis("Tenor of the swap", "years"), Axis("Rate", "percent")
_PERCENT = ["forward", "atm_premium", "lower", "upper", "spot", "premium", "lower_probability", "upper_probability"]


def combine(
    settings: Settings, todays: int, notes: Sequence[str], warnings: Sequence[str], parts: list[pd.DataFrame]
) -> Findings:
    """The first `todays` parts are today's, and the rest are histories."""
    past = {rows.expiry[0] + rows.tenor[0]: rows for rows in parts[todays:]}
    strikes = pd.concat(parts[:todays] or [rows.tail(1) for rows in past.values()], ignore_index=True)
    tables = {"strikes": strikes} | ({"history": pd.concat(past.values(), ignore_index=True)} if past else {})
    if gaps := [f"{days:,} for {name}" for name, rows in past.items() if (days := rows.upper.isna().sum())]:
        cause = "the lower strike is above the forward, or too low to cost anything"
        warnings = [*warnings, f"Days without a zero-cost strike, since {cause}: {listed(gaps)}. Their upper is empty."]
    row = _example(strikes)
    name, upper = row.expiry + row.tenor, show(row.upper, "percent")
    price = f"is paid for by giving up rates above {upper}" if pd.notna(row.upper) else "has no zero-cost collar"
    skew = "normal" if settings.displacement == "normal" else f"lognormal once {settings.displacement:.2%} is added"
    return Findings(
        title="Zero-cost collars",
        answer=f"On {row.date:%Y-%m-%d}, the right to lock in at least {show(row.lower, 'percent')} for {row.tenor}, "
        f"starting in {row.expiry}, {price}. The right to the forward rate of "
        f"{show(row.forward, 'percent')} costs {show(row.atm_premium, 'percent')} of the notional.",
        method="A collar buys a receiver swaption at the lower strike, and sells a payer at the upper strike that "
        f"brings in the same premium. The swap rate is {skew}, with the volatility that gives the quoted at-the-money "
        "premium. Premiums are paid today, as shares of the notional. Probabilities of exercise are those in the "
        "prices, not forecasts.",
        tables=tables,
        headlines=[
            Headline("lower", f"{name} collar: lower strike", row.lower, "percent"),
            Headline("upper", f"{name} collar: zero-cost upper strike", row.upper, "percent"),
            Headline("atm_premium", f"{name} at-the-money premium", row.atm_premium, "percent"),
        ],
        charts=[*_by_tenor(strikes), *(_through_time(*item) for item in list(past.items())[:_MOST_HISTORIES])],
        warnings=warnings,
        notes=[
            "Only at-the-money volatilities are read, so the skew is the displacement's. The upper strike is "
            "sensitive to it: a smaller displacement raises it.",
            *notes,
        ],
        scales={**dict.fromkeys(_PERCENT, "percent"), "normal_volatility": "bp"},
    )


def _years(periods: pd.Series) -> pd.Series:
    return periods.map(lambda text: Period.parse(text).years)


def _example(strikes: pd.DataFrame) -> pd.Series:
    """The collar nearest to the paper's example, 2Y5Y."""
    return strikes.loc[((_years(strikes.expiry) - 2).abs() + (_years(strikes.tenor) - 5).abs()).idxmin()]


def _by_tenor(strikes: pd.DataFrame) -> list[Chart]:
    ordered = strikes.assign(years=_years(strikes.tenor)).sort_values("years", kind="stable")
    premiums, collars = [], []
    for expiry, rows in ordered.groupby("expiry", sort=False):
        name = f"Expiry {expiry}"
        premiums.append(Line(name, rows.tenor, rows.atm_premium, "bars"))
        for column in ("upper", "lower"):
            style = Line(
                f"{name}, {column}", rows.years, rows[column], "dashed" if column == "lower" else "solid", name
            )
            collars += [style, Line(style.name, style.x, style.y, "points", name)]
    return [
        Chart("Strikes of zero-cost collars", _TENOR, _RATE, collars, "Solid: the upper strike. Dashed: the lower."),
        Chart("At-the-money premiums", Axis(_TENOR.title, "label"), Axis("Share of notional", "percent"), premiums),
    ]


def _through_time(name: str, rows: pd.DataFrame) -> Chart:
    lines = [
        Line("Upper strike", rows.date, rows.upper),
        Line("Lower strike", rows.date, rows.lower),
        Line("Forward", rows.date, rows.forward, "dashed"),
    ]
    return Chart(f"The {name} collar through time", Axis("Date", "date"), _RATE, lines)
