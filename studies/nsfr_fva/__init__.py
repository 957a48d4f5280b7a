"""NSFR-aware funding value adjustment (Siadat and Hammarlid), reconstructed from the paper's prose."""

from dataclasses import replace

import numpy as np

from tenorcube.market.cashflows import Cashflows
from tenorcube.market.portfolio import Portfolio
from tenorcube.rules.nsfr import rule_set
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.nsfr_fva import SCHEDULES, Settings
from tenorcube.studies.initial_margin import AgreedMargin
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BookJob
from tenorcube.studies.margin_schedule import Schedule
from tenorcube.studies.new_trades import NewTrades
from tenorcube.studies.nsfr_fva.amounts import AS_BOOKED, Terms
from tenorcube.studies.nsfr_fva.context import context_of
from tenorcube.studies.nsfr_fva.debt import Debts, Tariff
from tenorcube.studies.nsfr_fva.netting_sets import NettingSets, life_of
from tenorcube.studies.nsfr_fva.plan import Change, Plan, WholeBook
from tenorcube.studies.nsfr_fva.requirement import Funding
from tenorcube.studies.nsfr_fva.stages import Stages
from tenorcube.valuation.book import Book
from tenorcube.valuation.margin import MarginSource


def prepare(settings: Settings, inputs: Inputs) -> BookJob:
    portfolio, funding = inputs.market.portfolio, Funding(settings, rule_set(settings), _is_as_booked(settings, inputs))
    scenarios = inputs.lifetime_pricing_scenarios(settings.scenarios)
    of_hedges = _study_margin(settings, inputs)
    new = None if settings.new_trades is None else NewTrades.read(settings.new_trades, scenarios, inputs)
    book, debts = inputs.book(scenarios), Debts.of(settings, funding.rules, scenarios)
    terms = _terms(funding, inputs, None)

    books = [_whole(book, debts, of_hedges)]
    if new is not None:
        joint = Book.on_model(Cashflows.joined(("",), [book.merged().flows, _merged(new.portfolio)]), book.model)
        with_new = _terms(funding, inputs, new.portfolio)
        changes = [_change(-1, new.before, replace(terms, sets=with_new.sets)), _change(1, new.after, with_new)]
        books.append(_whole(joint, debts, of_hedges, *changes))
    notionals = portfolio.gross_notionals()
    plan = Plan(funding, books, settings.rsf_floor or 1e-4 * max(notionals.sum(), 1.0))
    shares = notionals / notionals.sum() if notionals.any() else np.full(len(notionals), 1 / len(notionals))
    summed = AS_BOOKED if funding.is_as_booked else ("unfunded", "owed", *["margin"] * bool(terms.margin))
    sets = NettingSets(funding, debts, shares, replace(terms, margin=terms.margin or of_hedges), summed)
    return Stages(plan, book, sets, context_of(plan, shares, new.portfolio if new else None, inputs)).first_pass()


def _is_as_booked(settings: Settings, inputs: Inputs) -> bool:
    has_file = inputs.market.settings.netting_sets is not None
    is_as_booked = has_file if settings.hedged is None else settings.hedged == "as_booked"
    if is_as_booked and isinstance(settings.initial_margin, str):
        raise SettingError(
            "initial_margin",
            f'"{settings.initial_margin}" is the margin of back-to-back hedges, and the book is taken as booked. Write '
            'it in the initial_margin column of the netting sets that post it, or set hedged = "back_to_back".',
        )
    return is_as_booked


def _terms(funding: Funding, inputs: Inputs, added: Portfolio | None) -> Terms:
    """Of the book, or of the book with new trades."""
    market, rules, margin = inputs.market, funding.rules, funding.settings.initial_margin
    if not funding.is_as_booked:
        portfolios = [market.portfolio, *([added] if added else [])]
        schedule = Schedule(portfolios, rules, margin == "net_schedule") if margin in SCHEDULES else None
        return Terms(rules, schedule, None)
    sets = market.netting_sets
    if added:
        sets = sets.named(list(dict.fromkeys([*sets.names, *added.netting_sets])))
        sets.check_names(market.settings.all_studies, None)
    return Terms(rules, AgreedMargin.of(sets, inputs, new_trades=added, rules=rules), sets)


def _merged(portfolio: Portfolio) -> Cashflows:
    return portfolio.flows.regrouped([""], np.zeros(len(portfolio.netting_sets), np.int64))


def _whole(book: Book, debts: Debts, of_hedges: MarginSource | None, *changes: Change) -> WholeBook:
    margin = of_hedges.on(book.merged(), book.live_dates) if of_hedges else None
    return WholeBook(Tariff.until(life_of(book).max(), book.model.grid, debts), margin, changes)


def _change(sign: float, book: Book, terms: Terms) -> Change:
    return Change(sign, book.at(book.live_dates), terms.on(book))


def _study_margin(settings: Settings, inputs: Inputs) -> MarginSource | None:
    if (name := settings.margin_study) is None:
        return None
    source = inputs.margin_source(name, "initial_margin", of_hedge=True)
    other = inputs.market.settings.all_studies[name].scenario_sets().get("scenarios", settings.scenarios)
    if other != settings.scenarios:
        cause = f'"{name}" runs on the set "{other}", and this study on "{settings.scenarios}".'
        raise SettingError("initial_margin", f"{cause} Margin is read path by path, so use one set for both.")
    return source
