"""The run's curves, with each of their quotes repriced."""

import numpy as np
import pandas as pd

from tenorcube.market.business_days import as_dates
from tenorcube.market.curve_fit import implied_quotes
from tenorcube.market.curve_moves import quoted_curves
from tenorcube.market.inputs import Market
from tenorcube.schemas.charts import YEARS, Axis, Chart, Line, Scale
from tenorcube.studies.sections import Section
from tenorcube.valuation.today import TodaysBook

_MISS = 1e-3
"""Of a basis point or a forward point."""
_LITTLE_BEYOND = 1 / 12
_SCALES: dict[str, Scale] = {
    **dict.fromkeys(("quote", "repriced", "zero_rate", "forward_rate"), "percent"),
    "error": "bp",
    "time": "years",
}


def curve_section(market: Market, book: TodaysBook) -> Section:
    if not market.has_curve:
        return Section()
    pillars, quotes, points, zeros, forwards, warnings = [], [], [], [], [], []
    for (currency, name), quoted in quoted_curves(market).items():
        curve, instruments, title = quoted.curve, quoted.dated(), market.of(currency).curves.title(name)
        implied = implied_quotes(instruments, {**quoted.built_on, (currency, name): curve})
        days = as_dates(np.array([instrument.last_day for instrument in instruments]))
        for each, day, repriced in zip(instruments, days, implied, strict=True):
            if each.kind == "forward points":
                points.append(
                    (market.pairs[currency].name, each.label, day, each.quote / each.unit, repriced / each.unit)
                )
            else:
                quotes.append(
                    (currency, title, each.kind, each.label, day, each.quote, repriced, repriced - each.quote)
                )
            if not abs(repriced - each.quote) < _MISS * each.unit:
                miss = abs(repriced - each.quote) / each.unit
                warnings.append(f"The {currency} {title} misses its {each.kind} {each.label} by {miss:.3g}bp.")
        times, logs = curve.times[1:], curve.log_discounts[1:]
        columns = {"currency": currency, "curve": title, "date": days, "time": times, "discount_factor": np.exp(logs)}
        forward = -np.diff(curve.log_discounts) / np.diff(curve.times)
        pillars.append(pd.DataFrame(columns | {"zero_rate": -logs / times, "forward_rate": forward}))
        shown = np.union1d(times, np.linspace(0, times[-1], 241)[1:])
        zeros.append(Line(f"{currency} {title}", shown, -curve.log_discount(shown) / shown))
        forwards.append(Line(f"{currency} {title}", shown[:-1], curve.instantaneous_forward(shown[:-1]), "steps"))
    tables = {"curves": pd.concat(pillars, ignore_index=True)}
    tables["quotes"] = pd.DataFrame(
        quotes, columns=["currency", "curve", "instrument", "tenor", "date", "quote", "repriced", "error"]
    )
    if points:
        tables["forward_points"] = pd.DataFrame(points, columns=["pair", "tenor", "date", "points", "repriced_points"])
    return Section(
        tables=tables,
        charts=[
            Chart("Zero rates", YEARS, Axis("Continuous rate", "percent"), zeros),
            Chart("Forward rates", YEARS, Axis("Instantaneous rate", "percent"), forwards),
        ],
        warnings=[*warnings, *_extrapolations(market, book), *_borrowed_curves(market)],
        scales=_SCALES,
    )


def _extrapolations(market: Market, book: TodaysBook) -> list[str]:
    warnings = []
    for assets in book.assets:
        curves, (places, _, ends, _) = market.of(assets.currency).curves, assets.periods
        needed = {curves.discount: float(assets.times[-1])}
        for place in np.unique(places).tolist():
            name = book.curves[place] if place else curves.own_discount
            needed[name] = max(needed.get(name, 0.0), float(assets.times[ends[places == place].max()]))
        warnings += [
            f"Flows run to {time:.1f} years, but the quotes of the {assets.currency} {curves.title(name)} end at "
            f"{end:.1f}. Its last forward rate is used from there on."
            for name, time in needed.items()
            if time > (end := curves[name].curve.times[-1]) + _LITTLE_BEYOND
        ]
    return warnings


def _borrowed_curves(market: Market) -> list[str]:
    """Of the indices that project on a curve of the other kind of rate."""
    rates = {legs.terms.floating for legs in market.portfolio.coupons.legs if len(legs.leg)}
    warnings = set()
    for index in (rate.index for rate in rates if rate):
        own = market.of(index.currency)
        name = own.curves.projecting(index)
        name = own.curves.own_discount if name == "discount" else name
        is_quoted = name not in own.curves.indices and own.curves.kind_of(name) in ("ois", "swap")
        if index.is_named and is_quoted and (kind := own.curves.index_kind(name)) != index.kind:
            warnings.add(
                f"{index.name} projects on the {index.currency} {name}, which is of {kind} rates, so the basis "
                f"between the two is left out. Give it a curve in {own.table}.indices."
            )
    return sorted(warnings)
