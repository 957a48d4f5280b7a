"""Generating scenario sets, and running studies' jobs over them, on a Dask cluster."""

import hashlib
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from tenorcube.cluster.blocks import PassWorkers, store_block
from tenorcube.cluster.dispatch import Dispatcher
from tenorcube.cluster.workspace import Workspace
from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas.progress import Progress
from tenorcube.schemas.results import Findings, StoredSet
from tenorcube.store.sets import SetInStore
from tenorcube.studies.jobs import Job, PartsJob, PassJob, Totals
from tenorcube.studies.passes import run_pass

Result = TypeVar("Result")


@dataclass
class _SharedPass:
    """The first pass of all the studies on one set. Whichever asks first runs it for all."""

    jobs: dict[str, PassJob] = field(default_factory=dict)
    lock: threading.Lock = field(default_factory=threading.Lock)
    results: dict[str, Totals | Exception] = field(default_factory=dict)


class Engine:
    """Runs the jobs of one run, by name. Its methods may be called from several threads."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        workspace: Workspace,
        scenarios: Mapping[str, ScenarioSet],
        jobs: Mapping[str, Job],
        progress: Progress,
    ) -> None:
        self._dispatcher, self._jobs, self._progress = dispatcher, jobs, progress
        self.stopping = dispatcher.stopping
        self._sets = {name: SetInStore(own, workspace.store) for name, own in scenarios.items()}
        self._scratch = workspace.scratch
        self._computed = Counter[str]()  # Blocks by set, over all tries.
        self._shared = {name: _SharedPass() for name in scenarios}
        for name, job in jobs.items():
            if not isinstance(job, PartsJob):
                self._shared[job.scenarios].jobs[name] = job

    def _map(self, label: str, function: Callable[[Any], Result], items: Sequence[Any]) -> Iterator[Result]:
        advance = self._progress.start(label, len(items))
        for result in self._dispatcher.map(label, function, items):
            advance()
            yield result

    def generate(self, name: str) -> StoredSet:
        """Make the set whole in the store: check each block that is there, and compute the rest."""
        stored = self._sets[name]
        scenarios, digest, counts = stored.scenarios, hashlib.sha256(), Counter[str]()
        for receipt, is_new in self._map(f"Scenarios {name}", partial(store_block, stored), range(scenarios.blocks)):
            digest.update(receipt.fingerprint)
            self._computed[name] += is_new
            counts.update(receipt.counts)
        documents = stored.describe()
        warnings = [f"{count:,} of {scenarios.paths:,} paths {text}." for text, count in counts.items() if count]
        sizes = scenarios.paths, scenarios.blocks, min(self._computed[name], scenarios.blocks)
        return StoredSet(stored.folder.url, scenarios.settings.model, *sizes, digest.hexdigest(), warnings, documents)

    def run(self, name: str) -> Findings:
        """Take a job through all its passes. The sets that it reads must be finished."""
        job: Job | Findings = self._jobs[name]
        while not isinstance(job, Findings):
            if isinstance(job, PartsJob):
                job = job.combine(list(self._map(f"Study {name}", job.work, job.parts)))
            else:
                job = job.combine(self._totals(name, job))
        return job

    def _totals(self, name: str, job: PassJob) -> Totals:
        shared = self._shared[job.scenarios]
        totals = None
        if job is self._jobs[name]:
            with shared.lock:
                if name in shared.jobs:
                    shared.results, shared.jobs = self._pass(f"Studies on {job.scenarios}", shared.jobs), {}
                totals = shared.results.pop(name, None)
        totals = totals or self._pass(f"Study {name}", {name: job})[name]
        if isinstance(totals, Exception):
            raise totals
        return totals

    def _pass(self, label: str, jobs: Mapping[str, PassJob]) -> dict[str, Totals | Exception]:
        stored = self._sets[next(iter(jobs.values())).scenarios]
        workers = PassWorkers(label, stored, self._dispatcher, self._scratch, self._progress)
        return run_pass(stored.scenarios, jobs, workers)
