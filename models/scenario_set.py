"""A scenario set: a model, its random numbers, and the blocks that its paths are cut into."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from tenorcube.market.inputs import Market
from tenorcube.models import joint
from tenorcube.models.bridge import BlockNormals
from tenorcube.models.estimates import Mean, Part
from tenorcube.models.model import Model, Paths, Simulated
from tenorcube.models.real_world import ChangeOfMeasure, change_of_measure
from tenorcube.models.sampling import PATH_MULTIPLE, Sampling, Shifted, sampling_for
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import FORMAT, Chunks, Grid
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.scenarios import RateSettings, ScenarioSettings
from tenorcube.schemas.scenarios.currencies import CurrencySettings
from tenorcube.schemas.units import Period

_BLOCK_BYTES = 2**25
_BLOCK_CELLS = 2**18
"""Dates × paths in a block, so that a study's array for one netting set stays at 2 MB."""


@dataclass(frozen=True)
class Block:
    """Consecutive paths of a scenario set. Arrays over them have the path as their last axis."""

    first: int
    """The number of the first path."""
    size: int
    grid: Grid
    paths: Paths
    sampling: Sampling
    upstream: Mapping[str, Floats] = field(default_factory=dict)
    """Per-path output of other studies, for these paths, as the job's `reads` names it."""

    def mean(self, values: Floats, part: Part = None, weights: Floats | None = None) -> Mean:
        """This block's share of a mean over all paths, of `part` of the values times `weights` (path,)."""
        return self.sampling.mean(values, part, weights)


@dataclass(frozen=True)
class ScenarioSet:
    name: str
    settings: ScenarioSettings
    model: Model
    sampling: Sampling
    as_of: str | None = None
    currency: str | None = None
    real_world: bool = False
    change_of_measure: ChangeOfMeasure | None = None
    """Of a real-world set, whose `sampling` has its shifts already."""

    @property
    def paths(self) -> int:
        return self.settings.paths

    @property
    def grid(self) -> Grid:
        return self.model.grid

    @property
    def bytes_per_path(self) -> int:
        return sum(variable.bytes_per_path for variable in self.model.variables)

    @cached_property
    def block_size(self) -> int:
        """Set by the shape of the cube alone, never by the cluster, so that sums are the same on any."""
        most = min(_BLOCK_BYTES / self.bytes_per_path, _BLOCK_CELLS / (self.grid.steps + 1))
        size = max(2 ** math.floor(math.log2(most)), PATH_MULTIPLE)
        return int(min(size, PATH_MULTIPLE * math.ceil(self.paths / PATH_MULTIPLE)))

    @property
    def blocks(self) -> int:
        return math.ceil(self.paths / self.block_size)

    @property
    def stored_bytes(self) -> int:
        return self.blocks * self.block_size * self.bytes_per_path

    def whole_steps(self, period: Period, key: str) -> int:
        """The steps in a period that a study's setting `key` gives."""
        if not (steps := self.grid.steps_in(period.years)):
            cause = f'{period} is not a whole number of steps of {self.settings.step}, the step of "{self.name}".'
            raise SettingError(key, f"{cause} Change it, or use a step that divides it.")
        return steps

    def paths_in(self, block: int) -> int:
        return min(self.block_size, self.paths - block * self.block_size)

    @property
    def attributes(self) -> dict[str, object]:
        """What the stored set says of itself."""
        common = self.settings.model_dump(mode="json", include=set(ScenarioSettings.model_fields))
        dated = {key: value for key, value in (("as_of", self.as_of), ("currency", self.currency)) if value}
        measure: dict[str, object] = {"measure": "real_world" if self.real_world else "risk_neutral"}
        if self.change_of_measure:
            measure |= self.settings.model_dump(mode="json", include={"view"}, exclude_none=True)
            measure["market_price_of_risk"] = self.change_of_measure.prices_of_risk.tolist()
        return {"format": FORMAT, **common, **dated, **measure, **self.model.parameters}

    @cached_property
    def key(self) -> str:
        """A hash of all that determines what is stored. The set's name is not part of it."""
        digest = hashlib.sha256(repr((sorted(self.attributes.items()), self.block_size)).encode())
        for part in self.model.identity:
            digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
        return f"{self.settings.model}-{digest.hexdigest()[:24]}"

    def simulate(self, block: int) -> Simulated:
        """A whole block. The last may run past `paths`; what lies beyond is never read."""
        return self.model.simulate(self.sampling.normals(block * self.block_size, self.block_size))

    def block(self, number: int, chunks: Mapping[str, Chunks]) -> Block:
        first, size = number * self.block_size, self.paths_in(number)
        paths = self.model.paths(chunks, size, BlockNormals(self.sampling, first, size))
        return Block(first, size, self.grid, paths, self.sampling)


def build_scenario_set(name: str, settings: ScenarioSettings, market: Market) -> ScenarioSet:
    """The set that a run file's table describes. Its model is the module of that name in this package."""
    with market.blaming(f"scenarios.{name}"):
        model, change = _one_currency(settings, market), None
        if isinstance(settings, RateSettings) and settings.is_real_world:
            change = change_of_measure(settings, model, market)
        if isinstance(settings, CurrencySettings) and settings.currencies:
            model = joint.build(settings, market, model, _one_currency)
            change = change and replace(change, shifts=model.factors_of_reporting(change.shifts))
        sampling = sampling_for(settings.sampling, settings.seed, model.grid.steps, model.factors)
        if change:
            sampling = Shifted(sampling, change.shifts)
    as_of = market.settings.as_of.isoformat() if market.settings.as_of else None
    return ScenarioSet(name, settings, model, sampling, as_of, market.settings.currency, change is not None, change)


def _one_currency(settings: ScenarioSettings, market: Market) -> Any:
    model = import_module(f"tenorcube.models.{settings.model}").build(settings, market)
    return replace(model, currency=market.settings.currency or "")
