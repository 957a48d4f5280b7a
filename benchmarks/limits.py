"""The hot loops: what instructions they compile to, and how near they run to this machine's limits."""

import re
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from harness import HULL_WHITE, LMM, keep_to_one_core, scenario_set, timed
from lifetime_risk import TENORS, WEIGHTS, shocks_of

from tenorcube.kernels import gaussian, lmm, normals, revaluation
from tenorcube.kernels.lanes import WIDTH, load, store

_ARITHMETIC = re.compile(r"\tv?(?:add|sub|mul|div|sqrt|min|max|fn?m(?:add|sub)\d+)([ps])[sd]\t")
_ROUNDS = 200_000


@numba.njit(fastmath={"contract"})
def multiply_adds(singles: Any) -> None:
    """Three independent chains, in registers."""
    a, b, c = load(singles, 0, 0), load(singles, 1, 0), load(singles, 2, 0)
    for _ in range(_ROUNDS):
        a, b, c = a * 0.999 + 0.5, b * 0.999 + 0.5, c * 0.999 + 0.5
    store(singles, 0, 0, a + b + c)


def best(function: Callable[[], object]) -> float:
    return min(timed(function)[1] for _ in range(30))


def vector_instructions(kernel: Any, arguments: tuple[Any, ...]) -> str:
    """Among the floating-point ones of its main x86 loop. LLVM adds scalar loops too, for the odd paths at the end."""
    fresh = numba.njit(**{key: kernel.targetoptions[key] for key in ("fastmath", "error_model")})(kernel.py_func)
    fresh(*arguments)
    loops = re.findall(r"(?s)(\.LBB\w+):((?:(?!\.LBB).)*)\1\n", fresh.inspect_asm(fresh.signatures[0]))
    kinds = max((_ARITHMETIC.findall(body) for _, body in loops), key=lambda found: found.count("p"), default=[])
    return f"{kinds.count('p')} of {len(kinds)}"


def loops() -> dict[str, tuple[Any, tuple[Any, ...], float, float]]:
    """Each kernel with its arguments, operations and bytes written.

    Operations are counted from the source. A multiply-add, a division or a comparison is one in single
    precision, and two in double or on 64-bit integers, of which a register holds half as many.
    """
    forwards, short = scenario_set(LMM), scenario_set(HULL_WHITE)
    model, layout, paths = forwards.model, forwards.model.variables[0], forwards.block_size
    z, cube = forwards.sampling.normals(0, paths), layout.blank(paths).reshape(-1, paths)
    moves = np.count_nonzero(layout.rows[1:] >= 0) * paths
    means, steps = (short.model.mean_rate, short.model.mean_integral), z[:240].reshape(120, 2, paths)
    years = np.arange(120) / 4
    place = np.interp(years, TENORS, np.arange(len(TENORS)))
    values = np.exp(-0.03 * years)[:, None] * (1 + 0.1 * z[:120])
    ladder = values, np.repeat(years[:, None], paths, axis=1), place.astype(np.int64), place % 1
    shocks, none = np.pad(shocks_of("absolute").moves, ((0, 0), (0, 2))), np.empty((0, 0))
    # Screening alone, and then one full revaluation for each loss that the measures weigh.
    screening = 2 * paths * (120 * 32 + 250 * 12 * 4 + WEIGHTS.shape[1] * 120 * 16)
    return {
        "Normals": (normals.normals, (1, 0, paths, 360), 65 * z.size, z.nbytes),
        "LMM steps": (
            lmm.evolve,
            (model.today, 0.05, 0.25, model.loadings, z, layout.rows, cube),
            53 * moves,
            4 * moves,
        ),
        "Short-rate steps": (
            gaussian.evolve,
            (*means, 0.99, 0.25, np.eye(2) / 100, steps),
            29 * steps.size,
            steps.nbytes,
        ),
        "Short-rate bonds": (gaussian.affine_bonds, (-years / 30, years, z[0] / 100), 42 * values.size, values.nbytes),
        "Tail losses": (
            revaluation.tail_losses,
            (
                *ladder[:2],
                none,
                *ladder[2:],
                shocks,
                np.array([0, shocks.shape[1]]),
                np.ones((250, 1)),
                values,
                none,
                none,
                WEIGHTS,
            ),
            screening,
            0,
        ),
    }


def main() -> None:
    keep_to_one_core()
    lanes, memory = np.ones((3, WIDTH), np.float32), np.ones(2**25)
    arithmetic = lanes.size * _ROUNDS / best(lambda: multiply_adds(lanes))
    writing = memory.nbytes / best(lambda: memory.fill(2.0))
    print(f"One core: {arithmetic / 1e9:.0f} billion single multiply-adds a second; writes {writing / 1e9:.1f} GB/s.\n")
    print("| Loop | Vector instructions | Of the arithmetic limit | Of the memory limit |\n" + "| --- " * 4 + "|")
    for name, (kernel, arguments, operations, written) in loops().items():
        seconds = best(lambda kernel=kernel, arguments=arguments: kernel(*arguments))
        shares = operations / seconds / arithmetic, written / seconds / writing
        print(
            f"| {name} | {vector_instructions(kernel, arguments)} | "
            + " | ".join(f"{share:.0%}" for share in shares)
            + " |"
        )


if __name__ == "__main__":
    main()
