"""The straight line y(T) = a + b T through a curve, on which equation 3 becomes equation 5."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.kernels.roll import TIE
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.studies.roll import Settings
from tenorcube.studies.roll.funding import Curves, Funding, spread
from tenorcube.studies.roll.plans import YEAR, Plans


@dataclass(frozen=True)
class LinearFit:
    """Least squares over the tenors of the bank's curve, by date."""

    intercept: Floats
    slope: Floats
    r_squared: Floats
    """NaN for a flat curve, and for fewer than three tenors, which any line fits."""
    p_value: Floats

    @classmethod
    def of(cls, settings: Settings, curves: Curves) -> Self:
        from scipy.stats import linregress

        rates = curves.rates[:, :, 0].T + spread(settings, curves.tenors)
        figures = np.array([rates[:, 0], np.zeros(len(rates)), *np.full((2, len(rates)), np.nan)])
        if (is_sloped := np.ptp(rates, axis=1) > TIE).any():
            fit = linregress(curves.tenors, rates[is_sloped], axis=1)
            figures[:2, is_sloped] = fit.intercept, fit.slope
            if len(curves.tenors) > 2:
                figures[2:, is_sloped] = fit.rvalue**2, fit.pvalue
        return cls(*figures)

    def averages(self) -> dict[str, float]:
        """As the paper gives them: the mean r-squared, and the geometric mean of the slope's p-value."""
        if not (is_known := np.isfinite(self.r_squared)).any():
            return {"mean_r_squared": np.nan, "mean_p_value": np.nan}
        logs = np.log(np.maximum(self.p_value[is_known], np.finfo(float).tiny))
        return {"mean_r_squared": self.r_squared[is_known].mean(), "mean_p_value": np.exp(logs.mean())}

    def hedged_costs(self, settings: Settings, plans: Plans) -> Floats:
        """Equation 5, as (roll, date)."""
        ends = np.array([0.0, plans.horizon / YEAR])
        line = Curves(np.zeros(len(self.slope)), ends, (self.intercept + self.slope * ends[:, None])[:, :, None])
        return Funding.of(settings.model_copy(update={"spreads": None}), plans, line).hedged()[:, :, 0]
