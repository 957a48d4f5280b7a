"""Everything about a run that can be settled before a cluster starts. Bad input stops here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from tenorcube.market.inputs import Market
from tenorcube.models.scenario_set import ScenarioSet, build_scenario_set
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.loading import LoadedRun
from tenorcube.schemas.results import InputNote, show_bytes
from tenorcube.store.capacity import check_size
from tenorcube.studies import validation
from tenorcube.studies.inputs import Inputs, prepare_study
from tenorcube.studies.jobs import Job


@dataclass(frozen=True)
class Step:
    """One coarse task: generating a set, validating it, or a study."""

    kind: str
    """`scenarios`, `validation` or `studies`."""
    name: str

    def __str__(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def job(self) -> str:
        """What the engine calls its job. A study's name has no dot, so the two kinds cannot clash."""
        return self.name if self.kind == "studies" else str(self)


@dataclass(frozen=True)
class Plan:
    run: LoadedRun
    market: Market
    notes: Sequence[InputNote]
    scenarios: Mapping[str, ScenarioSet]
    jobs: Mapping[str, Job]
    steps: Mapping[Step, Sequence[Step]]
    """Each step with those that it waits for, which come before it."""

    def describe(self) -> Iterator[str]:
        for note in self.notes:
            yield note.subject
            yield from (f"  {fact}" for fact in note.facts)
            yield from (f"  Warning: {warning}" for warning in note.warnings)
        for name, scenarios in self.scenarios.items():
            settings = scenarios.settings
            yield f"Scenarios {name}"
            yield f"  {settings.paths:,} {settings.model} paths to {settings.horizon} in steps of {settings.step}"
            size = f"{show_bytes(scenarios.stored_bytes)} in the store"
            yield f"  {scenarios.blocks:,} blocks of {scenarios.block_size:,} paths; {size}"
        for name, study in self.run.settings.studies.items():
            sets = ", ".join(study.scenario_sets().values())
            yield f"Study {name}: {study.type}" + (f" on {sets}" if sets else "")


def make_plan(run: LoadedRun) -> Plan:
    settings, market = run.settings, Market(run)
    steps = _ordered_steps(run)
    notes = market.describe()
    scenarios = {name: build_scenario_set(name, table, market) for name, table in settings.scenarios.items()}
    for name, scenario_set in scenarios.items():
        with market.blaming(f"scenarios.{name}"):
            check_size(scenario_set)
    inputs = Inputs(market, scenarios)
    jobs = {name: prepare_study(name, table, inputs) for name, table in settings.studies.items()}
    for name, scenario_set in scenarios.items():
        with market.blaming(f"scenarios.{name}"):
            jobs[Step("validation", name).job] = validation.prepare(scenario_set, inputs)
    return Plan(run, market, notes, scenarios, jobs, steps)


def _ordered_steps(run: LoadedRun) -> dict[Step, list[Step]]:
    waits: dict[Step, list[Step]] = {}
    for name in run.settings.scenarios:
        waits[Step("scenarios", name)], waits[Step("validation", name)] = [], [Step("scenarios", name)]
    for name, study in run.settings.studies.items():
        sets = [Step("scenarios", read) for read in study.scenario_sets().values()]
        waits[Step("studies", name)] = sets + [Step("studies", read) for read in study.upstream().values()]
    try:
        return {step: waits[step] for step in TopologicalSorter(waits).static_order()}
    except CycleError as error:
        raise InputError(
            f"{run.name}: these studies wait for each other: {', '.join(map(str, error.args[1]))}."
        ) from None
