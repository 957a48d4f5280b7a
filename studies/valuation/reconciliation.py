"""Values against the desk's own marks."""

from itertools import combinations

import numpy as np
import pandas as pd

from tenorcube.market.portfolio import Portfolio
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.studies.valuation import Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.sections import Section


def reconciliation_section(settings: Settings, portfolio: Portfolio, trades: pd.DataFrame) -> Section:
    """A mark is a market price, so it is set against the market's value where there is one."""
    marks = np.array([each.trade.mark for each in portfolio.trades], float)
    stale = listed(portfolio.matured_with_marks)
    warning = f"These trades have nothing left to pay after as_of, yet have a mark, which is not reconciled: {stale}."
    warnings = [warning] if portfolio.matured_with_marks else []
    if np.isnan(marks).all():
        return Section(warnings=warnings)
    own = trades.market_value.fillna(trades.value) if "market_value" in trades else trades.value
    marked = trades.assign(value=own, mark=marks, difference=own - marks)[~np.isnan(marks)]
    allowed = settings.tolerance * marked.notional
    is_break = marked.difference.abs() > allowed
    readings = _other_readings(marked, portfolio)
    agrees = [is_break & ((marked.value - mark).abs() <= allowed) for mark in readings.values()]
    table = marked[["id", "value", "mark", "difference"]].assign(
        of_notional=marked.difference / marked.notional.where(marked.notional > 0),
        is_break=is_break,
        agrees_if=np.select(agrees, list(readings), ""),
    )
    table = table.iloc[np.lexsort((-table.difference.abs(), ~is_break))].reset_index(drop=True)
    breaks, limit = int(is_break.sum()), f"{show(settings.tolerance, 'bp')} of notional"
    if breaks:
        answer = (
            f"{breaks:,} of {len(table):,} marks {'differ' if breaks > 1 else 'differs'} by more than {limit}; "
            f"the largest break is {table.id[0]}, by {show(abs(table.difference[0]), 'money')}."
        )
    else:
        answer = f"{f'All {len(table):,} marks agree' if len(table) > 1 else 'The mark agrees'} within {limit}."
    unmarked = len(trades) - len(table)
    return Section(
        answer,
        {"reconciliation": table},
        [Headline("breaks", "Breaks", breaks)],
        warnings=warnings,
        notes=[f"Trades without a mark, which are not reconciled: {unmarked:,}."] if unmarked else [],
        scales={"mark": "money", "difference": "money", "of_notional": "bp"},
    )


def _other_readings(marked: pd.DataFrame, portfolio: Portfolio) -> dict[str, pd.Series]:
    """The values that the marks stand for if they follow another convention, with the simplest first."""
    spots = marked.currency.map({currency: portfolio.context.spot(currency) for currency in set(marked.currency)})
    clean, opposite, foreign = "leaves out accrued interest", "has the other side's sign", "is in the trade's currency"
    readings = {}
    for faults in (each for count in (1, 2, 3) for each in combinations((clean, opposite, foreign), count)):
        mark = marked.mark * (spots if foreign in faults else 1) * (-1 if opposite in faults else 1)
        readings[f"the mark {' and '.join(faults)}"] = mark + marked.accrued * (clean in faults)
    is_position = portfolio.rows[marked.index] < 0
    amount = (np.sign(marked.value) * marked.notional * marked.mark / 100).where(is_position)
    return readings | {
        "the mark is a clean price per 100": amount + marked.accrued,
        "the mark is a dirty price per 100": amount,
    }
