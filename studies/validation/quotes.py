"""The market's swaption quotes beside the model's."""

from collections import Counter

import numpy as np
import pandas as pd

from tenorcube.models.model import RateModel
from tenorcube.models.swaption_quotes import SwaptionQuotes, describe_errors, root_mean_square
from tenorcube.schemas.charts import Axis, Chart, Heatmap, Scale
from tenorcube.schemas.results import Headline
from tenorcube.studies.sections import Section

POOR_FIT, POOR_QUOTE = 0.05, 0.2


def compare(quotes: SwaptionQuotes, model: RateModel, is_calibrated: bool) -> Section:
    unused = [(expiry.label, tenor.label, reason) for (expiry, tenor), reason in quotes.unused.items()]
    tables = {"unused_quotes": pd.DataFrame(unused, columns=["expiry", "tenor", "reason"])} if unused else {}
    counts = "; ".join(f"{reason} ({count})" for reason, count in Counter(quotes.unused.values()).items())
    notes = [f"Swaption quotes that are not used: {counts}."] if unused else []
    if not quotes.used:
        return Section(tables=tables, notes=notes)

    rows = [(quote.expiry.label, quote.tenor.label, quote.forward, quote.volatility) for quote in quotes.used]
    errors, table = quotes.errors(model), pd.DataFrame(rows, columns=["expiry", "tenor", "forward", "market"])
    table = table.assign(model=quotes.implied_by(model), relative_error=errors)
    fit = root_mean_square(errors)
    scale: Scale = "bp" if quotes.vols.quote == "normal" else "percent"
    warnings = []
    if is_calibrated and (fit > POOR_FIT or np.abs(errors).max() > POOR_QUOTE):
        is_flexible = model.parameters["volatility"] == "flexible"
        advice = "Check that quote." if is_flexible else 'An lmm set with volatility = "flexible" can fit more closely.'
        warnings.append(
            f"The calibration misses the swaption quotes by {describe_errors(quotes.used, errors)}. {advice}"
        )
    return Section(
        answer=verdict(f"{len(table)} swaption quotes", fit, is_calibrated),
        method="The model's swaption volatilities are from its own formula, on the market's dates and conventions.",
        tables={"quotes": table} | tables,
        headlines=[Headline("quote_error", "RMS error on swaption quotes", fit, "percent")],
        charts=[
            _heat_map(
                quotes, table.relative_error, "Model against market", Axis("Model / market - 1", "percent"), True
            ),
            _heat_map(quotes, table.market, "The market's swaptions", Axis("Volatility", scale), False),
        ],
        warnings=warnings,
        notes=notes,
        scales={"market": scale, "model": scale, "relative_error": "percent"},
    )


def verdict(quotes: str, fit: float, is_calibrated: bool) -> str:
    if is_calibrated:
        return f"The model fits {quotes} to {fit:.1%} RMS."
    return f"The model is not calibrated to its {quotes}, and misses them by {fit:.1%} RMS."


def _heat_map(quotes: SwaptionQuotes, values: pd.Series, title: str, colour: Axis, centred: bool) -> Chart:
    expiries, tenors = sorted({quote.expiry for quote in quotes.used}), sorted({quote.tenor for quote in quotes.used})
    grid = np.full((len(expiries), len(tenors)), np.nan)
    for quote, value in zip(quotes.used, values, strict=True):
        grid[expiries.index(quote.expiry), tenors.index(quote.tenor)] = value
    cells = Heatmap([tenor.label for tenor in tenors], [expiry.label for expiry in expiries], grid, colour, centred)
    note = f"At-the-money {quotes.vols.quote.replace('_', ' ').replace('black', 'Black')} volatilities."
    return Chart(title, Axis("Swap tenor", "label"), Axis("Expiry", "label"), [cells], note)
