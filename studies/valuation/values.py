"""Values and DV01s: of each trade, netting set and currency."""

import numpy as np
import pandas as pd

from tenorcube.market.cashflows import CAPLET, FX_OPTION
from tenorcube.market.portfolio import POSITIONS
from tenorcube.market.shifts import BASIS_POINT, Shifts, ZeroShift
from tenorcube.schemas.charts import Scale
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.wording import listed
from tenorcube.studies.sections import Section
from tenorcube.studies.valuation.pricing import Pricing

_MONEY = "value", "market_value", "dv01", "accrued", "notional", "value_in_currency", "fx_delta"
_SCALES: dict[str, Scale] = {"rate": "percent", "par_rate": "percent", "z_spread": "bp"}


def value_section(pricing: Pricing) -> Section:
    market, trades = pricing.market, _trades(pricing)
    added = [column for column in ("value", "market_value", "dv01", "accrued", "notional") if column in trades]
    groups = trades.assign(netting_set=trades.netting_set.replace("", POSITIONS), trades=1).groupby("netting_set")
    sets = groups[[*added, "trades"]].sum(skipna=False).reset_index()
    value, dv01, count = float(trades.value.sum()), float(trades.dv01.sum()), len(trades)
    headlines = [Headline("value", "Value today", value, "money"), Headline("dv01", "DV01", dv01, "money")]
    subject = f"{count:,} trades are" if count > 1 else "trade is"
    source = f' under the model of "{pricing.scenarios}"' if pricing.scenarios else ""
    verb = ("gain" if dv01 >= 0 else "lose") + "s" * (count == 1)
    answer = (
        f"The {subject} worth {show(value, 'money')} {market.currency}{source}, and {verb} "
        f"{show(abs(dv01), 'money')} if all zero rates rise by 1bp."
    )
    if "market_value" in trades and trades.market_value.notna().all():
        headlines.append(Headline("market_value", "Market value", float(trades.market_value.sum()), "money"))
        answer += f" On the market's own quotes, the value is {show(trades.market_value.sum(), 'money')}."
    return Section(
        answer,
        {"trades": trades, "netting_sets": sets, "currencies": _currencies(pricing)},
        headlines,
        warnings=[*pricing.warnings, *_warnings(pricing, trades)],
        method="Every flow is projected on its index's curve and discounted from its own date. A value is positive "
        "if it is an asset, and includes accrued interest. DV01 is the change in value when all zero rates rise by "
        "1bp, with known fixings and volatilities held.",
        scales={**dict.fromkeys(_MONEY, "money"), **_SCALES},
    )


def _trades(pricing: Pricing) -> pd.DataFrame:
    portfolio, has_curve = pricing.market.portfolio, pricing.market.has_curve
    resolved, coupons, context = portfolio.trades, portfolio.coupons, portfolio.context
    columns = {
        "id": coupons.ids,
        "type": [each.trade.type for each in resolved],
        "netting_set": ["" if each.trade.is_position else each.trade.netting_set for each in resolved],
        "value": pricing.values,
        **({"market_value": pricing.market_values()} if pricing.model else {}),
        "dv01": pricing.dv01(),
        "accrued": coupons.accrued(context),
        "notional": [each.notional for each in resolved],
        "currency": [each.currency for each in resolved],
        "start": np.array([each.start for each in resolved], "M8[D]").astype("M8[s]"),
        "maturity": np.array([each.maturity for each in resolved], "M8[D]").astype("M8[s]"),
        "rate": [each.rate for each in resolved],
        "par_rate": coupons.par_rates(context) if has_curve else np.nan,
    }
    if (is_priced := np.array([each.trade.price is not None for each in resolved])).any():
        columns["z_spread"] = np.where(is_priced, coupons.spreads, np.nan)
    return pd.DataFrame(columns)


def _currencies(pricing: Pricing) -> pd.DataFrame:
    book, rows = pricing.book, []
    for currency, value in book.values_by_currency().items():
        spot, is_foreign = pricing.market.spot(currency), currency != pricing.market.currency
        moves = {currency: ZeroShift.parallel(BASIS_POINT, 0.0)}
        dv01, fx_delta = book.changes(Shifts(2, moves, spots={currency: np.log([1.0, 1.01]) * is_foreign}))[0]
        rows.append((currency, value[0], dv01, fx_delta, spot, value[0] / spot))
    return pd.DataFrame(rows, columns=["currency", "value", "dv01", "fx_delta", "spot", "value_in_currency"])


def _warnings(pricing: Pricing, trades: pd.DataFrame) -> list[str]:
    market, warnings = pricing.market, []
    terms = market.portfolio.by_trade.options.terms
    if pricing.quoted and (unquoted := trades.id[trades.market_value.isna()].tolist()):
        warnings.append(f"The market has no volatilities for {listed(unquoted, 5)}, so market_value is empty there.")
    quoted = pricing.quoted if pricing.model else pricing.dynamics
    if quoted and (kinds := terms.kind[~np.isnan(quoted.variance)]).size:
        figure = "market_value" if pricing.model else "the values and deltas"
        warnings.append(f"In {figure}, options take at-the-money volatilities at every strike: the smile is left out.")
        if (kinds == CAPLET).any() and any(market.of(each).settings.market.cap_vols for each in market.currencies):
            warnings.append(f"In {figure}, caplets take swaption_vols. The quotes in cap_vols only calibrate models.")
        if (kinds == FX_OPTION).any() and any(p.volatility and p.volatility.is_of_spot for p in market.pairs.values()):
            warnings.append(
                f"In {figure}, FX options take the volatility of spot as it is given, without what rates add to it."
            )
    return warnings
