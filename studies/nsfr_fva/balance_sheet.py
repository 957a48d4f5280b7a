"""The bank's stable funding today, item by item."""

import math
import re
from datetime import date

import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.readers.record_columns import Vocabulary
from tenorcube.readers.records import RecordFile, refuse
from tenorcube.rules.nsfr import RuleSet
from tenorcube.schemas.balance_sheet import BalanceSheetFile, BalanceSheetItem
from tenorcube.schemas.errors import InputError, suggestion
from tenorcube.schemas.results import InputNote
from tenorcube.schemas.units import Period

_COLUMNS = ["category", "side", "maturity", "encumbered", "amount", "factor", "weighted"]
_VOCABULARY = Vocabulary(
    synonyms={
        "category": ["nsfr category"],
        "amount": ["carrying value", "carrying amount", "book value", "balance"],
        "maturity": ["maturity date", "residual maturity", "remaining maturity"],
        "encumbered": ["encumbered until", "encumbrance", "encumbrance period"],
    }
)


def read_balance_sheet(settings: BalanceSheetFile, market: Market, rules: RuleSet) -> tuple[pd.DataFrame, InputNote]:
    """One row for each of the file's, with its factor and weighted amount. All bad rows are reported at once."""
    source = market.files.one(settings.file)
    file = RecordFile(source, BalanceSheetItem, settings, _VOCABULARY, currency=market.settings.currency)
    records, unread = file.records()
    rows, faults = [], list(unread.values())
    for record in records:
        item = record.item
        try:
            category = _category(item.category, rules)
            factor = _factor(category, item, rules, market.as_of)
        except InputError as error:
            faults.append(f"{record.place}: {error}")
        else:
            terms = str(item.maturity or ""), str(item.encumbered or "")
            rows.append((category, rules.rules[category].side, *terms, item.amount, factor, item.amount * factor))
    refuse(faults)
    table = pd.DataFrame(rows, columns=_COLUMNS)
    for side, what in (("asf", "capital or liabilities"), ("rsf", "assets")):
        if not (table.side == side).any():
            raise InputError(f"{source.name}: has no {what}. A ratio needs both sides of the balance sheet.")
    table.insert(0, "item", range(1, len(table) + 1))
    unused = ", ".join(f'"{heading.text}"' for heading in file.unused.values())
    facts = [f"{len(table):,} items", *file.facts, *([f"Columns not used: {unused}"] if unused else [])]
    return table, InputNote(f"Balance sheet {source.name}", facts, file.warnings)


def _category(written: str, rules: RuleSet) -> str:
    name = re.sub(r"[\s_-]+", "_", written.lower())
    known = [category for category, rule in rules.rules.items() if rule.side != "other"]
    if name not in known:
        raise InputError(f'"{written}" is not a category of the {rules.title} rules. {suggestion(name, known)}')
    return name


def _factor(category: str, item: BalanceSheetItem, rules: RuleSet, today: date) -> float:
    rule = rules.rules[category]
    if item.maturity is not None:
        years = _years_left("maturity", item.maturity, today)
    elif rule.undated or len(set(rule.factor)) == 1:
        years = math.inf if rule.undated == "long" else 0.0
    else:
        raise InputError(f'the factor of {category} depends on its maturity. Give a date, or a period such as "3M".')
    factor = float(rules.factor(category, years))
    if item.encumbered is None:
        return factor
    if rule.side == "asf":
        raise InputError(f"{category} is not an asset, so it cannot be encumbered.")
    return max(factor, float(rules.factor("encumbered", _years_left("encumbered", item.encumbered, today))))


def _years_left(column: str, when: date | Period, today: date) -> float:
    """A date counts in whole calendar months, so that six months from today is exactly half a year."""
    if isinstance(when, Period):
        return when.years
    if when < today:
        raise InputError(f"{column}: {when} is before as_of, {today}.")
    months = 12 * (when.year - today.year) + when.month - today.month
    return (months - (when.day < today.day and not pd.Timestamp(when).is_month_end)) / 12


def bank_ratios(sheet: pd.DataFrame, book_rsf: float, book_asf: dict[str, float], target: float) -> pd.DataFrame:
    """The bank without the book, and then with it and the stable funding that each named case adds."""
    asf, rsf = (math.fsum(sheet.weighted[sheet.side == side]) for side in ("asf", "rsf"))
    rows = [("without_book", asf, rsf), *((case, asf + more, rsf + book_rsf) for case, more in book_asf.items())]
    table = pd.DataFrame(rows, columns=["case", "asf", "rsf"])
    table["nsfr"] = table.asf / table.rsf.where(table.rsf > 0)
    return table.assign(change=table.nsfr - table.nsfr[0], surplus=table.asf - target * table.rsf)
