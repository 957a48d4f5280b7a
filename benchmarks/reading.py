"""Reading is linear: ten times the trades or dates take about ten times as long.

python benchmarks/reading.py
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path

import xlsxwriter
from harness import FLAT, HULL_WHITE, swaps

from tenorcube.market.inputs import Market
from tenorcube.schemas.loading import load_run

TENORS = ["1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"]
Rows = Iterator[list[object]]


def trades(count: int) -> Rows:
    """On real calendars, with starts spread over a year so that few trades share a schedule."""
    yield ["Trade ID", "Pay/Rec", "Notional", "Fixed Rate", "Start Date", "Tenor", "Counterparty"]
    for n, swap in enumerate(swaps(count)):
        start = FLAT["as_of"] + timedelta(7 + n % 367)
        side = "Payer" if swap.pays_fixed else "Rec"
        yield [f"S{n}", side, swap.notional + n, f"{swap.rate + n / 1e7:.5%}", start, f"{swap.years}Y", f"C{n % 200}"]


def wide(count: int) -> Rows:
    yield ["Date", *TENORS]
    for n in range(count):
        yield [date(1910, 1, 1) + timedelta(n), *(round(2 + k / 7 + n / 1e5, 5) for k in range(len(TENORS)))]


def long(count: int) -> Rows:
    yield ["Date", "Tenor", "Rate"]
    for day, *rates in list(wide(count))[1:]:
        yield from ([day, tenor, rate] for tenor, rate in zip(TENORS, rates, strict=True))


def write_csv(path: Path, rows: Rows) -> None:
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


def write_german_csv(path: Path, rows: Rows) -> None:
    def text(cell: object) -> str:
        return f"{cell:%d.%m.%Y}" if isinstance(cell, date) else str(cell).replace(".", ",")

    path.write_text("".join(";".join(map(text, row)) + "\n" for row in rows))


def write_xlsx(path: Path, rows: Rows) -> None:
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)


def market(settings: dict[str, object]) -> Market:
    curve = {"curve": FLAT["market"]["curve"]}
    return Market(load_run(FLAT | {"market": curve, "scenarios": {"unused": HULL_WHITE}} | settings))


def read_trades(path: Path) -> int:
    return len(market({"portfolio": str(path)}).portfolio.by_trade.names)


def read_dates(path: Path) -> int:
    return len(market({"histories": {"rates": {"files": str(path), "kind": "swap"}}}).history("rates").quotes)


def seconds(read: Callable[[Path], int], path: Path, count: int) -> float:
    """Of the processor, and the least of three, so that other work on the machine matters less."""
    times = []
    for _ in range(3):
        began = time.process_time()
        if (found := read(path)) != count:
            raise SystemExit(f"{path.name}: {found:,} were read, of {count:,}.")
        times.append(time.process_time() - began)
    return min(times)


def main() -> None:
    cases = [
        ("Trades in CSV, to cash flows", trades, write_csv, read_trades, 10_000),
        ("Dates of 11 tenors in CSV", wide, write_csv, read_dates, 5_000),
        ("The same with decimal commas", wide, write_german_csv, read_dates, 5_000),
        ("The same, one quote a row", long, write_csv, read_dates, 5_000),
        ("The same in xlsx", wide, write_xlsx, read_dates, 5_000),
    ]
    print("| Work, on one core | Count | Seconds | Ten times the count | Ratio |\n" + "| --- " * 5 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name, rows, write, read, count in cases:
            times = []
            for size in (count, 10 * count):
                write(path := Path(folder, f"table-{size}"), rows(size))
                times.append(seconds(read, path, size))
            small, large = times
            print(f"| {name} | {count:,} | {small:.2f} | {large:.2f} | {large / small:.1f} |", flush=True)


if __name__ == "__main__":
    main()
