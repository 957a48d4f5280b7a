"""A file of netting sets and their collateral agreements."""

from tenorcube.readers.named_rows import NamedRows, named_rows, translation
from tenorcube.readers.record_columns import Vocabulary
from tenorcube.readers.records import RecordFile
from tenorcube.readers.sources import Files
from tenorcube.schemas.file_format import TableFile
from tenorcube.schemas.netting_sets import NettingSet

_VOCABULARY = Vocabulary(
    synonyms={
        "netting_set": ["netting set id", "netting set name", "netting agreement", "netting id"],
        "counterparty": ["cpty", "counterparty id", "counterparty name"],
        "collateral": ["csa", "has csa", "active csa flag", "collateralised", "collateralized", "margined"],
        "posted_by": ["one way", "who posts"],
        "threshold": ["counterparty threshold", "their threshold", "cpty threshold", "threshold receive"],
        "own_threshold": ["our threshold", "bank threshold", "threshold pay"],
        "minimum_transfer": ["mta", "minimum transfer amount", "min transfer"],
        "independent_amount": ["ia", "independent amount held"],
        "balance": ["collateral balance", "variation margin", "vm", "vm balance"],
        "margin_period": ["mpor", "mpr", "margin period of risk"],
        "remargin": ["remargin days", "remargining", "margin frequency", "call frequency"],
        "collateral_kind": ["eligible collateral"],
        "collateral_currency": ["csa currency", "collateral ccy", "csa ccy"],
        "reusable": ["rehypothecation"],
        "initial_margin": ["im", "im posted", "initial margin posted"],
        "initial_margin_held": ["im held", "im received", "initial margin received"],
        "segregated": ["bankruptcy remote"],
        "default_fund": ["default fund contribution"],
    },
    fallbacks={
        "netting_set": ["id", "set", "name"],
        "collateral": ["agreement type", "agreement", "type"],
        "collateral_kind": ["collateral type"],
    },
)
_INFINITE = {"infinite": ["inf", "infinity", "unlimited", "endless"]}
_WORDS: dict[str, dict[str, list[str]]] = {
    "collateral": {
        "none": ["no", "n", "false", "no csa", "uncollateralised", "uncollateralized", "unmargined", "unsecured"],
        "csa": ["yes", "y", "true", "collateralised", "collateralized", "margined", "vm csa"],
        "cleared": ["ccp", "centrally cleared"],
    },
    "posted_by": {
        "both": ["two way", "bilateral", "no"],
        "counterparty": ["them", "they", "cpty", "call only"],
        "bank": ["us", "we", "own", "post only"],
    },
    "threshold": _INFINITE,
    "own_threshold": _INFINITE,
    "collateral_kind": {"cash": [], "level_1": ["l1"], "level_2": ["l2", "level 2a", "level 2b"], "other": []},
    "remargin": {"daily": ["1d"], "weekly": ["1w"], "fortnightly": ["2w"], "monthly": []},
    "clearing_role": {"member": ["clearing member"], "client": [], "unprotected_client": [], "for_client": []},
    "initial_margin": {"schedule": [], "net_schedule": []},
    "initial_margin_held": {"schedule": [], "net_schedule": []},
}
_MAY_MATTER = (
    r"thresh|transfer|mta|margin|mpor|collat|amount|balance|haircut|rate|spread|currency|ccy|way|downgrade|trigger"
    r"|fund|settle|\b(im|vm|ia)\b"
)


def read_netting_sets(settings: TableFile, files: Files, currency: str | None) -> NamedRows[NettingSet]:
    file = RecordFile(files.one(settings.file), NettingSet, settings, _VOCABULARY, currency=currency)
    for name, words in _WORDS.items():
        file.convert(name, translation(words))
    for name in ("threshold", "own_threshold"):
        file.convert(name, lambda cell: "infinite" if cell == "∞" else cell)
    file.convert("collateral_currency", str.upper)
    _keep_business_days(file)
    return named_rows(file, settings, "netting_set", _MAY_MATTER)


def _keep_business_days(file: RecordFile[NettingSet]) -> None:
    """Under "MPOR (days)" a bare number is business days, as it is everywhere else, unless the title says not."""
    heading = file.titles.get("margin_period")
    if heading and heading.period_unit == "D" and "calendar" not in heading.text.lower():
        for row, cell in enumerate(file.table.column(file.indexes["margin_period"])):
            if cell[-1:].isdigit() and file.cells["margin_period"][row]:
                file.cells["margin_period"][row] = cell
