"""The market's cap quotes beside the model's."""

import numpy as np
import pandas as pd

from tenorcube.models.cap_quotes import CapQuotes
from tenorcube.models.model import RateModel
from tenorcube.models.swaption_quotes import describe_errors, root_mean_square
from tenorcube.schemas.charts import Axis, Chart, Line, Scale
from tenorcube.schemas.results import Headline
from tenorcube.studies.sections import Section
from tenorcube.studies.validation.quotes import POOR_FIT, POOR_QUOTE, verdict


def compare_caps(quotes: CapQuotes, model: RateModel, is_calibrated: bool) -> Section:
    notes = [f"A {maturity.label} cap quote is not used: it {why}." for (maturity, _), why in quotes.unused.items()]
    if not quotes.used:
        return Section(notes=notes)
    rows = [(cap.maturity.label, cap.strike, cap.price, cap.volatility) for cap in quotes.used]
    errors, table = quotes.errors(model), pd.DataFrame(rows, columns=["maturity", "strike", "price", "cap_market"])
    table = table.assign(cap_model=quotes.implied_by(model), relative_error=errors)
    fit, years = root_mean_square(errors), [cap.maturity.years for cap in quotes.used]
    scale: Scale = "bp" if quotes.vols.shift is None else "percent"
    is_poor = is_calibrated and (fit > POOR_FIT or np.abs(errors).max() > POOR_QUOTE)
    marks = [Line("Market", years, table.cap_market, "points"), Line("Model", years, table.cap_model, "points")]
    return Section(
        answer=verdict(f"{len(table)} cap quotes", fit, is_calibrated),
        tables={"cap_quotes": table},
        headlines=[Headline("cap_quote_error", "RMS error on cap quotes", fit, "percent")],
        charts=[Chart("Caps: model against market", Axis("Maturity", "years"), Axis("Flat volatility", scale), marks)],
        warnings=[f"The calibration misses the cap quotes by {describe_errors(quotes.used, errors)}."] * bool(is_poor),
        notes=notes,
        scales={
            "cap_market": scale,
            "cap_model": scale,
            **dict.fromkeys(("strike", "price", "relative_error"), "percent"),
        },
    )
