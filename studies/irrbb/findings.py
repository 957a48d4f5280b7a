"""The supervisory figures as tables, tests and words."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tenorcube.market.dates import serial
from tenorcube.rules.irrbb import RuleSet
from tenorcube.rules.irrbb.shocks import BUCKET_ENDS, INCOME_SCENARIOS, MIDPOINTS, SCENARIOS, across_currencies
from tenorcube.schemas.arrays import Bools, Floats
from tenorcube.schemas.charts import Axis, Chart, Line, Scale
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.studies.irrbb import Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.irrbb.balance_sheet import HEDGES, SIDES, BalanceSheet
from tenorcube.studies.irrbb.supervisory import Losses, ShockedCurve
from tenorcube.studies.sections import Section, stacked

_BUCKETS = [*BUCKET_ENDS, f"over {BUCKET_ENDS[-1]}"]
_DISCLOSED = ["Parallel up", "Parallel down", "Steepener", "Flattener", "Short rate up", "Short rate down"]
_MEASURES = {"eve": ("economic value", SCENARIOS), "nii": ("twelve months' net interest income", INCOME_SCENARIOS)}
_SIDES = ["assets", "liabilities", "hedges"]
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Supervisory:
    """Mappings are by currency, and money is in the reporting currency."""

    settings: Settings
    rules: RuleSet
    sheet: BalanceSheet
    curves: Mapping[str, ShockedCurve]
    losses: Mapping[str, Losses]
    incomes: Mapping[str, float]
    """Of the next twelve months, at forward rates."""

    @cached_property
    def amounts(self) -> Floats:
        """(side, currency): notionals."""
        amounts, places = np.zeros((len(SIDES), len(self.losses))), {name: n for n, name in enumerate(self.losses)}
        for side, each in zip(self.sheet.sides.tolist(), self.sheet.portfolio.trades, strict=True):
            for currency in set(each.currencies):
                amounts[side, places[currency]] += each.notional
        return amounts

    @cached_property
    def counted(self) -> Bools:
        return self.rules.material(self.amounts) | (self.settings.currencies == "all")

    def by_currency(self, measure: str, trades: Bools | slice = slice(None)) -> Floats:
        """(currency, scenario)."""
        return np.array([getattr(own, measure)[:, trades].sum(axis=1) for own in self.losses.values()])

    def total(self, measure: str, trades: Bools | slice = slice(None)) -> Floats:
        return across_currencies(self.by_currency(measure, trades)[self.counted], self.rules["gain_weight"])

    def worst(self, measure: str) -> float:
        """Zero if no scenario loses more than rounding does."""
        loss = float(self.total(measure).max())
        return 0.0 if loss <= _ROUNDING * self.amounts.sum() else loss


def supervisory_section(found: Supervisory) -> Section:
    rules, tier_1 = found.rules, found.settings.tier_1
    answers, headlines = [], []
    for measure, (words, scenarios) in _MEASURES.items():
        worst, name, limit = found.worst(measure), measure.upper(), rules.get(f"{measure}_threshold")
        scenario = scenarios[int(found.total(measure).argmax())] if worst else "none"
        headlines.append(Headline(f"{measure}_loss", f"Worst loss of {name}", worst, "money"))
        headlines.append(Headline(f"{measure}_scenario", f"Worst scenario for {name}", scenario, "label"))
        answer = f"The worst loss of {words} is {show(worst, 'money')}, in {scenario.replace('_', ' ')}"
        if tier_1:
            headlines.append(Headline(f"{measure}_ratio", f"Loss of {name} / Tier 1", worst / tier_1, "percent"))
            answer += f": {worst / tier_1:.1%} of Tier 1"
            if limit is not None:
                is_outlier = worst > limit * tier_1
                headlines.append(
                    Headline(f"{measure}_outlier", f"{name} outlier", "yes" if is_outlier else "no", "label")
                )
                answer += f", {'above' if is_outlier else 'within'} the outlier threshold of {limit:.0%}"
        answers.append(f"{answer}." if worst else f"No supervisory shock lowers {words}.")
    tables = {
        "disclosure": _disclosure(found),
        "totals": _totals(found),
        "eve": _by_scenario(found, "eve"),
        "nii": _by_scenario(found, "nii"),
        "currencies": _currencies(found),
        "gap": stacked("currency", {name: _gap(own) for name, own in found.losses.items()}),
        "contributions": _contributions(found),
        "shocks": stacked("currency", {name: _shocks(curve) for name, curve in found.curves.items()}),
        "parameters": rules.table(list(found.losses)),
    }
    money = ["loss", "loss_without_hedges", "of_options", "eve_loss", "nii_loss", "value", "income", "notional", "gap"]
    money += ["cumulative_gap", *_SIDES, *(f"{key}_{each}" for key, (_, own) in _MEASURES.items() for each in own)]
    scales: dict[str, Scale] = {"share_of_tier_1": "percent", "zero_rate": "percent", "midpoint": "years"}
    scales.update(dict.fromkeys(money, "money"))
    scales.update(dict.fromkeys(SCENARIOS, "bp"))
    return Section(
        " ".join(answers), tables, headlines, _charts(found), _warnings(found), _notes(found), _method(found), scales
    )


def _disclosure(found: Supervisory) -> pd.DataFrame:
    """The rows of the Basel template IRRBB1, for the current period."""
    tier_1, blank = found.settings.tier_1 or np.nan, [np.nan] * (len(SCENARIOS) - len(INCOME_SCENARIOS))
    return pd.DataFrame(
        {
            "row": [*_DISCLOSED, "Maximum", "Tier 1 capital"],
            "eve_loss": [*found.total("eve"), found.worst("eve"), tier_1],
            "nii_loss": [*found.total("nii"), *blank, found.worst("nii"), tier_1],
        }
    )


def _totals(found: Supervisory) -> pd.DataFrame:
    def of(measure: str) -> pd.DataFrame:
        loss, unhedged = found.total(measure), found.total(measure, found.sheet.sides != HEDGES)
        columns = {"scenario": _MEASURES[measure][1], "loss": loss, "loss_without_hedges": unhedged}
        return pd.DataFrame(columns | {"share_of_tier_1": loss / (found.settings.tier_1 or np.nan)})

    return stacked("measure", {measure: of(measure) for measure in _MEASURES})


def _by_scenario(found: Supervisory, measure: str) -> pd.DataFrame:
    keys = pd.MultiIndex.from_product([list(found.losses), _MEASURES[measure][1]], names=["currency", "scenario"])
    columns = {
        "loss": found.by_currency(measure).ravel(),
        "loss_without_hedges": found.by_currency(measure, found.sheet.sides != HEDGES).ravel(),
    }
    if measure == "eve":
        columns["of_options"] = np.concatenate([own.of_options for own in found.losses.values()])
    return pd.DataFrame(columns, keys).reset_index()


def _currencies(found: Supervisory) -> pd.DataFrame:
    figures = {"value": [own.values.sum() for own in found.losses.values()], "income": list(found.incomes.values())}
    sides = dict(zip(_SIDES, found.amounts, strict=True))
    return pd.DataFrame({"currency": list(found.losses), **sides, **figures, "counted": found.counted})


def _gap(losses: Losses) -> pd.DataFrame:
    gap, sides = losses.gap.sum(axis=0), dict(zip(_SIDES, losses.gap, strict=True))
    return pd.DataFrame(
        {"bucket": _BUCKETS, "midpoint": MIDPOINTS, **sides, "gap": gap, "cumulative_gap": gap.cumsum()}
    )


def _contributions(found: Supervisory) -> pd.DataFrame:
    """A row for each trade in each of its currencies, so that a currency's rows add up to its losses."""
    trades, parts = found.sheet.portfolio.trades, []
    for currency, own in found.losses.items():
        columns = {
            "id": found.sheet.table.ids,
            "currency": currency,
            "type": [each.trade.type for each in trades],
            "notional": [each.notional for each in trades],
            "value": own.values,
            **{f"eve_{name}": losses for name, losses in zip(SCENARIOS, own.eve, strict=True)},
            **{f"nii_{name}": losses for name, losses in zip(INCOME_SCENARIOS, own.nii, strict=True)},
        }
        parts.append(pd.DataFrame(columns)[(own.values != 0) | [currency in each.currencies for each in trades]])
    return pd.concat(parts, ignore_index=True)


