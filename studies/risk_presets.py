"""What a preset's figures are, and what they leave out of its rule."""

from collections.abc import Collection, Iterator

from tenorcube.rules.market_risk import BASE_HORIZON, capital_horizon, horizon_scale, less_liquid
from tenorcube.schemas.risk import RiskSettings


def preset_notes(settings: RiskSettings, currencies: Collection[str]) -> Iterator[str]:
    if (preset := settings.regulation) is None:
        return
    yield f"Preset {settings.preset}: {preset.source}."
    if (scale := horizon_scale(settings, currencies)) != 1:
        yield (
            f"For capital, the {settings.holding_days}-day figures are scaled to "
            f"{capital_horizon(settings, currencies)} days by the square root of time, a factor of {scale:.3f}."
        )


def preset_warnings(settings: RiskSettings, currencies: Collection[str]) -> Iterator[str]:
    if (preset := settings.regulation) is None:
        return
    if preset.use == "cva":
        yield (
            f"This is not CVA VaR: it is the book's interest-rate VaR. The preset {settings.preset} sets only the "
            "window and the holding period. CVA VaR is the loss on the CVA when counterparties' credit spreads move, "
            f"and this study shocks neither a CVA nor a credit spread. An xva study's {settings.preset} does."
        )
    if preset.use != "frtb":
        return
    yield (
        "FRTB capital here is the charge on expected shortfall alone. The charges for non-modellable risk factors and "
        "for default, and the surcharge from the P&L attribution test, are left out."
    )
    if settings.holding_days != BASE_HORIZON:
        yield f"MAR33.4 takes ES from ten-day changes, not {settings.holding_days}-day ones. Set holding_days = 10."
    yield from horizon_warnings(settings, currencies)


def horizon_warnings(settings: RiskSettings, currencies: Collection[str]) -> Iterator[str]:
    if settings.preset != "frtb_es" or settings.liquidity_horizon is not None:
        return
    if capital_horizon(settings, currencies) > max(10, settings.holding_days):
        names = ", ".join(less_liquid(currencies))
        others = ", and so is every other risk factor, which overstates capital" * (len(currencies) > 1)
        yield (
            f"{names} rates are given a liquidity horizon of 20 days{others}. If {names} is the bank's domestic "
            "currency, set liquidity_horizon = 10."
        )
