"""Each leg's terms as they were understood, with every convention filled in."""

import numpy as np
import pandas as pd

from tenorcube.market.business_days import as_dates
from tenorcube.market.coupon_table import outstanding
from tenorcube.market.coupons import Legs
from tenorcube.market.portfolio import Portfolio
from tenorcube.schemas.charts import Scale
from tenorcube.schemas.trades import AT_TERM
from tenorcube.studies.sections import Section

_SCALES: dict[str, Scale] = {"cap": "percent", "floor": "percent", "spread": "bp", "notional_in_currency": "money"}


def terms_section(portfolio: Portfolio) -> Section:
    parts = [_terms(legs) for legs in portfolio.coupons.legs if len(legs.leg)]
    if not parts:
        return Section()
    table = pd.concat(parts).sort_values(["trade", "side"], kind="stable", ignore_index=True)
    table.insert(0, "id", np.array(portfolio.coupons.ids, object)[table.pop("trade")])
    return Section(tables={"legs": table}, scales=_SCALES)


def _terms(legs: Legs) -> pd.DataFrame:
    terms, floating, periods = legs.terms, legs.terms.floating, np.bincount(legs.leg, minlength=len(legs.trade))
    last = np.maximum(np.cumsum(periods) - 1, 0)
    first, is_overnight = np.minimum(last - periods + 1, last), floating is not None and floating.is_overnight
    table = pd.DataFrame(
        {
            "trade": legs.trade,
            "side": np.where(legs.sign > 0, "receive", "pay"),
            "currency": terms.currency,
            "notional_in_currency": outstanding(legs),
            "index": floating.index.name if floating else "fixed",
            "rate": legs.rate,
            **{name: getattr(legs, name) if floating else np.nan for name in ("spread", "gearing", "cap", "floor")},
            "frequency": str(terms.frequency or AT_TERM),
            "day_count": terms.day_count,
            "calendar": terms.calendar,
            "adjustment": terms.adjustment,
            "adjust_accrual": terms.adjusts_accrual,
            "payment_lag": terms.payment_lag,
            "fixing_days": floating.fixing_days if floating and not is_overnight else 0,
            "compounding": (floating and floating.compounding) or "",
            "lookback": floating.lookback if floating else 0,
            "observation_shift": bool(floating and floating.observation_shift),
            "lockout": floating.lockout if floating else 0,
            "averaging": bool(floating and floating.averaging),
            "notional_exchange": terms.exchange,
            "periods_left": periods,
            "period_start": as_dates(legs.start[first]),
            "next_payment": as_dates(legs.payment[first]),
            "last_payment": as_dates(legs.payment[last]),
        }
    )
    return table[periods > 0]
