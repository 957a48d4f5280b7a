"""roll.toml, and the figures on Libor that docs/studies/roll.md quotes."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from support import findings, reference

MARKETS = ["gbp", "eur", "jpy", "usd"]
ADDITIONS = ["reoptimised", "kalman", "walk_forward", "mean_es"]


def out_of_sample(found, table):
    return pd.concat(own.tables[table] for own in found.values()).query("sample == 'out_of_sample'")


def test_table_2_is_within_its_tolerance_of_the_independent_figures():
    summary = out_of_sample(findings(reference("acceptance/roll.toml")), "summary").set_index("market").loc[MARKETS]
    np.testing.assert_allclose(summary.q_minus_ewma * 1e4, [20.6, 24.8, 11.7, 25.2], atol=1.5)
    np.testing.assert_allclose(summary.ewma_minus_perfect * 1e4, [13.4, 14.6, 3.5, 17.7], atol=1.5)
    assert (summary.t_stat > 5 * summary.t_stat_hac).all() and (summary.t_stat_hac > 2).all()


def on_libor(**settings):
    histories = {
        name: {
            "files": [str(reference(f"data/libor/{name.upper()}*.txt"))],
            "kind": "deposit",
            "currency": name.upper(),
        }
        for name in MARKETS
    }
    return findings({"histories": histories, "studies": {"roll": {"type": "roll", "histories": MARKETS, **settings}}})


@pytest.mark.slow
def test_the_t_statistics_to_2012_are_the_independent_ones():
    changes = dict.fromkeys(["studies.paper.end", "studies.paper_eur.end"], date(2012, 12, 31))
    summary = out_of_sample(findings(reference("acceptance/roll.toml"), changes), "summary")
    assert summary.t_stat.round().between(15, 18).all() and summary.t_stat_hac.round(1).between(2.5, 2.8).all()


# In bp over plain EWMA: the additions, then the calibrated EWMA. These keep the documentation true, and no more.
DOCUMENTED = [
    (
        {"start": date(1995, 1, 1), "end": date(2011, 12, 31)},
        [
            [0.47, 1.87, 0.67, 1.06],
            [0.96, -1.18, -0.06, 1.33],
            [-0.27, 0.19, 0.05, -0.34],
            [-1.93, -1.76, -0.91, -0.62],
            [-2.23, 0.43, 0.08, -3.74],
        ],
    ),
    (
        {"start": date(2000, 1, 1), "calibration": "12Y", "end": date(2015, 12, 31)},
        [
            [0.41, 0.07, 0.11, 0.01],
            [0.00, -0.19, 0.01, 0.00],
            [0.00, -0.34, 0.01, -0.13],
            [-0.03, -0.14, -0.01, -0.07],
            [0.00, -0.34, 0.01, -0.13],
        ],
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize(("period", "documented"), DOCUMENTED)
def test_the_additions_fare_on_libor_as_documented_and_within_their_bounds(period, documented):
    found = on_libor(**period)
    plain, calibrated = (
        out_of_sample(own, "strategies").pivot(index="strategy", columns="market", values="cost")[MARKETS]
        for own in (found, on_libor(**period, ewma="calibrate", additions=[]))
    )
    savings = plain.loc["ewma"].to_numpy() - np.vstack([plain.loc[ADDITIONS], calibrated.loc["ewma"]])
    np.testing.assert_allclose(savings * 1e4, documented, atol=0.005)
    costs = found["roll"].tables["costs"].pivot(index=["market", "date"], columns="strategy", values="cost")
    assert (costs.drop(columns=["reoptimised", "perfect_reoptimised"]).min(axis=1) == costs.perfect).all()
    assert (costs.min(axis=1) == costs.perfect_reoptimised).all()
