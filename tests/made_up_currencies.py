"""Three currencies on flat curves under plain conventions. Sterling is quoted against the euro, so it is a cross."""

from support import FLAT

RATES = {"USD": 0.03, "EUR": 0.02, "GBP": 0.04}
SPOTS = {"USD": 1.0, "EUR": 1.1, "GBP": 1.1 / 0.8}
MODELS = {
    "hull_white": {"model": "hull_white", "speed": 0.03, "volatility": "1%"},
    "lmm": {"model": "lmm", "displacement": "5%", "volatility": "12%"},
}
BY_LEG = {"direction": "", "notional": "", "rate": ""}
"""What `write_book` must leave out of a trade that is given leg by leg."""


def flat(rate):
    return {"kind": "zero", "quotes": {"1Y": rate, "30Y": rate}}


def three_markets():
    def market(currency, pair, spot):
        fx = {"pair": pair, "spot": spot, "volatility": "10%"}
        return {"conventions": "plain", "curve": flat(RATES[currency]), "fx": fx}

    return FLAT | {"markets": {"EUR": market("EUR", "EURUSD", 1.1), "GBP": market("GBP", "EURGBP", 0.8)}}


def joint(kind, **settings):
    """A scenario set of the three."""
    correlations = {"USD/EUR": 0.5, "USD/EURUSD": -0.2, "EUR/EURUSD": 0.3, "GBP/EURGBP": -0.3}
    grid = {"paths": 32, "seed": 1, "horizon": "5Y", "step": "3M", "correlations": correlations}
    return MODELS[kind] | grid | {"currencies": dict.fromkeys(("EUR", "GBP"), MODELS[kind])} | settings


def exchange(kind, pay, pay_notional, receive, receive_notional, maturity, **terms):
    """A trade in two currencies, for `write_book`."""
    sides = {"pay_currency": pay, "pay_notional": pay_notional}
    sides |= {"receive_currency": receive, "receive_notional": receive_notional}
    return BY_LEG | {"type": kind, "maturity": maturity} | sides | terms
