"""Crank-Nicolson solvers for claims on a default intensity: Lou (2019), equations 9, 12 and 16.

Time is the life left, so both step up from zero. An operator in the intensity is an array (node, 3) of weights
on a node and its two neighbours; its first row weighs the first three nodes, and its last row the last three.
"""

import numpy as np

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.schemas.arrays import Floats

_MOST_ITERATIONS = 40
_NEGLIGIBLE = 1e-11


@kernel
def implicit_step(operator: Floats, step: float, known: Floats, out: Floats, scratch: Floats) -> None:
    """Solve (1 - step × operator) out = known: Thomas's algorithm, with one more weight in each end row."""
    last = len(known) - 1
    pivot = 1.0 / (1.0 - step * operator[0, 0])
    scratch[0], corner, out[0] = -step * operator[0, 1] * pivot, -step * operator[0, 2] * pivot, known[0] * pivot
    spill = corner
    for i in range(1, last):
        below = -step * operator[i, 0]
        pivot = 1.0 / (1.0 - step * operator[i, 1] - below * scratch[i - 1])
        scratch[i] = (-step * operator[i, 2] - below * spill) * pivot
        out[i] = (known[i] - below * out[i - 1]) * pivot
        spill = 0.0
    far = -step * operator[last, 0]
    near = -step * operator[last, 1] - far * scratch[last - 2]
    remainder = known[last] - far * out[last - 2] - near * out[last - 1]
    out[last] = remainder / (1.0 - step * operator[last, 2] - near * scratch[last - 1])
    for i in range(last - 1, -1, -1):
        out[i] -= scratch[i] * out[i + 1]
    out[0] -= corner * out[2]


@inlined
def _first_node(node: int, nodes: int) -> int:
    """The first of the three nodes that a row of an operator weighs."""
    return 0 if node == 0 else nodes - 3 if node == nodes - 1 else node - 1


@kernel
def claim(operators: Floats, lives: Floats, final: float, income: float) -> Floats:
    """A value u₀ and its derivatives u₁, u₂, ... in the intensity, as (order, node) at the last of `lives`.

    du₀/dτ = operators[0] u₀ + income from u₀ = final, and duₙ/dτ = operators[n] uₙ - n uₙ₋₁ from zero.
    """
    orders, nodes = operators.shape[:2]
    values, known, scratch = np.zeros((orders, nodes)), np.empty((orders, nodes)), np.empty(nodes)
    for i in range(nodes):
        values[0, i] = final
    for n in range(1, len(lives)):
        half = 0.5 * (lives[n] - lives[n - 1])
        for order in range(orders):
            operator, value = operators[order], values[order]
            for i in range(nodes):
                k = _first_node(i, nodes)
                change = operator[i, 0] * value[k] + operator[i, 1] * value[k + 1] + operator[i, 2] * value[k + 2]
                known[order, i] = value[i] + half * (change + (-order * values[order - 1, i] if order else 2 * income))
        for order in range(orders):
            for i in range(nodes if order else 0):
                known[order, i] -= half * order * values[order - 1, i]
            implicit_step(operators[order], half, known[order], values[order], scratch)
    return values


@inlined
def _interval(balances: Floats, near: int, balance: float) -> int:
    """The interval of the grid that holds a balance, or else the outermost, searched from number `near`."""
    j = min(near, len(balances) - 2)
    while j > 0 and balance < balances[j]:
        j -= 1
    while j < len(balances) - 2 and balance > balances[j + 1]:
        j += 1
    return j


@inlined
def _read_off(values: Floats, node: int, balances: Floats, j: int, balance: float) -> tuple[float, float]:
    """values[:, node] and its slope at a balance in interval j: quadratic, but never across the kink at zero."""
    left, right = balances[j], balances[j + 1]
    slope = (values[j + 1, node] - values[j, node]) / (right - left)
    if 0 < j < len(balances) - 2:
        third = j + 2 if left >= 0.0 else j - 1
        outer = (values[third, node] - values[j, node]) / (balances[third] - left)
        slope += (outer - slope) * (balance - right) / (balances[third] - right)
    return values[j, node] + slope * (balance - left), slope


@inlined
def _mean_overdraft(first: float, second: float) -> tuple[float, float]:
    """The mean of M⁻ while M moves evenly between two balances, and its derivative in the second."""
    low = min(first, second)
    if low >= 0.0:
        return 0.0, 0.0
    if max(first, second) <= 0.0:
        return -0.5 * (first + second), -0.5
    share = -low / abs(first - second)
    return -0.5 * low * share, 0.5 * share * share - share if second < 0.0 else -0.5 * share * share


