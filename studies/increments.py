"""What new trades change in a study of risk, which does not add up over trades: it runs without them, and with them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.trades import PortfolioSource
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import Job
from tenorcube.studies.new_trades import check_names

Compared = Mapping[str, tuple[Sequence[str], Sequence[str]]]
"""By table: its keys, and the columns whose change is wanted."""


def with_increments(
    prepare: Callable[[Inputs], Job], source: PortfolioSource | None, inputs: Inputs, compared: Compared
) -> Job:
    """The study's job. Its findings gain headlines `incremental_KEY` and tables `new_trades_NAME`."""
    booked = prepare(inputs)
    if source is None:
        return booked
    check_names(inputs.market.portfolio, inputs.market.read_portfolio(source))
    try:
        with_new = prepare(Inputs(inputs.market.with_trades(source), inputs.scenarios))
    except SettingError as error:
        raise SettingError("new_trades", error.cause) from None
    return _then(booked, lambda before: _then(with_new, lambda after: _joined(before, after, compared)))


def _then(job: Job, follow: Callable[[Findings], Findings | Job]) -> Job:
    def combine(results: Any) -> Findings | Job:
        found = job.combine(results)
        return follow(found) if isinstance(found, Findings) else _then(found, follow)

    return replace(job, combine=combine)


def _joined(before: Findings, after: Findings, compared: Compared) -> Findings:
    tables, scales = dict(before.tables), dict(before.scales)
    for name, (keys, wanted) in compared.items():
        if name in before.tables:
            columns = [column for column in wanted if column in before.tables[name]]
            old, new = (each.tables[name].set_index(list(keys))[columns] for each in (before, after))
            rise = (new - old.reindex(new.index, fill_value=0.0)).add_prefix("incremental_")
            tables[f"new_trades_{name}"] = new.join(rise).reset_index()
            scales |= dict.fromkeys(rise.columns, "money")
    values = {each.key: each.value for each in after.headlines}
    rises = [
        Headline(
            f"incremental_{each.key}",
            f"Change from the new trades in {each.label}",
            float(values[each.key]) - float(each.value),
            "money",
        )
        for each in before.headlines
        if each.scale == "money" and each.key in values
    ]
    return replace(
        before,
        answer=f"{before.answer} {rises[0].label}: {show(rises[0].value, 'money')}.",
        tables=tables,
        headlines=[*before.headlines, *rises],
        warnings=[
            *before.warnings,
            *(f"With the new trades: {text}" for text in after.warnings if text not in before.warnings),
        ],
        scales=scales,
    )