def _shocks(curve: ShockedCurve) -> pd.DataFrame:
    changes = dict(zip(SCENARIOS, curve.changes(MIDPOINTS).T, strict=True))
    return pd.DataFrame(
        {"bucket": _BUCKETS, "midpoint": MIDPOINTS, "zero_rate": curve.zero_rates(MIDPOINTS), **changes}
    )


def _charts(found: Supervisory) -> list[Chart]:
    losses = [Line("With hedges", _DISCLOSED, found.total("eve"), "bars")]
    if not (is_position := found.sheet.sides != HEDGES).all():
        losses.append(Line("Without hedges", _DISCLOSED, found.total("eve", is_position), "bars"))
    gaps = [Line(name, _BUCKETS, own.gap.sum(axis=0), "bars") for name, own in found.losses.items()]
    return [
        Chart("Loss of economic value", Axis("Scenario", "label"), Axis("Loss", "money"), losses),
        Chart("Repricing gap", Axis("Bucket, by its end", "label"), Axis("Net principal", "money"), gaps),
    ]


def _warnings(found: Supervisory) -> list[str]:
    settings, sheet, warnings = found.settings, found.sheet, []
    trades = [each.trade for each in sheet.portfolio.trades]
    for (currency, own), counts in zip(found.losses.items(), found.counted, strict=True):
        if not counts:
            value, income = (show(losses.sum(axis=1).max(initial=0.0), "money") for losses in (own.eve, own.nii))
            warnings.append(
                f"{currency} is under {found.rules['material_share']:.0%} of assets and of liabilities, so the totals "
                f'leave out its worst losses: {value} of value, and {income} of income. Set currencies = "all".'
            )
    if unused := sorted(set(settings.shocks) - set(found.losses)):
        warnings.append(f"The portfolio has nothing in {listed(unused)}, so those sizes in shocks have no effect.")
    if unpaid := _starting_at_spot(sheet):
        warnings.append(
            "These have no start, so they start at spot and are not yet paid out. Their notionals count as funded "
            f"overnight, which changes the gap and the loss of income: {listed(unpaid)}. If they are on the balance "
            "sheet, give their starts."
        )
    below_zero = np.sum([own.below_zero for own in found.losses.values()], axis=0)
    if deposits := [trades[place].id for place in np.flatnonzero(below_zero > _ROUNDING * found.amounts.sum())]:
        warnings.append(
            f"In parallel down, the rates on these deposits fall below zero: {listed(deposits)}. If they cannot, "
            f"income is {show(below_zero.sum(), 'money')} lower in it, before the currencies are weighted."
        )
    if left_out := [record.item.id for record, _ in sheet.portfolio.left_out]:
        warnings.append(f"These trades cannot be valued, and are in no figure: {listed(left_out)}.")
    if options := [trade.id for trade in trades if trade.type in ("swaption", "fx_option")]:
        warnings.append(
            f"Swaptions and FX options count in economic value, but not in income or the gap: {listed(options)}."
        )
    unstated = [each.trade for each in sheet.without_stated_margin()]
    if settings.margins == "excluded" and unstated:
        ids = listed([trade.id for trade in unstated])
        warnings.append(f"These positions have no commercial_margin, so their whole fixed rate counts in value: {ids}.")
    if behaving := [trade.id for trade in unstated if trade.behaviour and not trade.is_on_demand]:
        warnings.append(
            "These positions have no commercial_margin, so what is prepaid or redeemed is renewed without one, which "
            f"bears on the loss of income: {listed(behaving)}."
        )
    if unused := sorted(set(settings.behaviour) - {trade.behaviour for trade in trades}):
        warnings.append(f"No position has these in its column behaviour, so they have no effect: {listed(unused)}.")
    if settings.rules == "eu" and "DKK" in found.losses:
        warnings.append("Gains in DKK count at 50%: the higher weight for a currency in ERM II is not applied.")
    return warnings


