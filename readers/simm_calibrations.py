"""A SIMM calibration in the XML format of the Open Source Risk Engine. Only rates and FX are read."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from tenorcube.readers.sources import Source
from tenorcube.readers.xml_files import Node, read_xml
from tenorcube.schemas.errors import InputError, SettingError, suggestion
from tenorcube.schemas.simm import (
    OTHER,
    TENORS,
    Calibration,
    CurrencyGroups,
    FxCalibration,
    RatesCalibration,
    Thresholds,
    pair_group,
)
from tenorcube.schemas.wording import listed

_MARGIN_DAYS = "10"
_THRESHOLD_UNIT = 1e6
_POSITIVE, _CORRELATION = (math.ulp(0.0), math.inf), (-1.0, 1.0)
Key = tuple[str, ...]


def read_calibration(source: Source, version: str | None) -> Calibration:
    root = read_xml(source)
    nodes = [root] if root.name == "SIMMCalibration" else root.all("SIMMCalibration")
    if not nodes:
        raise InputError(f"{source.name}: has no SIMMCalibration, so it is not a calibration in ORE's format.")
    named = {name.content: node for node in nodes for name in node.all("VersionNames/Name")}
    if version is None and len(nodes) > 1:
        raise SettingError("version", f"is needed, since {source.name} has several: {listed(named)}.")
    if version is not None and version not in named:
        raise SettingError("version", f'{source.name} has no version "{version}". {suggestion(version, named)}')
    top = _Section(source.name, named[version] if version else nodes[0])
    pair = "InterestRate", "FX"
    between = top.table("RiskClassCorrelations/Correlation", ("label1", "label2"), [pair], _CORRELATION)[pair]
    label = version or next(iter(named), source.name)
    return Calibration(label, _rates(top.part("InterestRate")), _fx(top.part("FX")), between)


@dataclass(frozen=True)
class _Section:
    file: str
    node: Node

    def fault(self, cause: str, node: Node | None = None) -> InputError:
        at = node or self.node
        return InputError(f"{self.file}, line {at.line}: {at.name} {cause}.")

    def part(self, name: str) -> "_Section":
        return _Section(self.file, self._all(name)[0])

    def number(self, path: str, limits: tuple[float, float]) -> float:
        return self.table(path, (), [()], limits)[()]

    def table(
        self, path: str, attributes: Sequence[str], keys: Iterable[Key], limits: tuple[float, float]
    ) -> dict[Key, float]:
        """The numbers at a path, by their attributes. Each of `keys` must be there, once."""
        found: dict[Key, float] = {}
        for node in self._all(path):
            key, value = tuple(node.attributes.get(name, "") for name in attributes), self._number(node, limits)
            if found.setdefault(key, value) != value:
                raise self.fault("is given twice, with different values", node)
        for key in keys:
            if key not in found:
                labels = " ".join(f'{name}="{label}"' for name, label in zip(attributes, key, strict=True))
                raise self.fault(f"has no {path} with {labels}")
        return found

    def groups(self, path: str) -> CurrencyGroups:
        groups = {
            node.content: node.attributes.get("bucket", "") for node in self._all(f"{path}/CurrencyLists/Currency")
        }
        if OTHER not in groups:
            raise self.fault(f'has no currency "{OTHER}" in {path}/CurrencyLists, for those that it does not name')
        return CurrencyGroups(groups)

    def _all(self, path: str) -> list[Node]:
        nodes = [self.node]
        for name in path.split("/"):
            nodes = [child for node in nodes for child in node.all(name)]
            nodes = [node for node in nodes if node.attributes.get("mporDays", _MARGIN_DAYS) == _MARGIN_DAYS]
        if not nodes:
            raise self.fault(f"has no {path}" + f" for {_MARGIN_DAYS} days" * path.startswith("RiskWeights"))
        return nodes

    def _number(self, node: Node, limits: tuple[float, float]) -> float:
        try:
            value = float(node.content)
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and limits[0] <= value <= limits[1]):
            wanted = "a correlation" if limits == _CORRELATION else "a positive number"
            raise self.fault(f'is "{node.content[:40]}", which is not {wanted}', node)
        return value


def _thresholds(section: _Section, *, vega_by_pair: bool) -> Thresholds:
    groups = section.groups("ConcentrationThresholds")
    labels = sorted(set(groups.groups.values()))
    if vega_by_pair and not set(labels) <= {"1", "2", "3"}:
        raise section.fault("has a category of currency other than 1, 2 and 3")

    def of(kind: str, needed: Iterable[str]) -> dict[str, float]:
        path = f"ConcentrationThresholds/{kind}/Threshold"
        table = section.table(path, ("bucket",), [(label,) for label in needed], _POSITIVE)
        return {label: value * _THRESHOLD_UNIT for (label,), value in table.items()}

    vega_labels = [pair_group(*pair) for pair in product(labels, labels)] if vega_by_pair else labels
    return Thresholds(groups, of("Delta", labels), of("Vega", vega_labels))


def _rates(section: _Section) -> RatesCalibration:
    groups = section.groups("RiskWeights")
    labels = sorted(set(groups.groups.values()))
    weights = section.table("RiskWeights/Delta/Weight", ("bucket", "label1"), product(labels, TENORS), _POSITIVE)
    pairs = [(first, second) for first in TENORS for second in TENORS if first != second]
    table = section.table("Correlations/IntraBucket/Correlation", ("label1", "label2"), pairs, _CORRELATION)
    correlations = np.array(
        [[1.0 if first == second else table[first, second] for second in TENORS] for first in TENORS]
    )
    if not np.array_equal(correlations, correlations.T):
        raise section.fault("has correlations between tenors that are not symmetric")
    return RatesCalibration(
        groups,
        {label: np.array([weights[label, tenor] for tenor in TENORS]) for label in labels},
        inflation_weight=section.number("RiskWeights/Inflation", _POSITIVE),
        basis_weight=section.number("RiskWeights/XCcyBasis", _POSITIVE),
        vega_weight=section.number("RiskWeights/Vega/Weight", _POSITIVE),
        volatility_ratio=section.number("RiskWeights/HistoricalVolatilityRatio", _POSITIVE),
        correlations=correlations,
        sub_curve_correlation=section.number("Correlations/SubCurves", _CORRELATION),
        inflation_correlation=section.number("Correlations/Inflation", _CORRELATION),
        basis_correlation=section.number("Correlations/XCcyBasis", _CORRELATION),
        currency_correlation=section.number("Correlations/Outer", _CORRELATION),
        thresholds=_thresholds(section, vega_by_pair=False),
    )


def _fx(section: _Section) -> FxCalibration:
    groups = section.groups("RiskWeights")
    labels = sorted(set(groups.groups.values()))
    triples, attributes = product(labels, repeat=3), ("bucket", "label1", "label2")
    return FxCalibration(
        groups,
        section.table("RiskWeights/Delta/Weight", attributes[1:], product(labels, labels), _POSITIVE),
        vega_weight=section.number("RiskWeights/Vega/Weight", _POSITIVE),
        volatility_ratio=section.number("RiskWeights/HistoricalVolatilityRatio", _POSITIVE),
        correlations=section.table("Correlations/IntraBucket/Correlation", attributes, triples, _CORRELATION),
        vega_correlation=section.number("Correlations/Volatility", _CORRELATION),
        thresholds=_thresholds(section, vega_by_pair=True),
    )
