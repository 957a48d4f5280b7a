"""NSFR-aware funding value adjustment (Siadat and Hammarlid), reconstructed from the paper's prose."""

import numpy as np

from tenorcube.market.cashflows import Cashflows
from tenorcube.market.portfolio import Portfolio
from tenorcube.rules.nsfr import RuleSet, rule_set
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.nsfr_fva import SCHEDULES, Settings
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BookJob
from tenorcube.studies.margin_schedule import Schedule
from tenorcube.studies.new_trades import NewTrades
from tenorcube.studies.nsfr_fva.context import context_of
from tenorcube.studies.nsfr_fva.debt import Debts, Tariff
from tenorcube.studies.nsfr_fva.netting_sets import NettingSets, life_of
from tenorcube.studies.nsfr_fva.plan import Change, Plan, WholeBook
from tenorcube.studies.nsfr_fva.requirement import Funding
from tenorcube.studies.nsfr_fva.stages import Stages
from tenorcube.valuation.book import Book
from tenorcube.valuation.margin import MarginSource


def prepare(settings: Settings, inputs: Inputs) -> BookJob:
    portfolio, funding = inputs.market.portfolio, Funding(settings, rule_set(settings))
    scenarios = inputs.lifetime_pricing_scenarios(settings.scenarios)
    of_hedges = _study_margin(settings, inputs)
    new = None if settings.new_trades is None else NewTrades.read(settings.new_trades, scenarios, inputs)
    book, debts = inputs.book(scenarios), Debts.of(settings, funding.rules, scenarios)
    schedule = _schedule(settings, funding.rules, portfolio)

    books = [_whole(book, debts, of_hedges)]
    if new is not None:
        joint = Book.on_model(Cashflows.joined(("",), [book.merged().flows, _merged(new.portfolio)]), book.model)
        with_new = _schedule(settings, funding.rules, portfolio, new.portfolio)
        changes = [_change(-1, new.before, schedule), _change(1, new.after, with_new)]
        books.append(_whole(joint, debts, of_hedges, *changes))
    notionals = portfolio.gross_notionals()
    plan = Plan(funding, books, settings.rsf_floor or 1e-4 * max(notionals.sum(), 1.0))
    shares = notionals / notionals.sum() if notionals.any() else np.full(len(notionals), 1 / len(notionals))
    sets = NettingSets(funding, debts, shares, schedule or of_hedges, ("value", "owed", *["margin"] * bool(schedule)))
    return Stages(plan, book, sets, context_of(plan, shares, new.portfolio if new else None, inputs)).first_pass()


def _merged(portfolio: Portfolio) -> Cashflows:
    return portfolio.flows.regrouped([""], np.zeros(len(portfolio.netting_sets), np.int64))


def _whole(book: Book, debts: Debts, of_hedges: MarginSource | None, *changes: Change) -> WholeBook:
    margin = of_hedges.on(book.merged(), book.live_dates) if of_hedges else None
    return WholeBook(Tariff.until(life_of(book).max(), book.model.grid, debts), margin, changes)


def _change(sign: float, book: Book, schedule: Schedule | None) -> Change:
    return Change(sign, book.at(book.live_dates), schedule.on(book, book.live_dates) if schedule else None)


def _schedule(settings: Settings, rules: RuleSet, *portfolios: Portfolio) -> Schedule | None:
    is_net = settings.initial_margin == "net_schedule"
    return Schedule(portfolios, rules, is_net) if settings.initial_margin in SCHEDULES else None


def _study_margin(settings: Settings, inputs: Inputs) -> MarginSource | None:
    if (name := settings.margin_study) is None:
        return None
    source = inputs.margin_source(name, "initial_margin", of_hedge=True)
    other = inputs.market.settings.all_studies[name].scenario_sets().get("scenarios", settings.scenarios)
    if other != settings.scenarios:
        cause = f'"{name}" runs on the set "{other}", and this study on "{settings.scenarios}".'
        raise SettingError("initial_margin", f"{cause} Margin is read path by path, so use one set for both.")
    return source
