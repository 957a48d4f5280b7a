"""The whole book's key-rate and par deltas, by curve."""

import numpy as np
import pandas as pd

from tenorcube.market.curve_moves import key_rate_shifts, quote_shifts, quoted_curves
from tenorcube.market.shifts import BASIS_POINT, Shifts, ZeroShift
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.studies.valuation import Settings
from tenorcube.studies.sections import Section
from tenorcube.studies.valuation.pricing import Pricing


def delta_section(settings: Settings, pricing: Pricing) -> Section:
    market, book, tenors = pricing.market, pricing.book, sorted(settings.key_rates)
    years, labels = np.array([tenor.years for tenor in tenors]), [tenor.label for tenor in tenors]
    if market.has_curve:
        shifts = {
            (currency, market.of(currency).curves.title(name)): key_rate_shifts(market, (currency, name), years)
            for currency, name in quoted_curves(market)
            if currency in book.currencies
        }
    else:
        moves = {market.currency: ZeroShift(years, BASIS_POINT * np.eye(len(years)))}
        shifts = {(market.currency, "model"): Shifts(len(years), moves)}
    deltas = {curve: book.changes(own)[0] for curve, own in shifts.items()}
    rows = [(*curve, *each) for curve, own in deltas.items() for each in zip(labels, own, strict=True)]
    tables = {"key_rates": pd.DataFrame(rows, columns=["currency", "curve", "tenor", "delta"])}
    if market.has_curve:
        quotes, moved = quote_shifts(market)
        by_quote = [
            (currency, market.of(currency).curves.title(name), instrument.kind, instrument.label, delta)
            for ((currency, name), instrument), delta in zip(quotes, book.changes(moved)[0], strict=True)
        ]
        tables["par_deltas"] = pd.DataFrame(by_quote, columns=["currency", "curve", "instrument", "tenor", "delta"])
    bars = [Line(" ".join(curve), labels, own, "bars") for curve, own in deltas.items()]
    return Section(
        tables=tables,
        charts=[Chart("Key-rate deltas", Axis("Tenor", "label"), Axis("Gain for +1bp", "money"), bars)],
        method="A key-rate delta is for +1bp in one zero rate of one curve, fading linearly to its neighbours. A par "
        "delta is for +1bp in one quote, or one forward point, with every other quote held.",
        scales={"delta": "money"},
    )
