"""Writing the results of a made-up exposure study: `python benchmarks/writing.py [NETTING_SETS]`.

The peers are pandas' CSV and Excel writers, on the same table.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tenorcube.models.tidy import tidy
from tenorcube.reports.csv_tables import write_csv
from tenorcube.reports.folder import publish
from tenorcube.reports.workbook import write_workbook
from tenorcube.schemas.results import Findings, RunOutcome
from tenorcube.schemas.run_file import RunFile

DATES, FIGURES, PEER_ROWS = 121, 14, 10_000


def outcome_of(table):
    findings = Findings("Exposure", "", "", {"profile": table}, scales=dict.fromkeys(table.columns[2:], "money"))
    return RunOutcome(
        "run", RunFile().model_dump() | {"studies": {"exposure": {}}}, [], [], {}, {}, {"exposure": findings}, {}
    )


def seconds(function, *arguments, **options):
    start = time.process_time()
    function(*arguments, **options)
    return time.process_time() - start


def main(sets):
    keys = {"netting_set": [f"NS-{number}" for number in range(sets)], "time": np.arange(DATES) / 4}
    values = np.random.default_rng(1).lognormal(12, 2, (FIGURES, sets, DATES))
    table = tidy(keys, {f"figure_{number}": own for number, own in enumerate(values)})
    with tempfile.TemporaryDirectory() as name:
        folder, head = Path(name), table.head(PEER_ROWS)
        print(f"All files, {len(table):,} rows: {seconds(publish, outcome_of(table), folder / 'out'):.2f} CPU s")
        csv = seconds(head.to_csv, folder / "a.csv", index=False) / seconds(write_csv, head, folder / "b.csv")
        peer = seconds(head.to_excel, folder / "a.xlsx", index=False, engine="xlsxwriter")
        excel = peer / seconds(write_workbook, outcome_of(head), folder / "b.xlsx")
        print(f"Speed over pandas on {len(head):,} rows: CSV {csv:.0f} times, workbook {excel:.0f} times")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