@kernel
def carry_balance(
    values: Floats,
    loss: Floats,
    intensities: Floats,
    balances: Floats,
    rate: float,
    overdraft: float,
    step: float,
    out: Floats,
    drag: Floats,
) -> None:
    """Follow dM = (rate M + λ loss) dt for a step from each (balance, intensity), and pay for the overdraft.

    `drag` receives λ times the derivative of `out` in the balance that the step reaches.
    """
    for j in range(len(balances)):
        balance = balances[j]
        for i in range(len(intensities)):
            drift = rate * balance + intensities[i] * loss[j, i]
            guess = balance + step * drift
            k = _interval(balances, j, guess)
            later = rate * guess + intensities[i] * _read_off(loss, i, balances, k, guess)[0]
            end = balance + 0.5 * step * (drift + later)
            value, slope = _read_off(values, i, balances, _interval(balances, k, end), end)
            owed, owed_slope = _mean_overdraft(balance, end)
            out[j, i] = value + overdraft * step * owed
            drag[j, i] = intensities[i] * (slope + overdraft * step * owed_slope)


@kernel
def charge_loss(
    operator: Floats,
    slope: Floats,
    terms: Floats,
    step: float,
    known: Floats,
    drag: Floats,
    out: Floats,
    loss: Floats,
    work: Floats,
) -> bool:
    """Solve out = known + step (operator out + cost + charge l⁺ + drag l) at one balance, and say if that settled.

    The loss l comes in as a guess, and goes out to match `out`. With its sign fixed the equation is linear, so
    the sign is iterated on (Howard's algorithm). The loss holds the slope of `out`, so explicit terms in it
    would be unstable.
    """
    nodes = len(known)
    cost, charge, base, own, reach = terms[0], terms[1], terms[2], terms[3], terms[4]
    weights, right, scratch = work[: 3 * nodes].reshape(nodes, 3), work[3 * nodes : 4 * nodes], work[4 * nodes :]
    for _ in range(_MOST_ITERATIONS):
        for i in range(nodes):
            active = drag[i] + (charge[i] if loss[i] > 0.0 else 0.0)
            for k in range(3):
                weights[i, k] = operator[i, k] - active * reach[i] * slope[i, k]
            weights[i, i - _first_node(i, nodes)] -= active * own[i]
            right[i] = known[i] + step * (cost[i] + active * base[i])
        implicit_step(weights, step, right, out, scratch)
        settled = True
        for i in range(nodes):
            k = _first_node(i, nodes)
            delta = slope[i, 0] * out[k] + slope[i, 1] * out[k + 1] + slope[i, 2] * out[k + 2]
            found = base[i] - own[i] * out[i] - reach[i] * delta
            if (found > 0.0) != (loss[i] > 0.0) and abs(step * charge[i] * found) > _NEGLIGIBLE:
                settled = False
            loss[i] = found
        if settled:
            return True
    return False


@kernel
def adjustment(
    operator: Floats,
    slope: Floats,
    terms: Floats,
    lives: Floats,
    intensities: Floats,
    balances: Floats,
    rate: float,
    overdraft: float,
    losses: Floats,
) -> tuple[Floats, bool]:
    """X as (balance, intensity) at the last of `lives`, and whether every step settled. From X = 0,

        ∂X/∂τ = operator X + (rate M + λ l) ∂X/∂M + cost + charge l⁺ + overdraft M⁻
        l = base - own X - reach ∂X/∂λ

    `terms` is (life, 5, intensity), of cost, charge, base, own and reach, and `slope` is the operator ∂/∂λ.
    `losses` (life, balance, intensity) receives l; with only one life, it receives the last.

    A step is half explicit in λ, then along the characteristics in M, then half implicit in λ. The
    characteristics start from the last step's loss, and the implicit half corrects them for its change.
    """
    shape = len(balances), len(intensities)
    value, change, loss = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    known, drag, work = np.empty(shape), np.empty(shape), np.empty(5 * shape[1])
    for n in range(1, len(lives)):
        half = 0.5 * (lives[n] - lives[n - 1])
        for j in range(shape[0]):
            for i in range(shape[1]):
                value[j, i] += half * (change[j, i] if n > 1 else terms[0, 0, i])
        carry_balance(value, loss, intensities, balances, rate, overdraft, 2.0 * half, known, drag)
        for j in range(shape[0]):
            for i in range(shape[1]):
                known[j, i] -= half * drag[j, i] * loss[j, i]
            if not charge_loss(operator, slope, terms[n], half, known[j], drag[j], value[j], loss[j], work):
                return value, False
            for i in range(shape[1]):
                change[j, i] = (value[j, i] - known[j, i]) / half - drag[j, i] * loss[j, i]
                losses[min(n, len(losses) - 1), j, i] = loss[j, i]
    return value, True
