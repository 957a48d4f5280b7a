"""Historical VaR and ES of today's book, under each data model (Kenyon and Green, 2014)."""

from functools import partial

import numpy as np

from tenorcube.models.book import Book, Position
from tenorcube.models.option_book import quoted_dynamics
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.studies.curve_shocks import Shocks
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import PartsJob
from tenorcube.studies.shocks import historical_shocks
from tenorcube.studies.tails import tails_of
from tenorcube.studies.tidy import tidy


def prepare(settings: Settings, inputs: Inputs) -> PartsJob:
    market = inputs.market
    found = historical_shocks(settings, market)
    shocks, note = found.models, found.notes[0]
    discount = market.discount.discount
    position = Book.today(
        market.portfolio.flows,
        discount,
        lambda options: quoted_dynamics(options, discount(options.nodes), market.swaption_vols),
    )
    return PartsJob(
        shocks,
        partial(_measure, settings, position),
        partial(_combine, settings, market.portfolio.netting_sets, note),
    )


def _measure(settings: Settings, position: Position, shocks: Shocks) -> Floats:
    factors = np.exp(shocks.discount.log_factors(position.maturities, np.log(position.bonds[:, 0])))
    losses = position.value() - position.value(position.bonds * factors)
    tails = tails_of(losses, [settings.var, settings.es])
    return np.column_stack([tails[settings.var].quantile, tails[settings.es].shortfall])


def _combine(settings: Settings, netting_sets: tuple[str, ...], note: str, parts: list[Floats]) -> Findings:
    values = np.stack(parts, axis=1)
    keys = {
        "netting_set": netting_sets,
        "data_model": [model.label for model in settings.models],
        "measure": ["var", "es"],
    }
    totals = dict(zip([model.label for model in settings.models], values[:, :, 0].sum(axis=0), strict=True))
    bars = [Line(name, netting_sets, values[:, index, 0], "bars") for index, name in enumerate(totals)]
    return Findings(
        title="Historical VaR and ES",
        answer=f"VaR, summed over netting sets, is at most {show(max(totals.values()), 'money')}.",
        method="Overlapping changes of the zero rates are applied to today's curve, and trades revalued in full.",
        tables={"risk": tidy(keys, {"confidence": [settings.var, settings.es], "value": values})},
        headlines=[Headline(f"var_{name}", f"VaR, {name}", total, "money") for name, total in totals.items()],
        charts=[Chart("VaR", Axis("Netting set", "label"), Axis("VaR", "money"), bars)],
        notes=[note],
        scales={"confidence": "percent", "value": "money"},
    )
