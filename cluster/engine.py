"""Generating scenario sets, and running studies' jobs over them, on a Dask cluster."""

import hashlib
import math
import threading
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from tenorcube.cluster.blocks import Work, Worked, store_block, work_on_block
from tenorcube.cluster.dispatch import Dispatcher
from tenorcube.cluster.workspace import Workspace
from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas.progress import Progress
from tenorcube.schemas.results import Findings, StoredSet
from tenorcube.store.per_path import PerPathArray
from tenorcube.store.sets import SetInStore
from tenorcube.studies.jobs import Job, PartsJob, ScenarioJob, Totals

Result = TypeVar("Result")


@dataclass
class _SharedPass:
    """The first pass of all the studies that need only one set. Whichever asks first runs it for all."""

    jobs: dict[str, ScenarioJob] = field(default_factory=dict)
    lock: threading.Lock = field(default_factory=threading.Lock)
    results: dict[str, Worked] = field(default_factory=dict)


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
        self._kept: dict[tuple[str, str], PerPathArray] = {}
        self._computed = Counter[str]()  # Blocks by set, over all tries.
        self._shared = {name: _SharedPass() for name in scenarios}
        self._wanted = {
            source for job in jobs.values() if isinstance(job, ScenarioJob) for source in job.reads.values()
        }
        for name, job in jobs.items():
            if isinstance(job, ScenarioJob) and not job.reads:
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
        """Take a job through all its passes. The sets and studies that it reads must be finished."""
        job: Job | Findings = self._jobs[name]
        while not isinstance(job, Findings):
            if isinstance(job, PartsJob):
                job = job.combine(list(self._map(f"Study {name}", job.work, job.parts)))
            else:
                job = job.combine(self._totals(name, job))
        return job

    def _totals(self, name: str, job: ScenarioJob) -> Totals:
        shared = self._shared[job.scenarios]
        worked = None
        if job is self._jobs[name] and not job.reads:
            with shared.lock:
                if name in shared.jobs:
                    shared.results, shared.jobs = self._pass(f"Studies on {job.scenarios}", shared.jobs), {}
                worked = shared.results.pop(name, None)
        worked = worked or self._pass(f"Study {name}", {name: job})[name]
        if worked.error is not None:
            raise worked.error
        self._kept |= {(name, array): kept for array, kept in worked.kept.items()}
        tails = {}
        for array, levels in job.tails.items():
            kept = worked.kept[array]
            of_strip = partial(kept.strip_tails, levels, sampling=self._sets[job.scenarios].scenarios.sampling)
            strips = self._dispatcher.map(f"Quantiles {name}", of_strip, range(kept.strips))
            tails[array] = kept.joined(list(strips))
        return Totals(self._work(name, job).paths, worked.sums, tails)

    def _work(self, name: str, job: ScenarioJob) -> Work:
        scenarios = self._sets[job.scenarios].scenarios
        blocks = math.ceil(min(job.most_paths or scenarios.paths, scenarios.paths) / scenarios.block_size)
        arrays = dict.fromkeys([*job.tails, *(array for array in job.shares if (name, array) in self._wanted)])
        keeps = {array: self._scratch / uuid.uuid4().hex for array in arrays}
        reads = {key: self._kept[source] for key, source in job.reads.items()}
        return Work(job.work, blocks, min(blocks * scenarios.block_size, scenarios.paths), keeps, reads)

    def _pass(self, label: str, jobs: Mapping[str, ScenarioJob]) -> dict[str, Worked]:
        works = {name: self._work(name, job) for name, job in jobs.items()}
        function = partial(work_on_block, self._sets[next(iter(jobs.values())).scenarios], works)
        totals: dict[str, Worked] = {}
        for done in self._map(label, function, range(max(work.blocks for work in works.values()))):
            for name, part in done.items():
                totals[name] = _folded(totals[name], part) if name in totals else part
            if all(total.error for total in totals.values()):
                break
        return totals


def _folded(total: Worked, part: Worked) -> Worked:
    if total.error or part.error:
        return total if total.error else part
    return Worked({key: value + part.sums[key] for key, value in total.sums.items()}, total.kept)
