"""Small run files for tests of how a run is carried out."""

import json

import tomli_w

from support import SLOPED, VASICEK, write_book

BLOCK = 2048
"""Paths in a block of the set in `write_run`."""


def write_run(folder, blocks, **more):
    """An exposure study, with its quantiles, on a set whose blocks take 4 MB."""
    folder.mkdir(parents=True, exist_ok=True)
    write_book(folder, {"maturity": "2Y"})
    settings = SLOPED | {
        "portfolio": "book.csv",
        "scenarios": {"rates": VASICEK | {"paths": blocks * BLOCK, "step": "1M"}},
        "studies": {"exposure": {"type": "exposure", "scenarios": "rates"}},
    }
    (folder / "run.toml").write_text(tomli_w.dumps(settings | more))
    return folder / "run.toml"


def stored_set(out):
    return json.loads((out / "summary.json").read_text())["scenarios"]["rates"]


def receipts(store):
    return list(store.glob("scenarios/*/receipts/*.json"))
