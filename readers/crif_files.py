"""A file of sensitivities in ISDA's Common Risk Interchange Format (CRIF)."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tenorcube.readers.named_rows import translation
from tenorcube.readers.record_columns import Vocabulary
from tenorcube.readers.records import RecordFile, refuse
from tenorcube.readers.sources import Files
from tenorcube.readers.titles import key
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import TableFile
from tenorcube.schemas.settings import Table
from tenorcube.schemas.simm import RATES_FX, RISK_TYPES, TENORS, Sensitivity
from tenorcube.schemas.units import Number
from tenorcube.schemas.wording import listed

_WHOLE_FILE = "portfolio"
_BY_TENOR = ("Risk_IRCurve", "Risk_IRVol", "Risk_InflationVol", "Risk_FXVol")
_VOCABULARY = Vocabulary(synonyms={"portfolio_id": ["portfolio", "netting set"], "trade_id": ["trade"]})
_PRODUCT_CLASSES = (RATES_FX, "Credit", "Equity", "Commodity")
_SUB_CURVE = re.compile(r"(OIS|Libor\d+m|Prime|Municipal)?", re.IGNORECASE)


class _Row(Table):
    trade_id: str = ""
    portfolio_id: str | None = None
    product_class: str = RATES_FX
    risk_type: str
    qualifier: str = ""
    label1: str = ""
    label2: str = ""
    amount: Number | None = None
    amount_currency: str | None = None
    amount_usd: Number | None = None
    im_model: str = ""
    collect_regulations: str = ""
    post_regulations: str = ""


@dataclass(frozen=True)
class Crif:
    name: str
    sensitivities: Sequence[Sensitivity]
    notes: Sequence[str]
    warnings: Sequence[str]


def read_crif(settings: TableFile, files: Files, currency: str, spot: Callable[[str], float]) -> Crif:
    """In `currency`. `spot` gives its price for one unit of another, or raises an `InputError`."""
    source = files.one(settings.file)
    file = RecordFile(source, _Row, settings, _VOCABULARY)
    file.convert("risk_type", translation({name: [name.removeprefix("Risk_")] for name in RISK_TYPES}))
    file.convert("product_class", translation(dict.fromkeys(_PRODUCT_CLASSES, ())))
    file.convert("label1", translation({tenor: ["12m"] * (tenor == "1y") for tenor in TENORS}))
    for name in ("qualifier", "amount_currency"):
        file.convert(name, str.upper)
    (records, bad_rows), sensitivities, scheduled = file.records(), [], 0
    faults, has_sets = list(bad_rows.values()), any(record.item.portfolio_id for record in records)
    spellings: dict[str, str] = {}
    for record in records:
        name = record.item.portfolio_id or ""
        try:
            if (usual := spellings.setdefault(name.casefold(), name)) != name:
                raise InputError(f'the PortfolioIDs "{name}" and "{usual}" differ only in letter case.')
            if key(record.item.im_model) == "schedule":
                scheduled += 1
            elif has_sets and not record.item.portfolio_id:
                raise InputError("PortfolioID is needed, since other rows have one.")
            else:
                sensitivities.append(_sensitivity(record.item, currency, spot))
        except InputError as error:
            faults.append(f"{record.place}: {error}")
    refuse(faults)
    if not sensitivities:
        raise InputError(f"{source.name}: has no sensitivities.")
    warnings = list(file.warnings)
    if scheduled:
        warnings.append(f"{source.name}: {scheduled:,} rows whose IMModel is Schedule are left out.")
    if odd := sorted({each.sub_curve for each in sensitivities if not _SUB_CURVE.fullmatch(each.sub_curve)}):
        warnings.append(
            f"{source.name}: Label2 has {listed(odd)}, where SIMM has OIS, Libor1m to Libor12m, Prime and Municipal. "
            "Each is margined as a sub-curve of its own. If one is another name for those, rename it."
        )
    regimes = {(row.item.portfolio_id, row.item.collect_regulations, row.item.post_regulations) for row in records}
    if mixed := [name or _WHOLE_FILE for name, count in Counter(name for name, *_ in regimes).items() if count > 1]:
        warnings.append(
            f"{source.name}: rows of {listed(sorted(mixed))} name different regulations. All are margined together."
        )
    return Crif(source.name, sensitivities, [f"{source.name}: {fact}." for fact in file.facts], warnings)


def _sensitivity(row: _Row, currency: str, spot: Callable[[str], float]) -> Sensitivity:
    risk_type = next((name for name in RISK_TYPES if name == row.risk_type), None)
    if risk_type is None:
        raise InputError(f'RiskType "{row.risk_type}" is not one of rates or FX: {", ".join(RISK_TYPES)}.')
    if row.product_class not in _PRODUCT_CLASSES:
        raise InputError(f'ProductClass "{row.product_class}" is not one of {", ".join(_PRODUCT_CLASSES)}.')
    is_pair, qualifier = risk_type == "Risk_FXVol", row.qualifier.replace("/", "")
    if not re.fullmatch("([A-Z]{3})(?!\\1)[A-Z]{3}" if is_pair else "[A-Z]{3}", qualifier):
        raise InputError(f'Qualifier "{row.qualifier}" is not {"a pair, such as EURUSD" if is_pair else "a currency"}.')
    if risk_type in _BY_TENOR and row.label1 not in TENORS:
        raise InputError(f'Label1 "{row.label1}" is not one of the tenors {", ".join(TENORS)}.')
    if risk_type == "Risk_IRCurve" and not row.label2:
        raise InputError("Label2 is needed, to name the sub-curve, such as OIS or Libor3m.")
    tenor, sub_curve = row.label1 * (risk_type in _BY_TENOR), row.label2 * (risk_type == "Risk_IRCurve")
    amount, owner = _amount(row, currency, spot), row.portfolio_id or _WHOLE_FILE
    return Sensitivity(owner, row.trade_id, risk_type, qualifier, tenor, sub_curve, amount, row.product_class)


def _amount(row: _Row, currency: str, spot: Callable[[str], float]) -> float:
    if row.amount is not None and row.amount_currency == currency:
        return row.amount
    if row.amount_usd is not None:
        return row.amount_usd * spot("USD")
    if row.amount is None or row.amount_currency is None:
        raise InputError("AmountUSD is needed, or Amount with AmountCurrency.")
    return row.amount * spot(row.amount_currency)
