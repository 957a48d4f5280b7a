"""The normal numbers of each model in a joint set, mixed from independent ones.

Over a step, each motion and its integral are two numbers, which are independent of each other. Their correlations
with other motions' are exact. Each currency's model takes its numbers less their covariance with log Y: by Girsanov's
theorem that is its quanto drift. Inside a step, each motion is bridged between its own ends, on correlated numbers.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tenorcube.kernels.joint import mixed
from tenorcube.models.bridge import BlockNormals, required
from tenorcube.models.joint.loadings import Loadings, quadrature
from tenorcube.schemas.arrays import Floats, Ints

_DIGITS = 12
"""Of what a linear algebra library computes, so that another one leads to the same paths."""


@dataclass(frozen=True)
class StepNoise:
    """Number 2m is motion m's over a step, and 2m + 1 its integral's. Steps run to one beyond the horizon."""

    mixes: Floats
    """(step, number, independent number). The set's own factors come first; nothing stored depends on the rest."""
    shifts: Floats
    """(step, number): minus the quanto drifts."""
    stored: Ints
    """The number that each of the set's factors is first to drive."""
    deposits: Floats
    """(step, further currency, factor): log Y's loadings."""
    within: Floats
    """(motion, motion): the mix of the numbers inside steps."""

    @classmethod
    def of(cls, loadings: Loadings) -> Self:
        correlations, places = _correlations(loadings), loadings.places
        stored, reporting = _stored(loadings), numbers_of(loadings, loadings.reporting.currency).tolist()
        rest = [number for number in range(correlations.shape[1]) if number not in stored]
        # With the reporting currency's numbers first, they are the set's factors unmixed.
        order = np.array([*reporting, *(number for number in stored if number not in reporting), *rest])
        mixes = np.empty_like(correlations)
        mixes[:, order[:, None], order] = np.linalg.cholesky(correlations[:, order[:, None], order])
        mixes = np.ascontiguousarray(mixes[:, :, [*stored, *rest]].round(_DIGITS))
        shifts, deposits = np.zeros(mixes.shape[:2]), []
        for currency in loadings.pairs:
            deposit = np.einsum("sm,smn->sn", _deposit_deviations(loadings, currency), mixes[:, ::2])
            own = slice(2 * places[currency].start, 2 * places[currency].stop)
            shifts[:, own] = -np.einsum("snk,sk->sn", mixes[:, own], deposit)
            deposits.append(deposit[:, : len(stored)])
        within = np.asarray(np.linalg.cholesky(loadings.matrix).round(_DIGITS), float)
        return cls(mixes, shifts, np.array(stored), np.stack(deposits, axis=1), within)


def numbers_of(loadings: Loadings, currency: str) -> Ints:
    """Those that are the factors of a currency's own model."""
    model, place = loadings.models[currency], loadings.places[currency]
    return np.arange(2 * place.start, 2 * place.stop, 2 * model.motions // model.factors)


def _stored(loadings: Loadings) -> list[int]:
    """In falling order of weight, as Sobol's dimensions are handed out."""
    first, currencies = 2 * loadings.leading, len(loadings.models)
    by_model = [numbers_of(loadings, currency).tolist() for currency in loadings.models]
    further = sorted((rank, number) for own in by_model for rank, number in enumerate(own) if rank)
    return [0, *first[currencies:].tolist(), *first[1:currencies].tolist(), *(number for _, number in further)]


def _correlations(loadings: Loadings) -> Floats:
    """(step, number, number), from the integrals of the products of the motions' responses to dW."""
    grid, edges, leading = loadings.grid, loadings.edges, loadings.leading
    times, weights = quadrature(edges[:-1], edges[1:], 8)
    steps = loadings.steps_of((edges[:-1] + edges[1:]) / 2)
    ends = grid.extended(grid.steps + 1)[steps + 1, None]
    responses = np.concatenate([loadings.motions[motion].responses(times, ends) for motion in leading], axis=-1)
    by_span = np.einsum("sqi,sqj->sij", responses * weights[..., None], responses)
    products = np.add.reduceat(by_span, np.searchsorted(steps, np.arange(grid.steps + 1)))
    is_own = np.kron(np.eye(len(leading)), np.ones((2, 2)))
    whitening = np.linalg.inv(np.linalg.cholesky(products * is_own))
    shared = whitening @ products @ whitening.mT * np.kron(loadings.correlations, np.ones((2, 2)))
    correlations = np.tile(np.eye(2 * len(loadings.motions)), (grid.steps + 1, 1, 1))
    numbers = (2 * leading[:, None] + np.arange(2)).ravel()
    correlations[:, numbers[:, None], numbers] += shared * (1 - is_own)
    return correlations


def _deposit_deviations(loadings: Loadings, currency: str) -> Floats:
    """(step, motion): what log Y moves by over a step, for each motion's first number."""
    grid = loadings.grid
    deviations, dates = np.sqrt(grid.step) * loadings.of_numeraires(currency), grid.extended(grid.steps + 1)
    for pair in loadings.chain(currency):
        variances = pair.motion.covariance(dates[:-1], dates[1:])[:, 0, 0]
        deviations[:, loadings.places[pair.name].start] += pair.sign * np.sqrt(variances)
    return np.asarray(deviations)


class SharedDraws:
    """The numbers of all the motions of one block. Each model's bridge takes its own once."""

    def __init__(self, noise: StepNoise, loadings: Loadings, normals: BlockNormals | None) -> None:
        self._noise, self._loadings, self._normals = noise, loadings, normals
        self._waiting: dict[tuple[int, str], Floats] = {}

    def ends(self, name: str) -> Floats:
        place, noise = self._loadings.places[name], self._noise
        own = slice(2 * place.start, 2 * place.stop)
        numbers = mixed(noise.mixes[:, own].copy(), noise.shifts[:, own].copy(), self._independent)
        return numbers.reshape(len(numbers), -1, 2, numbers.shape[-1])

    def within(self, name: str, step: int) -> Floats:
        if (step, name) not in self._waiting:
            dates, motions = 2 * self._loadings.grid.pieces - 1, len(self._noise.within)
            independent = required(self._normals).within(step, dates, motions).reshape(dates, motions, -1)
            mixes = np.tile(self._noise.within, (dates, 1, 1))
            numbers = mixed(mixes, np.zeros((dates, motions)), np.ascontiguousarray(independent))
            for each, place in self._loadings.places.items():
                self._waiting[step, each] = numbers.reshape(dates, motions, 2, -1)[:, place].astype(np.float32)
        return self._waiting.pop((step, name))

    @cached_property
    def _independent(self) -> Floats:
        (steps, numbers), factors = self._noise.shifts.shape, len(self._noise.stored)
        parts = (
            required(self._normals).of_steps(factors),
            required(self._normals).of_integrals(steps, numbers - factors),
        )
        return np.concatenate(parts, axis=1)


@dataclass(frozen=True)
class MemberDraws:
    """One currency's or one pair's."""

    shared: SharedDraws
    name: str

    @cached_property
    def ends(self) -> Floats:
        return self.shared.ends(self.name)

    def within(self, step: int) -> Floats:
        return self.shared.within(self.name, step)