def _starting_at_spot(sheet: BalanceSheet) -> list[str]:
    """Loans and deposits whose notionals are still to be paid out only because their starts were left empty."""
    return [
        each.trade.id
        for each in sheet.portfolio.trades
        if each.trade.is_position and each.trade.start is None and each.legs[0].exchange == "both"
        if serial(each.start) > sheet.context.today
    ]


def _notes(found: Supervisory) -> list[str]:
    notes = ["The table parameters gives each value's source, and says whether it has been compared with that."]
    if found.settings.tier_1 is None:
        notes.append("Set tier_1 for the outlier tests.")
    if found.settings.margins == "included" and found.sheet.table.spreads.any():
        notes.append("Positions with a price are discounted at their spreads over the curve, in every scenario.")
    if found.sheet.on_demand.any():
        notes.append(
            "The rate on deposits without maturity has no floor of its own: as they reprice, it may fall below zero."
        )
    return notes


def _method(found: Supervisory) -> str:
    rules, settings = found.rules, found.settings
    floor = "no floor" if rules.floor is None else f"a floor of {rules.floor.start:.2%}"
    floor += f" that rises by {rules.floor.slope:.2%} a year" if rules.floor and rules.floor.slope else ""
    slotting = "at the midpoints of the 19 buckets" if settings.slotting == "buckets" else "on their own dates"
    gains = f"gains at {rules['gain_weight']:.0%}" if rules["gain_weight"] else "no gains"
    return (
        f"{rules.title} rules, with the shock sizes of {rules.edition} and {floor}. Flows are {slotting}, and losses "
        f"are positive. Economic value is of the book in run-off, with commercial margins {settings.margins}; options "
        f"are revalued with their volatility × {rules['volatility_scalar']:g}. Income is on a constant balance sheet: "
        f"principal earns the shock from when it reprices. Totals add the currencies' losses, and {gains}."
    )
