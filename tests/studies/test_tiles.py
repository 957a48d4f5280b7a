"""A book in several groups of netting sets gives the figures of the same book in one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tenorcube
from support import HULL_WHITE, SLOPED, InProcess, findings, over_paths, table_bytes, write_book
from tenorcube.example.synthetic import synthetic_history
from tenorcube.flows.plan import make_plan
from tenorcube.models import scenario_set
from tenorcube.schemas.loading import load_run
from tenorcube.studies import passes
from tenorcube.valuation import book


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(scenario_set, "_BLOCK_CELLS", 128 * 11)
    (tmp_path / "history.csv").write_text(synthetic_history())
    trades = [
        {
            "maturity": f"{5 + 7 * n % 50}M",
            "direction": ("pay", "receive")[n % 2],
            "rate": "2%",
            "netting_set": f"S{n % 7}",
        }
        for n in range(12)
    ]
    trades.append({"type": "swaption", "position": "long", "expiry": "7M", "maturity": "2Y", "netting_set": "S3"})
    life = {"history": "usd", "window": ["2008-09-01", "2009-08-31"], "data_models": ["absolute"]}
    funding = {"spreads": {"1Y": "50bp", "2Y": "60bp"}, "bid_ask": 0.5, "capital": 2000}
    new = write_book(
        tmp_path, {"id": "N1", "maturity": "3Y", "netting_set": "S1"}, {"id": "N2", "maturity": "4Y"}, name="new.csv"
    )
    studies = {
        "exposure": {"type": "exposure"},
        "life": {"type": "lifetime_risk", **life, "margin": {"funding_spread": "1%"}, "capital": {"cost": "10%"}},
        "funding": {"type": "nsfr_fva", **funding, "initial_margin": "life"},
        "schedule": {"type": "nsfr_fva", **funding, "initial_margin": "net_schedule", "new_trades": new},
    }
    return SLOPED | {
        "portfolio": write_book(tmp_path, *trades),
        "histories": {"usd": {"files": str(tmp_path / "history.csv"), "kind": "swap"}},
        "scenarios": {"rates": HULL_WHITE | {"paths": 300, "horizon": "5Y", "step": "6M"}},
        "studies": {name: study | {"scenarios": "rates"} for name, study in studies.items()},
    }


@pytest.mark.parametrize("study", ["exposure", "life", "funding", "schedule"])
def test_groups_change_no_table(run, monkeypatch, study):
    whole = findings(run, only=study)[study].tables
    monkeypatch.setattr(book, "GROUP_SIZE", 3)
    for name, table in findings(run, only=study)[study].tables.items():
        pd.testing.assert_frame_equal(table, whole[name], rtol=1e-7, atol=1e-7, obj=name)


def test_quantiles_are_exact_even_after_a_miss(run, monkeypatch):
    monkeypatch.setattr(book, "GROUP_SIZE", 3)
    monkeypatch.setattr(passes, "_BRACKET_WIDTHS", (0.01, np.inf))
    plan = make_plan(load_run(run))
    rates, job, workers = plan.scenarios["rates"], plan.jobs["exposure"], InProcess(plan.scenarios["rates"])
    totals = passes.run_pass(rates, {"exposure": job}, workers)["exposure"]
    exposure = np.maximum(over_paths(rates, lambda block: job.book.values(block.paths)), 0)
    np.testing.assert_array_equal(totals.netting_sets["pfe"][0.95].quantile, np.sort(exposure)[..., 284])
    np.testing.assert_allclose(totals.tails["epe"][0.95].quantile, np.sort(exposure.sum(axis=0))[..., 284])


def test_the_studies_of_a_pass_value_the_book_once_and_fail_alone(run, monkeypatch):
    monkeypatch.setattr(book, "GROUP_SIZE", 3)
    plan, calls, kernel = make_plan(load_run(run, {"studies.funding.initial_margin": 0})), [], book.netting_set_values
    monkeypatch.setattr(book, "netting_set_values", lambda *arguments: calls.append(1) or kernel(*arguments))
    rates, exposure = plan.scenarios["rates"], plan.jobs["exposure"]
    passes.run_pass(rates, {"exposure": exposure}, InProcess(rates))
    alone = len(calls)
    assert alone < 3 * rates.blocks * len(exposure.book.live_dates)  # Short netting sets end early.

    def fails(group):
        return replace(exposure.on_group(group), read=lambda tile: 1 / 0)

    jobs = {"broken": replace(exposure, on_group=fails), "exposure": exposure, "funding": plan.jobs["funding"]}
    found = passes.run_pass(rates, jobs, InProcess(rates))
    assert len(calls) == 2 * alone
    assert isinstance(found["broken"], ZeroDivisionError)
    assert found["exposure"].paths == found["funding"].paths == 300


def test_the_plan_counts_the_scratch_that_a_pass_writes(run, monkeypatch):
    assert make_plan(load_run(run)).scratch_bytes == 0
    monkeypatch.setattr(book, "GROUP_SIZE", 3)
    plan = make_plan(load_run(run))
    workers = InProcess(plan.scenarios["rates"])
    workers.get = workers.kept.get
    passes.run_pass(plan.scenarios["rates"], {name: plan.jobs[name] for name in run["studies"]}, workers)
    assert plan.scratch_bytes == sum(array.nbytes for arrays in workers.kept.values() for array in arrays.values())


def test_a_step_check_halves_the_step_of_the_margin_that_a_study_names(run):
    changes = {"studies.funding.step_check": True, "studies.funding.bid_ask": 1, "scenarios.rates.paths": 64}
    check = findings(run, changes)["funding"].tables["step_check"]
    assert "mva" in set(check.iloc[:, 0])


@pytest.mark.slow
def test_tiles_give_the_same_bytes_on_any_number_of_workers(run, tmp_path, monkeypatch):
    monkeypatch.undo()
    trades = ({"maturity": f"{3 + n % 7}M", "netting_set": f"S{n}"} for n in range(2 * book.GROUP_SIZE + 1))
    run |= {"portfolio": write_book(tmp_path, *trades, name="many.csv")}
    changes = {"scenarios.rates.paths": 4200, "scenarios.rates.step": "1M", "studies.funding.initial_margin": 1e5}
    changes["studies.funding.bid_ask"] = 1
    for workers in (1, 2):
        options = {"direct": True, "workers": workers, "only": ["exposure", "funding"], "overrides": changes}
        tenorcube.run(run, tmp_path / str(workers), **options)
    assert table_bytes(tmp_path / "1") == table_bytes(tmp_path / "2") != {}
    assert not list((tmp_path / "2" / "store").glob("scratch/*"))
