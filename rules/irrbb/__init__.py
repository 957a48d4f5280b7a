"""Interest-rate risk in the banking book. Each rule set is a TOML file in this folder."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from tenorcube.rules.irrbb.shocks import SCENARIOS, Floor, Sizes
from tenorcube.schemas.arrays import Bools, Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.settings import Table
from tenorcube.schemas.studies.irrbb import Settings

_RUN_FILE = "The run file"


class Parameter(Table):
    value: float | list[float]
    source: str
    checked: bool = True


@dataclass(frozen=True)
class RuleSet:
    title: str
    edition: str
    """Of the shock sizes."""
    parameters: Mapping[str, Parameter]
    shock_sizes: Mapping[str, Parameter]
    """By currency: parallel, short and long."""

    def __getitem__(self, name: str) -> float:
        value = self.parameters[name].value
        assert not isinstance(value, list)
        return value

    def get(self, name: str) -> float | None:
        return self[name] if name in self.parameters else None

    def scalars(self, name: str) -> Floats:
        """Of an assumption: in the base case, which is one, and then in each scenario."""
        found = self.parameters.get(f"{name}_scalars")
        return np.append(1.0, found.value if found else np.ones(len(SCENARIOS)))

    @property
    def floor(self) -> Floor | None:
        return None if (start := self.get("floor")) is None else Floor(start, self.get("floor_slope") or 0.0)

    def sizes(self, currency: str) -> Sizes:
        if currency not in self.shock_sizes:
            example = f'{{ {currency} = {{ parallel = "200bp", short = "300bp", long = "150bp" }} }}'
            raise SettingError("shocks", f"is needed: the {self.edition} sizes have no {currency}. Write {example}.")
        return Sizes(*np.array(self.shock_sizes[currency].value).tolist())

    def material(self, amounts: Floats) -> Bools:
        """The currencies that count, from (3, currency): assets, liabilities and derivatives' notionals.

        The rule looks at the first two alone. A currency whose derivatives are as large counts too.
        """
        totals = amounts[:2].sum(axis=1)
        if not totals.any():
            return np.ones(amounts.shape[1], bool)
        shares = amounts / np.maximum(np.append(totals, totals.max()), 1e-300)[:, None]
        counts = np.asarray((shares >= self["material_share"]).any(axis=0))
        for side in shares[:2][totals > 0]:
            for place in np.argsort(-side, kind="stable"):
                counts[place] |= side[counts].sum() < (self.get("least_coverage") or 0.0)
        return counts

    def table(self, currencies: list[str]) -> pd.DataFrame:
        rows = []
        sizes = {f"{currency}_shocks": self.shock_sizes[currency] for currency in currencies}
        for name, each in (sizes | dict(self.parameters)).items():
            cases = Sizes._fields if name in sizes else SCENARIOS if isinstance(each.value, list) else ("any",)
            values = zip(cases, np.atleast_1d(each.value), strict=True)
            rows += [(name, case, value, each.source, each.checked) for case, value in values]
        return pd.DataFrame(rows, columns=["name", "case", "parameter", "source", "checked"])


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))


def published_sizes(edition: str) -> dict[str, Parameter]:
    """By currency: parallel, short and long, as decimals."""
    found = _read("shock_sizes")[edition]
    return {
        currency: Parameter(value=[size / 1e4 for size in sizes], source=found["source"], checked=found["checked"])
        for currency, sizes in found["sizes"].items()
    }


def rule_set(settings: Settings, as_of: date) -> RuleSet:
    """The study's rule set, with the run file's floor and sizes in place of its own."""
    found = _read(settings.rules)
    parameters = {name: Parameter.model_validate(entry) for name, entry in found["parameters"].items()}
    if settings.floor is not None:
        parameters = {name: each for name, each in parameters.items() if not name.startswith("floor")}
        if settings.floor != "none":
            parameters["floor"] = Parameter(value=settings.floor, source=_RUN_FILE)
    edition = settings.shock_sizes or ("2026" if as_of >= found.get("revised_sizes_from", date.max) else "2016")
    own = {
        currency: Parameter(value=[each.parallel, each.short, each.long], source=_RUN_FILE)
        for currency, each in settings.shocks.items()
    }
    return RuleSet(found["title"], edition, parameters, published_sizes(edition) | own)
