"""Least squares on a series whose errors are correlated in time."""

from typing import TYPE_CHECKING

from tenorcube.schemas.arrays import Floats

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import OLSResults


def ordinary_and_robust(series: Floats, regressors: Floats, lags: int) -> "tuple[OLSResults, OLSResults]":
    """One fit, with ordinary errors and with Newey and West's: Bartlett weights, and no small-sample correction."""
    from statsmodels.regression.linear_model import OLS

    ordinary = OLS(series, regressors).fit()
    return ordinary, ordinary.get_robustcov_results("HAC", maxlags=min(lags, len(series) - 1), use_correction=False)
