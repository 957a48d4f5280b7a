"""From each path's VaR and ES to its initial margin and capital, and to what they cost."""

from dataclasses import dataclass

import numpy as np

from tenorcube.models.estimates import JoinedMean, Mean
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.lifetime_risk import Capital, Settings
from tenorcube.studies.jobs import BlockOutput
from tenorcube.studies.lifetime_risk.path_risk import PathRisk

MEASURES = ("var", "es")


@dataclass(frozen=True)
class Plan:
    settings: Settings
    data_models: list[str]
    risk: PathRisk
    """It measures each data model on the study's window and then, if there is one, on the current window."""


def cost_of_holding(amounts: Floats, rate: float, block: Block) -> Floats:
    """Σ exp(-rate t) / numeraire(t) × rate × amount(t) × step, over the last but one axis."""
    times = block.grid.times[:-1]
    weights = (np.exp(-rate * times) * rate * block.grid.step)[:, None] / block.paths.numeraire[:-1]
    return np.asarray(np.einsum("...tp,tp->...p", amounts[..., :-1, :], weights))


def capital_of(stressed: Floats, current: Floats | None, capital: Capital) -> Floats:
    """The multiplier times VaR + stressed VaR, or times twice the larger (Kenyon and Green's proposal)."""
    if current is None:
        return capital.multiplier * stressed
    return capital.multiplier * (stressed + current if capital.rule == "sum" else 2 * np.maximum(stressed, current))


def work(plan: Plan, block: Block) -> BlockOutput:
    settings, sets, models = plan.settings, len(plan.risk.book.netting_sets), len(plan.data_models)
    measured = plan.risk.on(block.paths)
    if not np.abs(measured).max() < 1e100:
        cause = "on paths with very high rates, the shocks are too large to value. Extrapolate the level function flat."
        raise SettingError("data_models", cause)
    risk = measured[:sets, :models]
    margin = np.maximum(risk[:, :, MEASURES.index(settings.margin.measure)], 0.0)
    whole = np.maximum(measured[-1, :, MEASURES.index(settings.capital.measure)], 0.0)
    capital = capital_of(whole[:models], whole[models:] if len(whole) > models else None, settings.capital)
    totals = np.array([margin.sum(axis=0), capital])

    sums: dict[str, Mean] = {
        "risk": JoinedMean([block.mean(own[None]) for own in risk]),
        "margin": block.mean(totals[0]),
        "capital": block.mean(capital),
    }
    if (spread := settings.margin.funding_spread) is not None:
        costs = cost_of_holding(margin, spread, block)
        sums |= {"mva_by_set": block.mean(costs), "mva": block.mean(costs.sum(axis=0))}
    if settings.capital.cost is not None:
        sums["kva"] = block.mean(cost_of_holding(capital, settings.capital.cost, block))
    chosen = settings.margin.data_model
    shared = margin.max(axis=1) if chosen is None else margin[:, plan.data_models.index(chosen)]
    return BlockOutput(sums, {"risk": risk, "totals": totals, "initial_margin": shared})
