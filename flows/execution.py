"""Carrying out a plan's steps, and keeping what each found. Prefect and `--direct` share all of it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import numpy as np

from tenorcube.cluster.engine import Engine
from tenorcube.flows.plan import Plan, Step
from tenorcube.reports.folder import publish
from tenorcube.schemas.credentials import cause_of, fit_to_log, redacted_settings
from tenorcube.schemas.errors import InputError, RunError, SettingError, TransientError
from tenorcube.schemas.progress import Progress
from tenorcube.schemas.results import Findings, RunOutcome, StoredSet


class Execution:
    """`waits` are the seconds before each retry of a step that meets a passing fault."""

    def __init__(
        self,
        plan: Plan,
        engine: Engine,
        progress: Progress,
        out: Path,
        kept_inputs: Mapping[str, bytes],
        waits: Sequence[float],
    ) -> None:
        self.plan, self.waits, self._engine, self._progress = plan, waits, engine, progress
        self._out, self._kept_inputs = out, kept_inputs
        self.stored: dict[Step, StoredSet] = {}
        self.findings: dict[Step, Findings] = {}
        self.errors: dict[Step, Exception] = {}
        self.folder: Path | None = None
        """Where the results are, once they are written."""
        self._tries = Counter[Step]()

    def perform(self, step: Step) -> None:
        """Try one step, whose forerunners are done. A failure is kept, and raised too: after a wait, if it may pass."""
        self._tries[step] += 1
        try:
            if step.kind == "scenarios":
                self.stored[step] = stored = self._engine.generate(step.name)
                self._progress.say(f"Scenarios {step.name}: {_how_obtained(stored)}.")
            else:
                self.findings[step] = _finite(self._engine.run(step.job))
        except SettingError as error:
            self.errors[step] = fit_to_log(error.within(self.plan.run.name, str(step)))
        except Exception as error:
            self.errors[step] = fit_to_log(error)
        else:
            self.errors.pop(step, None)
            return
        if self.is_due_again(step):
            seconds = self.waits[self._tries[step] - 1]
            self._progress.say(f"{step}: {cause_of(self.errors[step])} Trying again in {seconds:g} s.")
            self._engine.stopping.wait(seconds)
        raise self.errors[step]

    def is_due_again(self, step: Step) -> bool:
        is_passing = isinstance(self.errors.get(step), TransientError)
        return is_passing and self._tries[step] <= len(self.waits) and not self._engine.stopping.is_set()

    def stop(self) -> None:
        """End the steps that are running."""
        self._engine.stopping.set()

    def is_done(self, step: Step) -> bool:
        return step in self.stored or step in self.findings

    def perform_all(self) -> None:
        """Every step, each as soon as its forerunners are done."""

        def after(step: Step, forerunners: list[Future[None]]) -> None:
            wait(forerunners)
            is_due = all(map(self.is_done, self.plan.steps[step]))
            while is_due:
                with suppress(Exception):
                    self.perform(step)
                is_due = self.is_due_again(step)

        pool, futures = ThreadPoolExecutor(len(self.plan.steps)), dict[Step, Future[None]]()
        try:
            for step, forerunners in self.plan.steps.items():
                futures[step] = pool.submit(after, step, [futures[earlier] for earlier in forerunners])
            wait(futures.values())
        finally:
            self.stop()
            pool.shutdown(wait=False)

    def finish(self) -> None:
        """Write what was found, and then raise if any step failed."""
        outcome = self.outcome()
        if outcome.studies or not outcome.failures:
            self.folder = publish(outcome, self._out)
        if outcome.failures:
            raise self._failure()

    def outcome(self) -> RunOutcome:
        """In the run file's order, whatever the order in which steps ended."""
        plan, settings = self.plan, self.plan.run.settings

        by_job = plan.with_step_checks({step.job: self.findings[step] for step in plan.steps if step in self.findings})

        def found(kind: str, names: list[str]) -> dict[str, Findings]:
            return {name: by_job[job] for name in names if (job := Step(kind, name).job) in by_job}

        failures = {
            str(step): cause_of(self.errors[step])
            if step in self.errors
            else "It was not run, as a step before it failed."
            for step in plan.steps
            if not self.is_done(step)
        }
        return RunOutcome(
            name=Path(plan.run.name).stem,
            settings=redacted_settings(settings.model_dump(mode="json")),
            files=plan.market.files.record(),
            inputs=plan.notes,
            scenarios={
                name: self.stored[step] for name in plan.scenarios if (step := Step("scenarios", name)) in self.stored
            },
            validations=found("validation", list(plan.scenarios)),
            studies=found("studies", list(settings.studies)),
            failures=failures,
            kept_inputs=self._kept_inputs,
        )

    def _failure(self) -> Exception:
        """The one error that a run with failed steps ends in."""
        errors = {step: self.errors[step] for step in self.plan.steps if step in self.errors}
        lines = [f"{step} failed: {cause_of(error)}" for step, error in errors.items()] or ["The run was cut short."]
        lines += [f"The studies that finished are in {self.folder}."] if self.folder else []
        is_input = bool(errors) and all(isinstance(error, InputError) for error in errors.values())
        failure = (InputError if is_input else RunError)("\n".join(lines))
        failure.__cause__ = next(iter(errors.values()), None)
        return failure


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
