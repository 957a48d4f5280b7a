"""Carrying out a plan's steps, and keeping what each found. Prefect and `--direct` share all of it."""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np

from tenorcube.cluster.engine import Engine
from tenorcube.flows.plan import Plan, Step
from tenorcube.schemas.errors import InputError, RunError, SettingError
from tenorcube.schemas.progress import Progress
from tenorcube.schemas.results import Findings, RunOutcome, StoredSet


class Execution:
    def __init__(self, plan: Plan, engine: Engine, progress: Progress) -> None:
        self.plan, self._engine, self._progress = plan, engine, progress
        self.stored: dict[Step, StoredSet] = {}
        self.findings: dict[Step, Findings] = {}
        self.errors: dict[Step, Exception] = {}

    def perform(self, step: Step) -> None:
        """Do one step, whose forerunners are done. A failure is kept, and raised too."""
        try:
            if step.kind == "scenarios":
                self.stored[step] = stored = self._engine.generate(step.name)
                self._progress.say(f"Scenarios {step.name}: {_how_obtained(stored)}.")
            else:
                self.findings[step] = _finite(self._engine.run(step.job))
        except Exception as error:
            self.errors[step] = (
                error.within(self.plan.run.name, str(step)) if isinstance(error, SettingError) else error
            )
            raise
        self.errors.pop(step, None)

    def is_done(self, step: Step) -> bool:
        return step in self.stored or step in self.findings

    def perform_all(self) -> None:
        """Every step, each as soon as its forerunners are done."""

        def after(step: Step, forerunners: list[Future[None]]) -> None:
            wait(forerunners)
            if all(map(self.is_done, self.plan.steps[step])):
                self.perform(step)

        pool, futures = ThreadPoolExecutor(len(self.plan.steps)), dict[Step, Future[None]]()
        try:
            for step, forerunners in self.plan.steps.items():
                futures[step] = pool.submit(after, step, [futures[earlier] for earlier in forerunners])
            wait(futures.values())
        finally:
            pool.shutdown(wait=False)

    def outcome(self) -> RunOutcome:
        """In the run file's order, whatever the order in which steps ended."""
        plan, settings = self.plan, self.plan.run.settings

        def found(kind: str, names: list[str]) -> dict[str, Findings]:
            return {name: self.findings[step] for name in names if (step := Step(kind, name)) in self.findings}

        failures = {
            str(step): _cause(self.errors[step])
            if step in self.errors
            else "It was not run, as a step before it failed."
            for step in plan.steps
            if not self.is_done(step)
        }
        return RunOutcome(
            name=Path(plan.run.name).stem,
            settings=settings.model_dump(mode="json"),
            files=plan.market.files.record(),
            inputs=plan.notes,
            scenarios={
                name: self.stored[step] for name in plan.scenarios if (step := Step("scenarios", name)) in self.stored
            },
            validations=found("validation", list(plan.scenarios)),
            studies=found("studies", list(settings.studies)),
            failures=failures,
        )

    def failure(self, partial_results: Path | None) -> Exception:
        """The one error that a run with failed steps ends in."""
        errors = {step: self.errors[step] for step in self.plan.steps if step in self.errors}
        lines = [f"{step} failed: {_cause(error)}" for step, error in errors.items()] or ["The run was cut short."]
        lines += [f"The studies that finished are in {partial_results}."] if partial_results else []
        is_input = bool(errors) and all(isinstance(error, InputError) for error in errors.values())
        failure = (InputError if is_input else RunError)("\n".join(lines))
        failure.__cause__ = next(iter(errors.values()), None)
        return failure


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}"


def _how_obtained(stored: StoredSet) -> str:
    if stored.reused:
        return f"reused {stored.paths:,} stored paths"
    if stored.computed_blocks < stored.blocks:
        return f"computed the {stored.computed_blocks:,} of {stored.blocks:,} blocks that were missing or damaged"
    return f"generated {stored.paths:,} paths"


def _finite(findings: Findings) -> Findings:
    for name, table in findings.tables.items():
        for column in table.select_dtypes("floating"):
            if np.isinf(table[column]).any():
                raise RunError(f"The column {column} of the table {name} is not finite.")
    return findings
