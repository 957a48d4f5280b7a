"""Regulatory factors. Each rule set is a TOML file in this folder."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.errors import SettingError, suggestion
from tenorcube.schemas.netting_sets import NettingSet
from tenorcube.schemas.settings import Table
from tenorcube.schemas.studies.nsfr_fva import Factors, Settings

DEBT = "issued_securities"
"""The category of the debt that funds the book."""
DERIVATIVES = ("net_derivative_assets", "gross_derivative_liabilities", "initial_margin")
"""The components of the book's RSF."""

_FUNDING_BANDS = {"under 6M": 0.0, "6M to 1Y": 0.5, "from 1Y": 1.0}
_MARGIN_BANDS = {"under 2Y": 0.0, "2Y to 5Y": 2.0, "from 5Y": 5.0}
_WITHOUT_BANDS = (*DERIVATIVES, "default_fund", "margin_without_netting")


class Rule(Table):
    """One entry of a rule set."""

    side: Literal["asf", "rsf", "other"]
    factor: Factors
    source: str
    undated: Literal["short", "long"] | None = None
    """The band of an item without a maturity; by default such an item is refused."""
    checked: bool = True


class EligibleMargin(Table):
    """The variation margin that offsets a derivative asset. Under every rule set the bank must be free to reuse it."""

    kinds: list[str]
    daily: bool
    """Whether it must be called every day."""
    source: str

    def admits(self, terms: NettingSet) -> bool:
        return terms.reusable and terms.collateral_kind in self.kinds and not (self.daily and terms.remargin_days > 1)


@dataclass(frozen=True)
class RuleSet:
    title: str
    rules: Mapping[str, Rule]
    variation_margin: EligibleMargin

    def factor(self, name: str, years: ArrayLike = 0.0) -> Floats:
        """At a residual maturity. A band starts exactly at its lower end."""
        band = np.searchsorted(list(self._bands(name).values())[1:], np.asarray(years) + SAME_TIME)
        return np.asarray(np.array(self.rules[name].factor)[band])

    def _bands(self, name: str) -> dict[str, float]:
        if len(self.rules[name].factor) == 1:
            return {"any": 0.0}
        return _MARGIN_BANDS if name == "margin_schedule" else _FUNDING_BANDS

    def table(self) -> pd.DataFrame:
        rows = [
            (name, band, rule.side, factor, rule.source, rule.checked)
            for name, rule in self.rules.items()
            for band, factor in zip(self._bands(name), rule.factor, strict=True)
        ]
        return pd.DataFrame(rows, columns=["name", "maturity", "side", "factor", "source", "checked"])


@cache
def published(name: str) -> RuleSet:
    sections = tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))
    title, eligible = sections.pop("title"), EligibleMargin.model_validate(sections.pop("variation_margin"))
    rules = {
        key: Rule.model_validate(entry | {"side": side})
        for side, entries in sections.items()
        for key, entry in entries.items()
    }
    return RuleSet(title, rules, eligible)


def rule_set(settings: Settings) -> RuleSet:
    """The study's rule set, with the run file's factors in place of its own."""
    title, rules = published(settings.rules).title, dict(published(settings.rules).rules)
    overrides = dict(settings.factors)
    if settings.gross_liability_factor is not None:
        overrides["gross_derivative_liabilities"] = [settings.gross_liability_factor]
    for name, factors in overrides.items():
        if name not in rules:
            raise SettingError(f"factors.{name}", f"the {title} rules have no such factor. {suggestion(name, rules)}")
        if name in _WITHOUT_BANDS and len(factors) > 1:
            raise SettingError(f"factors.{name}", "does not depend on maturity. Give one factor.")
        rules[name] = rules[name].model_copy(update={"factor": factors, "source": "The run file", "checked": True})
    return replace(published(settings.rules), rules=rules)
