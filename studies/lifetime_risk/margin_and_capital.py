"""From each path's VaR and ES to its initial margin and capital, and to what they cost."""

from dataclasses import dataclass, replace

import numpy as np

from tenorcube.models.estimates import JoinedMean, Mean
from tenorcube.models.scenario_set import Block
from tenorcube.rules.market_risk import capital_of
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.lifetime_risk import Settings
from tenorcube.studies.jobs import BlockOutput
from tenorcube.studies.lifetime_risk.path_risk import PathRisk
from tenorcube.valuation.var.curve_shocks import LevelScale
from tenorcube.valuation.var.estimators import MEASURES
from tenorcube.valuation.var.shocks import ShockSet


@dataclass(frozen=True)
class Plan:
    settings: Settings
    shocks: ShockSet
    risk: PathRisk
    """It measures each data model on the study's window and then, if there is one, on the current window."""
    multiplier: float
    """Capital over the measure, with any scaling to the preset's horizon."""
    with_hedges: bool
    """Whether a funding study reads the margin of the back-to-back hedges."""

    @property
    def data_models(self) -> list[str]:
        return self.shocks.names


def cost_of_holding(amounts: Floats, rate: float, block: Block) -> Floats:
    """Σ exp(-rate t) / numeraire(t) × rate × amount(t) × step, over the last but one axis."""
    times = block.grid.times[:-1]
    weights = (np.exp(-rate * times) * rate * block.grid.step)[:, None] / block.paths.numeraire[:-1]
    return np.asarray(np.einsum("...tp,tp->...p", amounts[..., :-1, :], weights))


def _paths_through_zero(plan: Plan, block: Block) -> Ints:
    """For each of the shocks, the paths whose shortest rate falls to where a relative shock changes sign."""
    is_live = block.grid.times[:-1] < plan.risk.book.ladder.live_nodes(0)[-1]
    lowest = np.diff(np.log(block.paths.numeraire), axis=0)[is_live].min(axis=0, initial=np.inf) / block.grid.step
    scales = [shocks.discount.scale for shocks in plan.shocks.models]
    return np.array([(lowest <= -scale.shift).sum() if isinstance(scale, LevelScale) else 0 for scale in scales])


def work(plan: Plan, block: Block) -> BlockOutput:
    settings, sets, models = plan.settings, len(plan.risk.book.netting_sets), len(plan.data_models)
    measured = plan.shocks.figures(plan.risk.on(block.paths))
    if not np.abs(measured).max() < 1e100:
        cause = "on paths with very high rates, the shocks are too large to value. Extrapolate the level function flat."
        raise SettingError("data_models", cause)
    risk = measured[:sets, :models]
    margin = np.maximum(risk[:, :, MEASURES.index(settings.margin.measure or settings.measure)], 0.0)
    whole = np.maximum(measured[-1, :, MEASURES.index(settings.capital.measure or settings.measure)], 0.0)
    current = whole[models:] if len(whole) > models else None
    capital = capital_of(whole[:models], current, plan.multiplier, settings.capital.rule)
    totals = np.array([margin.sum(axis=0), capital])

    sums: dict[str, Mean | Ints] = {
        "risk": JoinedMean([block.mean(own[None]) for own in risk]),
        "margin": block.mean(totals[0]),
        "capital": block.mean(capital),
        "through_zero": _paths_through_zero(plan, block),
    }
    if (spread := settings.margin.funding_spread) is not None:
        costs = cost_of_holding(margin, spread, block)
        sums |= {"mva_by_set": block.mean(costs), "mva": block.mean(costs.sum(axis=0))}
    if settings.capital.cost is not None:
        sums["kva"] = block.mean(cost_of_holding(capital, settings.capital.cost, block))
    shared = {"hedge_margin": hedge_margin(plan, block)} if plan.with_hedges else {}
    return BlockOutput(sums, {"risk": risk, "totals": totals, **shared})


def hedge_margin(plan: Plan, block: Block) -> Floats:
    """(row, time, path): the margin on minus each netting set and, in the last row, on minus the whole book."""
    settings, models = plan.settings, plan.data_models
    risk = replace(plan.risk, measured=plan.risk.measured[: len(plan.shocks.models)])
    measured = plan.shocks.figures(risk.on(block.paths, of_hedge=True))
    margin = np.maximum(measured[:, :, MEASURES.index(settings.margin.measure or settings.measure)], 0.0)
    chosen = settings.margin.data_model
    return np.asarray(margin.max(axis=1) if chosen is None else margin[:, models.index(chosen)])
