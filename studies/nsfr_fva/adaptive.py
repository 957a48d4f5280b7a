"""The adaptive policy: least-squares Monte Carlo on the cost that is still to come.

The paths fall into two independent folds. A rule is fitted on each, and followed only on the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.studies.nsfr_fva.debt import Tariff
from tenorcube.studies.nsfr_fva.policies import Need, holding_cost, leaving_cost

FOLDS = (0, 1)

_MOST_PATHS = 2**14
_MOST_CELLS = 2**21
_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.9)
_FEATURES = 6 + len(_KNOTS)


def training_paths(tariff: Tariff) -> int:
    """How many leading paths the two fits may share. It does not grow with the set, so neither does memory."""
    return min(_MOST_PATHS, _MOST_CELLS // tariff.periods) if tariff.debts.couples_dates else 0


def fold_of(paths: Ints) -> Ints:
    """Paths go in twos, which keeps an antithetic pair, and all of one Sobol scramble, in one fold."""
    return paths // 2 % 2


@dataclass(frozen=True)
class DecisionRule:
    """For each period and debt, the expected cost after that period, as a function of the path's state."""

    knots: Floats
    """(period, knot): values of the book at which the function may bend."""
    coefficients: Floats
    """(period, debt, feature)."""

    @classmethod
    def fit(cls, tariff: Tariff, pieces: Sequence[Need]) -> Self:
        """Backwards, on the costs that the later decisions realise. Without paths, it looks at no later cost."""
        debts, last = tariff.debts, tariff.periods - 1
        rule = cls(np.zeros((tariff.periods, len(_KNOTS))), np.zeros((tariff.periods, len(debts.age), _FEATURES)))
        if not any(piece.value.size for piece in pieces):
            return rule
        need = Need(*map(np.hstack, zip(*(piece.arrays for piece in pieces), strict=True)))
        rule.knots[:] = np.quantile(need.value, _KNOTS, axis=1).T
        future, paths = leaving_cost(last, tariff, need), np.arange(need.value.shape[1])
        for period in range(last, -1, -1):
            features, holding = rule._features(period, need), holding_cost(period, tariff, need)
            # Only differences between debts decide, and they are far less noisy than the costs themselves.
            rule.coefficients[period] = _least_squares(features, future - future[0])
            if period:
                expected, realised = holding + rule.coefficients[period] @ features, holding + future
                leaving = leaving_cost(period - 1, tariff, need)
                issued = debts.new[expected[debts.new].argmin(axis=0)]
                keeps = (debts.later[:, None] >= 0) & (expected[debts.later] <= leaving + expected[issued, paths])
                future = np.where(keeps, realised[debts.later], leaving + realised[issued, paths])
        return rule

    def follow(self, tariff: Tariff, need: Need) -> Ints:
        """On each date, keep the debt or replace it, from what is known on that date."""
        debts, held, paths = tariff.debts, np.empty(need.value.shape, np.int64), np.arange(need.value.shape[1])
        for period in range(tariff.periods):
            expected = holding_cost(period, tariff, need)
            if self.coefficients[period].any():
                expected += self.coefficients[period] @ self._features(period, need)
            held[period] = issued = debts.new[expected[debts.new].argmin(axis=0)]
            if period and debts.age.any():
                kept, leaving = debts.later[held[period - 1]], leaving_cost(period - 1, tariff, need)
                keeps = expected[kept, paths] <= leaving[held[period - 1], paths] + expected[issued, paths]
                held[period] = np.where((kept >= 0) & keeps, kept, issued)
        return held

    def _features(self, period: int, need: Need) -> Floats:
        """(feature, path), deflated like the costs that they explain."""
        value, cash, shortfall = need.value[period], need.cash[period], need.shortfall[period]
        bends = np.maximum(value - self.knots[period, :, None], 0.0)
        uncovered = np.maximum(cash - shortfall, 0.0)
        state = np.vstack([np.ones_like(value), value, need.posted[period], cash, shortfall, uncovered, bends])
        return np.asarray(state * need.deflator[period])


def _least_squares(features: Floats, targets: Floats) -> Floats:
    """(target, feature). Features are often collinear, and on the first date all are constant."""
    norms = np.linalg.norm(features, axis=1, keepdims=True)
    norms[norms == 0] = 1
    scaled = features / norms
    return np.asarray(targets @ scaled.T @ np.linalg.pinv(scaled @ scaled.T, rcond=1e-9, hermitian=True) / norms.T)


def adaptive_policy(rules: Sequence[DecisionRule], tariff: Tariff, need: Need, first_path: int) -> Ints:
    """`rules` are by the fold that they were fitted on."""
    held, folds = np.empty(need.value.shape, np.int64), fold_of(first_path + np.arange(need.value.shape[1]))
    for fold, rule in zip(FOLDS, rules, strict=True):
        unseen = folds != fold
        held[:, unseen] = rule.follow(tariff, need.where(unseen))
    return held
