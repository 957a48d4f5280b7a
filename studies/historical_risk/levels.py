"""The evidence for the level functions, as in Kenyon and Green's Figures 3 and 4."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.studies.sections import Section, stacked
from tenorcube.valuation.var.data_models import CurveRule, Rule

_LEVEL = Axis("Level", "percent")
_RELATIVE = Axis("SD of relative changes", "percent")


def level_section(rules: Sequence[Rule], holding_days: int) -> Section:
    curves = [curve for rule in rules for curve in rule.curves if curve.settings.degree]
    functions = [
        {
            "data_model": curve.data_model,
            "curve": curve.curve,
            **dict(zip("abc", curve.scale.coefficients, strict=True)),
            "shift": curve.scale.shift,
            "low": curve.scale.low if np.isfinite(curve.scale.low) else np.nan,
            "high": curve.scale.high if np.isfinite(curve.scale.high) else np.nan,
            "r_squared": _r_squared(curve),
        }
        for curve in curves
        if curve.scale
    ]
    tables = {"level_functions": pd.DataFrame(functions)} if functions else {}
    buckets = [
        stacked("data_model", {curve.data_model: stacked("curve", {curve.curve: curve.fit.buckets})})
        for curve in curves
        if curve.fit
    ]
    if buckets:
        tables["level_buckets"] = pd.concat(buckets, ignore_index=True).rename(columns={"series": "tenor"})
    charts = [
        chart
        for name in dict.fromkeys(curve.curve for curve in curves)
        for chart in _charts(name, [curve for curve in curves if curve.curve == name], holding_days)
    ]
    return Section(tables=tables, charts=charts)


def _r_squared(curve: CurveRule) -> float:
    if curve.fit is None or curve.scale is None:
        return np.nan
    buckets = curve.fit.buckets
    errors = buckets.sd_relative - curve.scale.level_function(buckets.level.to_numpy())
    return float(1 - (errors**2).mean() / buckets.sd_relative.var(ddof=0))


def _charts(name: str, curves: Sequence[CurveRule], holding_days: int) -> Iterator[Chart]:
    """The buckets are those of the first fitted model, and the functions those with its shift."""
    first = next((curve for curve in curves if curve.fit), None)
    if first is None or first.fit is None:
        return
    buckets, title = first.fit.buckets, f"{name[0].upper()}{name[1:]} curve"
    note = f"Changes over {holding_days} days, in 25bp buckets of the level at their start."
    absolute = Axis("SD of absolute changes", "bp")
    by_tenor = buckets.groupby("series", sort=False)
    for kind, axis in (("relative", _RELATIVE), ("absolute", absolute)):
        lines = [Line(str(tenor), rows.level, rows[f"sd_{kind}"]) for tenor, rows in by_tenor]
        yield Chart(
            f"{title}: {kind} changes by level", _LEVEL, axis, lines, f"{note} Flat lines support the {kind} model."
        )

    levels = np.linspace(min(buckets.level.min(), 0.0), 1.5 * buckets.level.max(), 121)
    lines = [Line("Buckets", buckets.level, buckets.sd_relative, "points")]
    for curve in curves:
        if curve.scale and curve.settings.displacement == first.settings.displacement:
            lines.append(Line(curve.data_model, levels, curve.scale.level_function(levels)))
            if curve.settings.degree == 2:
                is_flat = curve.settings.extrapolation == "flat"
                low, high = (-np.inf, np.inf) if is_flat else (buckets.level.min(), buckets.level.max())
                other = replace(curve.scale, low=low, high=high).level_function(levels)
                lines.append(
                    Line(
                        f"{curve.data_model}, if extended {'as a quadratic' if is_flat else 'flat'}",
                        levels,
                        other,
                        "dashed",
                    )
                )
    yield Chart(f"{title}: level functions", _LEVEL, _RELATIVE, lines, "Beyond the buckets, the data say nothing.")
