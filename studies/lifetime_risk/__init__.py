"""VaR and ES on every path and date: the same historical shocks, applied to each path's own curve."""

from functools import partial

import numpy as np

from tenorcube.kernels.revaluation import shocked_losses
from tenorcube.models.book import Book
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.charts import YEARS, Axis, Chart, Line
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.studies.lifetime_risk import Settings
from tenorcube.studies.curve_shocks import Shocks
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BlockOutput, ScenarioJob, Totals
from tenorcube.studies.shocks import historical_shocks
from tenorcube.studies.tails import tails_of
from tenorcube.studies.tidy import tidy


def prepare(settings: Settings, inputs: Inputs) -> ScenarioJob:
    found = historical_shocks(settings, inputs.market)
    shocks, note = list(found.models), found.notes[0]
    book = inputs.book(inputs.rate_scenarios(settings.scenarios))
    if len(book.options):
        raise SettingError("", "the portfolio holds options, which this study cannot revalue.")
    return ScenarioJob(
        settings.scenarios,
        partial(_work, settings, book, shocks),
        partial(_combine, settings, book, note),
        shares=["initial_margin"],
    )


def _work(settings: Settings, book: Book, models: list[Shocks], block: Block) -> BlockOutput:
    risk = np.empty((len(book.netting_sets), len(models), 2, block.grid.steps + 1, block.size))
    for position in book.along(block.paths):
        values = position.known[:, :, None] * position.bonds
        values[:, : position.on_path.shape[1]] += position.on_path * position.bonds[: position.on_path.shape[1]]
        for index, shocks in enumerate(models):
            moves = np.ascontiguousarray(shocks.discount.at(position.maturities))
            if shocks.data_model == "relative":
                losses = shocked_losses(values, -np.log(position.bonds), moves).transpose(1, 0, 2)
            else:
                losses = values.transpose(0, 2, 1) @ -np.expm1(-position.maturities[:, None] * moves)
            tails = tails_of(losses, [settings.var, settings.es])
            risk[:, index, 0, position.date] = tails[settings.var].quantile
            risk[:, index, 1, position.date] = tails[settings.es].shortfall
    return BlockOutput({"mean": block.mean(risk)}, {"initial_margin": np.maximum(risk[:, :, 0].max(axis=1), 0.0)})


def _combine(settings: Settings, book: Book, note: str, totals: Totals) -> Findings:
    mean, times = totals.sums["mean"], book.ladder.dates
    keys = {
        "netting_set": book.netting_sets,
        "data_model": settings.data_models,
        "measure": ["var", "es"],
        "time": times,
    }
    summed = dict(zip(settings.data_models, mean.value[:, :, 0].sum(axis=0), strict=True))
    peak = max(profile.max() for profile in summed.values())
    return Findings(
        title="Lifetime VaR and ES",
        answer=f"Expected VaR, summed over netting sets, peaks at {show(peak, 'money')}.",
        method="The historical shocks are applied to each path's curve at each date, and the book is revalued in full.",
        tables={"profile": tidy(keys, {"mean": mean})},
        headlines=[Headline("peak_var", "Peak expected VaR", peak, "money")],
        charts=[
            Chart(
                "Expected VaR",
                YEARS,
                Axis("VaR", "money"),
                [Line(name, times, row) for name, row in summed.items()],
            )
        ],
        notes=[note],
        scales={"mean": "money"},
    )
