"""Everything about a run that can be settled before a cluster starts. Bad input stops here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

from tenorcube.market.inputs import Market
from tenorcube.models.scenario_set import ScenarioSet, build_scenario_set
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.loading import LoadedRun
from tenorcube.schemas.results import Findings, InputNote, show_bytes
from tenorcube.store.capacity import check_size
from tenorcube.studies import validation
from tenorcube.studies.inputs import Inputs, prepare_study
from tenorcube.studies.jobs import Job
from tenorcube.studies.passes import scratch_bytes
from tenorcube.studies.step_check import StepCheck, half_step_job, half_step_name, half_step_set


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
    step_checks: Mapping[str, StepCheck]
    """By study. Their repeats are among the sets, jobs and steps."""

    def with_step_checks(self, found: Mapping[str, Findings]) -> dict[str, Findings]:
        """Findings by job, with each repeat at half the step folded into its study."""
        merged = dict(found)
        for name, check in self.step_checks.items():
            repeated = merged.pop(half_step_name(name), None)
            if repeated and name in merged:
                merged[name] = check.added_to(merged[name], repeated)
        return merged

    @property
    def scratch_bytes(self) -> int:
        return sum(scratch_bytes(job, self.scenarios) for job in self.jobs.values())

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
            if check := self.step_checks.get(name):
                yield f"  Repeated at a step of {check.half_step}, for the step check"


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
    plan = Plan(run, market, notes, scenarios, jobs, steps, {})
    for name, study in settings.studies.items():
        if study.step_check:
            with market.blaming(f"studies.{name}"):
                plan = _with_step_check(plan, name)
    return plan


def _with_step_check(plan: Plan, name: str) -> Plan:
    """Studies on one set share the set at half its step, which has no validation of its own."""
    study, halved = plan.run.settings.studies[name], {}
    for own in study.scenario_sets().values():
        halved[own] = plan.scenarios.get(half_step_name(own)) or half_step_set(plan.scenarios[own], plan.market)
        with plan.market.blaming(f"scenarios.{halved[own].name}"):
            check_size(halved[own])
    repeat, sets = Step("studies", half_step_name(name)), [Step("scenarios", own.name) for own in halved.values()]
    first = next(iter(halved))
    return replace(
        plan,
        scenarios={**plan.scenarios, **{own.name: own for own in halved.values()}},
        jobs={**plan.jobs, repeat.job: half_step_job(name, study, plan.market, halved)},
        steps={**plan.steps, **{step: [] for step in sets}, repeat: sets},
        step_checks={**plan.step_checks, name: StepCheck.of(study, plan.scenarios[first], halved[first])},
    )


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
