"""The terms on which a study closes out the run's netting sets, and what its figures leave out."""

from tenorcube.market.netting_sets import NettingSets
from tenorcube.market.portfolio import POSITIONS
from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.wording import listed
from tenorcube.studies.initial_margin import AgreedMargin
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.new_trades import NewTrades
from tenorcube.valuation.close_out import CloseOutTerms, is_simulated


def close_out_terms(inputs: Inputs, scenarios: ScenarioSet, flows: str, new: NewTrades | None) -> CloseOutTerms:
    market, added = inputs.market, new.portfolio if new else None
    sets, grid = market.netting_sets, scenarios.grid
    if added:
        sets = sets.named(list(dict.fromkeys([*sets.names, *added.netting_sets])))
        sets.check_names(market.settings.all_studies, market.counterparties if market.settings.counterparties else None)
    last = max(book.ends.max() for book in [inputs.book(scenarios), *([new.after] if new else [])])
    longest = max(sets.terms, key=lambda terms: terms.margin_years)
    if min(last, grid.horizon) + longest.margin_years > grid.sub_dates[-1]:
        cause = f'the margin period of "{longest.netting_set}" ends more than a step after the horizon of'
        raise SettingError("scenarios", f'{cause} "{scenarios.name}". Lengthen the horizon beyond the trades.')
    held, posted = (AgreedMargin.of(sets, inputs, held=side, new_trades=added) for side in (True, False))
    return CloseOutTerms(sets, held, posted, flows == "paid")


def left_out(sets: NettingSets, inputs: Inputs, scenarios: ScenarioSet, new: NewTrades | None) -> list[str]:
    """Warnings to stand beside a figure of exposure."""
    portfolios = [inputs.market.portfolio, *([new.portfolio] if new else [])]
    positions = [each.trade.id for portfolio in portfolios for each in portfolio.trades if each.trade.is_position]
    own, model = inputs.market.settings.currency, scenarios.model
    doubts = {
        f"{POSITIONS.capitalize()} are in no netting set, and so are left out": positions,
        "Posted initial margin and default funds that are not bankruptcy-remote could be lost too, and are left out "
        "of the exposure to": [
            each.netting_set
            for each in sets.terms
            if each.default_fund or (each.initial_margin and not each.is_segregated)
        ],
        "Securities are taken to keep their value over the margin period, as cash does, in": [
            each.netting_set for each in sets.terms if each.collateral_kind != "cash"
        ],
        f'"{scenarios.name}" lacks the currency of their collateral, so its FX risk is left out of': [
            each.netting_set
            for each in sets.terms
            if each.collateral_currency not in (None, own) and not is_simulated(each.collateral_currency or "", model)
        ],
    }
    unlisted = sets.select(new.after.netting_sets) if new else None
    further = sets.named(unlisted.names).warnings if unlisted else []
    return [*(f"{text}: {listed(names)}." for text, names in doubts.items() if names), *further]
