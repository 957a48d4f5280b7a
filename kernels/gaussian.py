"""One-factor Gaussian short rates: exact steps of the rate and its integral, and bond prices."""

import numpy as np

from tenorcube.kernels.jit import kernel
from tenorcube.kernels.vector_math import exp
from tenorcube.schemas.arrays import Floats, Ints, Singles


@kernel
def evolve(
    mean_rate: Floats,
    mean_integral: Floats,
    decay: float,
    carry: float,
    cholesky: Floats,
    normals: Floats,
) -> tuple[Floats, Floats]:
    """The short rate and the numeraire, each (time, path), from `normals` of (step, 2, path).

    With x the rate less its mean, and I the integral of x, one step is

        I += carry × x + cholesky[1] · z        x = decay × x + cholesky[0] · z
    """
    steps, _, paths = normals.shape
    rate, numeraire = np.empty((steps + 1, paths)), np.empty((steps + 1, paths))
    rate[0], numeraire[0] = mean_rate[0], 1.0
    x, integral = np.zeros(paths), np.zeros(paths)
    own, shared, rest = cholesky[0, 0], cholesky[1, 0], cholesky[1, 1]
    for i in range(steps):
        first, second, rates, account = normals[i, 0], normals[i, 1], rate[i + 1], numeraire[i + 1]
        level, drift = mean_rate[i + 1], mean_integral[i + 1]
        for p in range(paths):
            integral[p] += carry * x[p] + shared * first[p] + rest * second[p]
            x[p] = decay * x[p] + own * first[p]
        for p in range(paths):
            rates[p] = level + x[p]
            account[p] = exp(drift + integral[p])
    return rate, numeraire


@kernel
def affine_bonds(intercept: Floats, slope: Floats, state: Floats) -> Floats:
    """exp(intercept - slope × state), as (maturity, path)."""
    bonds = np.empty((len(slope), len(state)))
    for k in range(len(slope)):
        row, a, b = bonds[k], intercept[k], slope[k]
        for p in range(len(state)):
            row[p] = exp(a - b * state[p])
    return bonds


@kernel
def states_at(states: Floats, steps: Ints, decays: Floats, volatility: float, moves: Singles) -> Floats:
    """x as (time, path), from its stored `states` at the start of each time's step, and the `moves` since."""
    out = np.empty((len(steps), states.shape[1]))
    for n in range(len(steps)):
        row, start, move, decay = out[n], states[steps[n]], moves[n, 0], decays[n]
        for p in range(len(row)):
            row[p] = decay * start[p] + volatility * move[p]
    return out


@kernel
def affine_pairs(intercept: Floats, slope: Floats, states: Floats, time: Ints) -> Floats:
    """exp(intercept - slope × states[time]), as (pair, path)."""
    bonds = np.empty((len(slope), states.shape[1]))
    for k in range(len(slope)):
        row, state, a, b = bonds[k], states[time[k]], intercept[k], slope[k]
        for p in range(len(state)):
            row[p] = exp(a - b * state[p])
    return bonds


@kernel
def accounts_at(
    numeraire: Floats,
    states: Floats,
    steps: Ints,
    drifts: Floats,
    carries: Floats,
    volatility: float,
    integrals: Singles,
) -> Floats:
    """The bank account as (time, path): the stored one, grown by the integral of the rate since its date."""
    out = np.empty((len(steps), states.shape[1]))
    for n in range(len(steps)):
        row, stored, start, integral = out[n], numeraire[steps[n]], states[steps[n]], integrals[n, 0]
        drift, carry = drifts[n], carries[n]
        for p in range(len(row)):
            row[p] = stored[p] * exp(drift + carry * start[p] + volatility * integral[p])
    return out
