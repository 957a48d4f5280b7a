"""Several currencies' rate models and their exchange rates, in the reporting currency's measure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tenorcube.kernels import joint as kernels
from tenorcube.models.bridge import BlockNormals, Bridge
from tenorcube.models.joint.loadings import Loadings
from tenorcube.models.joint.noise import MemberDraws, SharedDraws, StepNoise, numbers_of
from tenorcube.models.joint.paths import JointPaths
from tenorcube.models.model import CurrencyModel, Fitted, Simulated
from tenorcube.models.nodes import RateOptions
from tenorcube.schemas.arrays import Bools, Floats
from tenorcube.schemas.cube import SAME_TIME, Chunks, Grid, Variable
from tenorcube.schemas.errors import SettingError


@dataclass(frozen=True)
class JointModel:
    """Where no currency is named, it is the reporting currency's model."""

    loadings: Loadings
    noise: StepNoise
    spots: Mapping[str, float]
    parameters: Mapping[str, object]
    fitted: Fitted

    @property
    def grid(self) -> Grid:
        return self.loadings.grid

    @property
    def factors(self) -> int:
        return len(self.noise.stored)

    @cached_property
    def variables(self) -> Sequence[Variable]:
        reporting = self.loadings.reporting
        variables = list(reporting.variables)
        for currency in self.loadings.pairs:
            for own in self.of(currency).variables:
                variables.append(
                    replace(own, name=f"{own.name}_{currency}", description=f"{own.description}: {currency}")
                )
            about = f"Price of one {currency} in {reporting.currency}"
            variables.append(Variable(f"fx_{currency}", about, "float64", self.grid.steps + 1))
        return variables

    @property
    def identity(self) -> Sequence[object]:
        """The correlations and the pairs' volatilities are among the parameters."""
        own = [part for model in self.loadings.models.values() for part in model.identity]
        return 1, *own, np.array(list(self.spots.values()))

    def factors_of_reporting(self, values: Floats) -> Floats:
        """(step, factor), from values by the reporting model's own factors; zero for the others."""
        own = numbers_of(self.loadings, self.loadings.reporting.currency)
        return np.asarray(values @ (own[:, None] == self.noise.stored))

    def simulate(self, normals: Floats) -> Simulated:
        steps, noise = self.grid.steps, self.noise
        by_step = np.ascontiguousarray(normals).reshape(steps, self.factors, -1)
        chunks: dict[str, Chunks] = {}
        flags: dict[str, Bools] = {}
        for currency, model in self.loadings.models.items():
            own = numbers_of(self.loadings, currency)
            mixes, shifts = noise.mixes[:steps, own, : self.factors].copy(), noise.shifts[:steps, own].copy()
            simulated = model.simulate(kernels.mixed(mixes, shifts, by_step).reshape(steps * len(own), -1))
            chunks |= {self._stored_name(name, currency): values for name, values in simulated.chunks.items()}
            flags |= {f"{text}, in {currency}": paths for text, paths in simulated.flags.items()}
        for place, currency in enumerate(self.loadings.pairs):
            deposits = noise.deposits[:steps, place : place + 1].copy()
            moves = kernels.mixed(deposits, -0.5 * (deposits**2).sum(axis=2), by_step)
            numeraires = chunks["numeraire"][0], chunks[f"numeraire_{currency}"][0]
            chunks[f"fx_{currency}"] = kernels.exchange_rates(self.spots[currency], moves, *numeraires)[None]
        return Simulated(chunks, flags)

    def paths(self, chunks: Mapping[str, Chunks], count: int, normals: BlockNormals | None = None) -> JointPaths:
        draws, members = SharedDraws(self.noise, self.loadings, normals), {}
        for currency, model in self.loadings.models.items():
            own = {variable.name: chunks[self._stored_name(variable.name, currency)] for variable in model.variables}
            members[currency] = model.driven(own, count, MemberDraws(draws, currency))
        pairs = self.loadings.pairs
        bridges = {pair.name: Bridge(pair.motion, MemberDraws(draws, pair.name), 1, count) for pair in pairs.values()}
        rates = {currency: chunks[f"fx_{currency}"][0, :, :count] for currency in pairs}
        return JointPaths(self.loadings, members, bridges, rates)

    def discount(self, times: Floats) -> Floats:
        return self.loadings.reporting.discount(times)

    def nodes(self, last_time: float) -> Floats:
        return self.loadings.reporting.nodes(last_time)

    def option_dynamics(self, options: RateOptions, times: Floats | None = None) -> tuple[Floats, Floats]:
        return self.loadings.reporting.option_dynamics(options, times)

    def of(self, currency: str) -> CurrencyModel:
        return self.loadings.models[self.loadings.known(currency)]

    def spot(self, currency: str) -> float:
        return self.spots[self.loadings.known(currency)]

    def fx_variance(self, first: str, second: str, expiries: Floats, payments: Floats, times: Floats) -> Floats:
        if (last := expiries.max(initial=0.0)) > self.grid.sub_dates[-1] + SAME_TIME:
            raise SettingError("scenarios", f"an FX option expires in {last:.2f} years. Lengthen the set's horizon.")
        loadings = self.loadings
        return loadings.fx_variance(loadings.known(first), loadings.known(second), expiries, payments, times)

    def _stored_name(self, name: str, currency: str) -> str:
        return f"{name}_{currency}" if currency in self.loadings.pairs else name
