"""Values against the desk's own marks."""

import numpy as np
import pandas as pd

from tenorcube.market.portfolio import Portfolio
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.studies.valuation import Settings
from tenorcube.studies.sections import Section


def reconciliation_section(settings: Settings, portfolio: Portfolio, trades: pd.DataFrame) -> Section:
    """A mark is a market price, so it is set against the market's value where there is one."""
    marks = np.array([each.trade.mark for each in portfolio.trades], float)
    if np.isnan(marks).all():
        return Section()
    own = trades.market_value.fillna(trades.value) if "market_value" in trades else trades.value
    marked = trades.assign(value=own, mark=marks, difference=own - marks)[~np.isnan(marks)]
    allowed = settings.tolerance * marked.notional
    is_break = marked.difference.abs() > allowed
    signs = {
        "the mark leaves out accrued interest": marked.difference - marked.accrued,
        "the mark has the other side's sign": marked.value + marked.mark,
    }
    table = marked[["id", "value", "mark", "difference"]].assign(
        of_notional=marked.difference / marked.notional.where(marked.notional > 0),
        is_break=is_break,
        agrees_if=np.select([is_break & (gap.abs() <= allowed) for gap in signs.values()], list(signs), ""),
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
        notes=[f"Trades without a mark, which are not reconciled: {unmarked:,}."] if unmarked else [],
        scales={"mark": "money", "difference": "money", "of_notional": "bp"},
    )
