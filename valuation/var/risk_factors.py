"""Which curves and exchange rates a study shocks, and the history of each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.market.inputs import Market
from tenorcube.market.instruments import CurveKey
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError, suggestion
from tenorcube.schemas.risk import RiskSettings

DISCOUNT, PROJECTION = "discount", "curve"
"""As in `Cashflows.curves`. A discount curve is shocked in its zero rates, and any other in its spread over that."""


@dataclass(frozen=True)
class RiskFactors:
    histories: Mapping[CurveKey, str]
    """The reporting currency's curves come first, and each currency's begin with its discount curve."""
    reach: Mapping[str, float]
    """By currency: the years to the last flow. Each currency but the first has its exchange rate shocked too."""

    @classmethod
    def of(cls, settings: RiskSettings, market: Market) -> Self:
        """The reporting currency, those that the book pays in, and any other that `history` names."""
        named, paid = _by_currency(settings.history, market), reach_by_currency(market)
        for currency in named.keys() - set(market.currencies):
            raise SettingError(f"history.{currency}", f"has no market. {suggestion(currency, market.currencies)}")
        currencies = [each for each in market.currencies if each in {market.currency, *paid, *named}]
        spreads = {
            _projection_curve(key, market): name
            for key, name in _by_currency(settings.projection_history, market).items()
        }
        histories = {}
        for currency in currencies:
            discount = histories[currency, DISCOUNT] = named.get(currency) or _markets_history(currency, market)
            for curve, name in spreads.items():
                if name == discount:
                    raise SettingError("projection_history", f'"{name}" is the discount curve\'s, so has no spread.')
                if curve[0] == currency:
                    histories[curve] = name
        longest = market.portfolio.by_trade.last_time
        return cls(histories, {currency: paid.get(currency, longest) for currency in currencies})

    def alone(self, curve: CurveKey) -> Self:
        """One curve on all its tenors, with the discount curve that it needs."""
        return type(self)({key: self.histories[key] for key in ((curve[0], DISCOUNT), curve)}, {curve[0]: np.inf})


def reach_by_currency(market: Market) -> dict[str, float]:
    """The years to the portfolio's last flow, in each currency that it pays in."""
    flows = market.portfolio.by_trade
    return {name: last for number, name in enumerate(flows.currencies) if (last := flows.last_time_in(number))}


def curve_label(curve: CurveKey, market: Market) -> str:
    """What tables call it: `discount` or `spread`, after its currency or index unless that is the reporting one."""
    currency, name = curve
    if name not in (DISCOUNT, PROJECTION):
        return f"{name} spread"
    return f"{currency} " * (currency != market.currency) + (DISCOUNT if name == DISCOUNT else "spread")


def todays_logs(market: Market, curve: CurveKey, times: Floats) -> Floats:
    """The log discount factors of a discount curve, or another curve's less those of its currency's own."""
    own = market.of(curve[0])
    if curve[1] == DISCOUNT:
        return own.discount.log_discount(times)
    projection, discount = (own.curves[name].curve for name in (curve[1], own.curves.own_discount))
    return projection.log_discount(times) - discount.log_discount(times)


def unshocked_warnings(market: Market, shocked: set[CurveKey]) -> list[str]:
    """Of the spreads that the portfolio depends on and that stay as they are."""
    flows, indices, warnings = market.portfolio.by_trade, set(), []
    for coupons in (flows.floating, flows.options.floating):
        own = coupons.where(coupons.curve > 1)
        for currency, curve in np.unique([own.currency, own.curve], axis=1).T:
            indices.add((flows.currencies[currency], flows.curves[curve]))
    if names := sorted(name for _, name in indices - shocked):
        warnings.append(
            f"The curves of {', '.join(names)} take the discount curve's shocks. The risk that their spreads over "
            "it move is left out, unless projection_history names them."
        )
    curves = {currency: market.of(currency).curves for currency in reach_by_currency(market)}
    if implied := [currency for currency, own in curves.items() if own.discount != own.own_discount]:
        warnings.append(f"The cross-currency basis of {', '.join(implied)} stays as it is. Its risk is left out.")
    return warnings


def _by_currency(histories: str | Mapping[str, str] | None, market: Market) -> Mapping[str, str]:
    return {market.currency: histories} if isinstance(histories, str) else histories or {}


def _markets_history(currency: str, market: Market) -> str:
    """The history that a currency's market takes its discount curve from."""
    curves = market.of(currency).curves
    if not isinstance(name := curves.sources.get(curves.own_discount), str):
        example = ", ".join(f'{each} = "..."' for each in dict.fromkeys([market.currency, currency]))
        raise SettingError("history", f"has none for {currency}. Give one for each currency, as in {{ {example} }}.")
    return name


def _projection_curve(key: str, market: Market) -> CurveKey:
    if key in market.currencies:
        return key, PROJECTION
    curves = {name: (each, name) for each in market.currencies for name in market.of(each).curves.indices}
    for currency, name in curves.values():
        if (index := market.indices.find(key, currency)) and index.name == name:
            return currency, name
    cause = "is neither a currency with a market nor one of a market's indices."
    raise SettingError(f"projection_history.{key}", f"{cause} {suggestion(key, [*market.currencies, *curves])}")
