"""Every problem of a run file and of the files that it names, found in one go."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from tenorcube.flows.plan import Plan, make_plan
from tenorcube.market.inputs import Market
from tenorcube.models.scenario_set import build_scenario_set
from tenorcube.readers.records import refuse
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.loading import LoadedRun, load_run, load_settings
from tenorcube.store.capacity import check_size
from tenorcube.studies.inputs import Inputs, prepare_study


def checked_plan(source: str | Path, changes: Mapping[str, object], only: Sequence[str] = ()) -> Plan:
    """The run's plan, or one error with all that stands in its way."""
    run = None
    try:
        return make_plan(run := load_run(source, changes, only))
    except InputError as error:
        first = str(error)
    if run is None:
        # A fault in a study or a scenario set does not keep the files from being read.
        with suppress(InputError):
            run = load_settings(source, {**changes, "scenarios": {}, "studies": {}, "limits": {}})
    lines = (line for problem in (first, *(_problems(run) if run else ())) for line in problem.split("\n"))
    raise InputError("\n".join(dict.fromkeys(lines)))


def _problems(run: LoadedRun) -> list[str]:
    """Each input is tried by itself. One that fails because another did gives that one's message, which counts once."""
    settings, market, found = run.settings, Market(run), dict[str, None]()

    @contextmanager
    def noting(table: str) -> Iterator[None]:
        try:
            with market.blaming(table):
                yield
        except InputError as error:
            found[str(error)] = None

    for name in settings.histories:
        with noting(f"histories.{name}"):
            market.history(name)
    with noting("market"):
        _ = market.has_curve and market.projection
    with noting("market"):
        _ = settings.market.swaption_vols and market.swaption_vols
    with noting("market"):
        _ = settings.market.cap_vols and market.cap_vols
    if found and (book := settings.portfolio):
        # Trades are resolved on the market. Without one, they can still be read.
        with noting("portfolio"):
            refuse(market.booked_trades(book).faults)
    with noting(""):
        market.describe()
    scenarios = {}
    for name, table in settings.scenarios.items():
        with noting(f"scenarios.{name}"):
            scenarios[name] = build_scenario_set(name, table, market)
            check_size(scenarios[name])
    for name, study in settings.studies.items():
        if scenarios.keys() >= set(study.scenario_sets().values()):
            with noting(f"studies.{name}"):
                prepare_study(name, study, Inputs(market, scenarios))
    return list(found)
