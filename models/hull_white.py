"""The Hull-White model, from its settings."""

from tenorcube.market.inputs import Market
from tenorcube.models.short_rate_model import ShortRateModel
from tenorcube.schemas.cube import Grid
from tenorcube.schemas.scenarios.hull_white import Settings


def build(settings: Settings, market: Market) -> ShortRateModel:
    parameters = settings.model_dump(include={"speed", "volatility"})
    grid = Grid(settings.horizon.years, settings.steps)
    return ShortRateModel(grid, market.discount, settings.speed, settings.volatility, parameters)
