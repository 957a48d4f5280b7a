"""What the rules make of a counterparty: its risk weight, its weight for CVA capital, and its alpha."""

from tenorcube.rules.capital import CapitalRules
from tenorcube.schemas.counterparties import INVESTMENT_GRADES, UNRATED, Counterparty
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.netting_sets import NettingSet

_RATING_BANDS = {"AAA": 0, "AA": 0, "A": 1, "BBB": 2, "BB": 3, "B": 4, "CCC": 5, "CC": 5, "C": 5, "D": 5, UNRATED: 6}


def faces_ccp(terms: NettingSet, name: Counterparty) -> bool:
    """Whether a set is with a qualifying clearing house, directly or as a member's client."""
    if terms.clearing_role in ("client", "unprotected_client"):
        return True
    is_member = terms.collateral == "cleared" and terms.clearing_role != "for_client"
    if is_member and name.exposure_class not in (None, "ccp") and name.risk_weight is None:
        raise InputError(
            f'is a {name.exposure_class}, but its netting set "{terms.netting_set}" is cleared. Make its class "ccp", '
            "or give the set a clearing_role. A clearing house that does not qualify needs a risk_weight."
        )
    return name.exposure_class == "ccp"


def risk_weight(terms: NettingSet, name: Counterparty, rules: CapitalRules) -> float:
    """Under the standardised approach to credit risk (CRE20, CRE54)."""
    if faces_ccp(terms, name) and (name.risk_weight is None or name.exposure_class != "ccp"):
        return rules.number(
            "unprotected_client_weight" if terms.clearing_role == "unprotected_client" else "ccp_weight"
        )
    if name.risk_weight is not None:
        return name.risk_weight
    if name.exposure_class is None:
        raise InputError("class is needed for its risk weight: sovereign, bank, corporate or ccp.")
    weights = rules.numbers(f"{name.exposure_class}_weights")
    if len(weights) == 1:
        return weights[0]
    if name.letter_grade is None:
        raise InputError(f'rating is needed for its risk weight. Write "{UNRATED}" if it has none.')
    if name.exposure_class == "bank" and name.letter_grade == UNRATED:
        if name.grade is None:
            raise InputError("grade is needed for the risk weight of an unrated bank: A, B or C.")
        return rules.numbers("unrated_bank_weights")["ABC".index(name.grade)]
    return weights[_RATING_BANDS[name.letter_grade]]


def cva_weight(terms: NettingSet, name: Counterparty, rules: CapitalRules) -> float:
    """By sector and credit quality (MAR50.16); zero for a set that is out of scope."""
    is_client_leg = terms.clearing_role == "for_client" and not rules.holds("cva_covers_clients")
    if faces_ccp(terms, name) or name.cva_exempt or is_client_leg:
        return 0.0
    if name.sector is None:
        raise InputError("sector is needed for its CVA capital.")
    if name.letter_grade is None:
        raise InputError(f'rating is needed for its CVA capital. Write "{UNRATED}" if it has none.')
    return rules.numbers(f"cva_{name.sector}")[name.letter_grade not in INVESTMENT_GRADES]


def is_non_financial(name: Counterparty) -> bool:
    return name.exposure_class == "corporate" and name.sector not in (None, "financial", "pension_fund")


def alpha(name: Counterparty, rules: CapitalRules) -> float:
    is_end_user = name.end_user
    if is_end_user and name.exposure_class in ("bank", "ccp"):
        raise InputError(f"end_user is yes, but a {name.exposure_class} is no end-user. Correct end_user or class.")
    if is_end_user is None and (is_non_financial(name) or name.sector == "pension_fund"):
        is_end_user = rules.holds("non_financials_are_end_users")
    return rules.number("end_user_alpha" if is_end_user else "alpha")
