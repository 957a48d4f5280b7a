"""The formulas of ISDA SIMM for rates and FX. Every parameter comes from the user's calibration."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.simm import TENOR_YEARS, TENORS, Calibration, Sensitivity, pair_group

MARGINS = ("rates_delta", "rates_vega", "rates_curvature", "fx_delta", "fx_vega", "fx_curvature")

_HORIZON = 14 / 365
_CURVATURE_SCALES = 0.5 * np.minimum(1.0, _HORIZON / TENOR_YEARS)


@dataclass(frozen=True)
class _Bucket:
    """Weighted sensitivities, with their correlations and concentration factor."""

    weighted: Floats
    correlations: Floats
    concentration: float = 1.0


@dataclass(frozen=True)
class Simm:
    calibration: Calibration
    currency: str
    """The calculation currency, in which all amounts are."""
    dollar: float
    """Its price for one US dollar, for the concentration thresholds."""

    def margins(self, sensitivities: Iterable[Sensitivity], sign: float = 1.0) -> dict[str, float]:
        """`MARGINS` and their `total`, for one netting set: what it collects, or with a `sign` of −1 what it posts.

        Product classes do not offset each other, so each figure is a sum over them.
        """
        classes = defaultdict(list)
        for row in sensitivities:
            classes[row.product_class].append(row)
        sums = dict.fromkeys((*MARGINS, "total"), 0.0)
        for _, rows in sorted(classes.items()):
            net = _netted(rows, sign)
            parts = self._rates_delta(net), *self._rates_volatility(net), self._fx_delta(net), *self._fx_volatility(net)
            rates, fx = sum(parts[:3]), sum(parts[3:])
            total = np.sqrt(rates**2 + fx**2 + 2 * self.calibration.class_correlation * rates * fx)
            sums = {name: sums[name] + float(part) for name, part in zip(sums, (*parts, total), strict=True)}
        return sums

    def rates_weights(self, currency: str) -> Floats:
        rates = self.calibration.rates
        return rates.weights[rates.groups[currency]]

    def rates_threshold(self, currency: str) -> float:
        thresholds = self.calibration.rates.thresholds
        return thresholds.delta[thresholds.groups[currency]] * self.dollar

    def fx_weight(self, currency: str, other: str | None = None) -> float:
        fx = self.calibration.fx
        return fx.weights[fx.groups[currency], fx.groups[other or self.currency]]

    def fx_threshold(self, currency: str) -> float:
        thresholds = self.calibration.fx.thresholds
        return thresholds.delta[thresholds.groups[currency]] * self.dollar

    def fx_correlations(self, currencies: Sequence[str]) -> Floats:
        fx = self.calibration.fx
        own, groups = fx.groups[self.currency], [fx.groups[currency] for currency in currencies]
        matrix = np.array([fx.correlations[own, a, b] for a in groups for b in groups]).reshape(
            len(groups), len(groups)
        )
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def _rates_delta(self, net: "_Net") -> float:
        rates, buckets = self.calibration.rates, []
        for currency in _qualifiers(net, "Risk_IRCurve", "Risk_Inflation", "Risk_XCcyBasis"):
            curves = np.array([*net["Risk_IRCurve", currency].values()]).reshape(-1, len(TENORS))
            inflation, basis = (_by_tenor(net, kind, currency).sum() for kind in ("Risk_Inflation", "Risk_XCcyBasis"))
            factor = _concentration(curves.sum() + inflation, self.rates_threshold(currency))
            weighted = np.append(curves * self.rates_weights(currency), inflation * rates.inflation_weight) * factor
            within = np.asarray(np.kron(_flat(len(curves), rates.sub_curve_correlation), rates.correlations), float)
            correlations = _bordered(_bordered(within, rates.inflation_correlation), rates.basis_correlation)
            buckets.append(_Bucket(np.append(weighted, basis * rates.basis_weight), correlations, factor))
        return _across(buckets, rates.currency_correlation)

    def _rates_volatility(self, net: "_Net") -> tuple[float, float]:
        """The vega and curvature margins."""
        rates, vegas, curvatures = self.calibration.rates, [], []
        correlations = _bordered(rates.correlations, rates.inflation_correlation)
        for currency in _qualifiers(net, "Risk_IRVol", "Risk_InflationVol"):
            vega, inflation = (_by_tenor(net, kind, currency) for kind in ("Risk_IRVol", "Risk_InflationVol"))
            risks, threshold = (
                np.append(vega, inflation.sum()),
                rates.thresholds.vega[rates.thresholds.groups[currency]],
            )
            factor = _concentration(risks.sum(), threshold * self.dollar)
            vegas.append(_Bucket(rates.vega_weight * risks * factor, correlations, factor))
            curvatures.append(
                _Bucket(np.append(vega * _CURVATURE_SCALES, inflation @ _CURVATURE_SCALES), correlations**2)
            )
        curvature = _curvature(curvatures, rates.currency_correlation**2) / rates.volatility_ratio**2
        return _across(vegas, rates.currency_correlation), curvature

    def _fx_delta(self, net: "_Net") -> float:
        currencies = [currency for currency in _qualifiers(net, "Risk_FX") if currency != self.currency]
        risks = np.array([_by_tenor(net, "Risk_FX", currency).sum() for currency in currencies])
        factors = np.array([*map(_concentration, risks, map(self.fx_threshold, currencies))])
        weighted = risks * factors * [self.fx_weight(currency) for currency in currencies]
        return _root(weighted, self.fx_correlations(currencies) * _overlap(factors))

    def _fx_volatility(self, net: "_Net") -> tuple[float, float]:
        fx, pairs = self.calibration.fx, _qualifiers(net, "Risk_FXVol")
        vegas, factors, curvatures = np.zeros((3, len(pairs)))
        for index, pair in enumerate(pairs):
            volatility = self.fx_weight(pair[:3], pair[3:]) / np.sqrt(_HORIZON) / ndtri(0.99)
            risks = _by_tenor(net, "Risk_FXVol", pair) * volatility
            threshold = fx.thresholds.vega[pair_group(fx.thresholds.groups[pair[:3]], fx.thresholds.groups[pair[3:]])]
            vegas[index], curvatures[index] = fx.volatility_ratio * risks.sum(), risks @ _CURVATURE_SCALES
            factors[index] = _concentration(vegas[index], threshold * self.dollar)
        correlations = _flat(len(pairs), fx.vega_correlation)
        vega = _root(fx.vega_weight * vegas * factors, correlations * _overlap(factors))
        return vega, _curvature([_Bucket(curvatures, correlations**2)], 0.0)


_Net = Mapping[tuple[str, str], Mapping[str, Floats]]
"""By risk type and qualifier, and then by sub-curve: the net amount at each tenor, or else at the first."""


def _netted(rows: Iterable[Sensitivity], sign: float) -> _Net:
    net: dict[tuple[str, str], dict[str, Floats]] = defaultdict(lambda: defaultdict(lambda: np.zeros(len(TENORS))))
    # In a fixed order, so that no figure depends on the order of a file's rows.
    for row in sorted(rows, key=lambda row: (row.sub_curve.casefold(), row.amount)):
        # EURUSD and USDEUR are one risk factor.
        qualifier = "".join(sorted((row.qualifier[:3], row.qualifier[3:])))
        net[row.risk_type, qualifier][row.sub_curve.casefold()][TENORS.index(row.tenor or TENORS[0])] += (
            sign * row.amount
        )
    return net


def _qualifiers(net: _Net, *risk_types: str) -> list[str]:
    return sorted({qualifier for risk_type, qualifier in net if risk_type in risk_types})


def _by_tenor(net: _Net, risk_type: str, qualifier: str) -> Floats:
    return net[risk_type, qualifier][""]


def _concentration(risk: float, threshold: float) -> float:
    return max(1.0, float(np.sqrt(abs(risk) / threshold)))


def _overlap(factors: Floats) -> Floats:
    """min(CR, CR') / max(CR, CR'), for each pair of concentration factors."""
    return np.asarray(np.minimum.outer(factors, factors) / np.maximum.outer(factors, factors))


def _flat(size: int, correlation: float) -> Floats:
    return np.asarray(correlation + (1 - correlation) * np.eye(size))


def _bordered(correlations: Floats, correlation: float) -> Floats:
    """With one more risk factor, which has the same correlation with all the others."""
    matrix = _flat(len(correlations) + 1, correlation)
    matrix[:-1, :-1] = correlations
    return matrix


def _root(weighted: Floats, correlations: Floats) -> float:
    return float(np.sqrt(max(float(weighted @ correlations @ weighted), 0.0)))


def _across(buckets: Sequence[_Bucket], correlation: float) -> float:
    """√(Σ K² + Σ γ g S S'), where S is a bucket's sum, kept within ±K."""
    roots = np.array([_root(bucket.weighted, bucket.correlations) for bucket in buckets])
    sums = np.clip([bucket.weighted.sum() for bucket in buckets], -roots, roots)
    between = correlation * (_overlap(np.array([bucket.concentration for bucket in buckets])) - np.eye(len(buckets)))
    return float(np.sqrt(max(float(roots @ roots + sums @ between @ sums), 0.0)))


def _curvature(buckets: Sequence[_Bucket], correlation: float) -> float:
    """max(Σ CVR + λ × root, 0), where λ = (Φ⁻¹(99.5%)² − 1)(1 + θ) − θ and θ = min(Σ CVR / Σ |CVR|, 0)."""
    total, gross = (sum(part(bucket.weighted).sum() for bucket in buckets) for part in (np.asarray, np.abs))
    theta = min(float(total / gross), 0.0) if gross else 0.0
    return max(float(total + ((ndtri(0.995) ** 2 - 1) * (1 + theta) - theta) * _across(buckets, correlation)), 0.0)
