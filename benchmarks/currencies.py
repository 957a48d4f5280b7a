"""The exposure of a book in five currencies over that of a like book in one, as ratios of CPU time on one core."""

import tempfile
from pathlib import Path
from typing import Any

from bridge import five_currencies, seconds, whole_run
from harness import FLAT, HULL_WHITE, LMM, keep_to_one_core, swaps

from tenorcube.flows.plan import make_plan
from tenorcube.schemas.loading import load_run
from tenorcube.valuation.book import Book

SWAPS, NETTING_SETS = 1000, 19


def with_book(run: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The swaps take the run's currencies in turn, so that every netting set holds all of them."""
    currencies = ["USD", *run.get("markets", ())]
    lines = ["id,type,direction,notional,rate,maturity,netting_set,currency"]
    for n, swap in enumerate(swaps(SWAPS)):
        terms = f"{'pay' if swap.pays_fixed else 'receive'},{swap.notional},{swap.rate:.1%},{swap.years}Y"
        lines.append(f"S{n},swap,{terms},set{n % NETTING_SETS},{currencies[n % len(currencies)]}")
    (file := folder / f"book-{len(currencies)}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return run | {"portfolio": str(file), "studies": {"exposure": {"type": "exposure", "scenarios": "rates"}}}


def on_paths(run: dict[str, Any], repeats: int = 3) -> float:
    """Seconds a path, to generate it and to value the netting sets on all its dates."""
    plan = make_plan(load_run(run))
    rates = plan.scenarios["rates"]
    valuation = Book.on_model(plan.market.portfolio.flows, rates.model).at(rates.grid.times)

    def one_block() -> float:
        paths = rates.block(0, rates.simulate(0).chunks).paths
        return float(sum(position.values.sum() for position in valuation.along(paths)))

    return seconds(one_block, repeats) / rates.block_size


def runs(settings: dict[str, Any], folder: Path) -> list[dict[str, Any]]:
    return [with_book(run, folder) for run in (five_currencies(settings), FLAT | {"scenarios": {"rates": settings}})]


def main() -> None:
    keep_to_one_core()
    print("| Five currencies, over one | Hull-White | Market model |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        pairs = [runs(settings, Path(folder)) for settings in (HULL_WHITE, LMM)]
        for work, cost in {"Generating and valuing a path": on_paths, "The whole command": whole_run}.items():
            print(f"| {work} |", *(f"{cost(five) / cost(one):.1f} |" for five, one in pairs), flush=True)


if __name__ == "__main__":
    main()
