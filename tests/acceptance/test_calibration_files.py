"""Calibration on real markets, judged from the stored cube, and what Sobol sampling gains on an exposure profile."""

from datetime import date

import numpy as np
import pytest
from scipy.special import erf

import tenorcube
from support import command, findings, reference
from tenorcube.flows.plan import make_plan
from tenorcube.kernels.sobol import SCRAMBLES
from tenorcube.schemas.loading import load_run
from tenorcube.schemas.units import Period


def usd(**changes):
    markets = reference("data/markets")
    vols = {"file": str(markets / "usd-black-vols-pct-2016-02-05.csv"), "quote": "black", "unit": "%"}
    lmm = {"model": "lmm", "paths": 16_384, "seed": 1, "horizon": "30Y", "step": "6M", "volatility": "flexible"}
    return {
        "as_of": date(2016, 2, 5),
        "currency": "USD",
        "histories": {"libor": {"files": [str(markets / "usd-swaps-2016-02-05.csv")], "kind": "swap"}},
        "market": {"curve": "libor", "swaption_vols": vols},
        "scenarios": {"lmm": lmm | {"sampling": "sobol"} | changes},
    }


def premium_on_cube(cube, market, expiry, tenor, fixed_every):
    """An at-the-money payer's price over its annuity, and its error, from the half-yearly forwards alone."""
    times = expiry + np.arange(round(2 * tenor) + 1) / 2
    today = market.discount.discount(times)
    spread = np.exp(np.diff(np.log(today / market.projection.discount(times))))

    def legs(bonds):
        annuity = fixed_every / 2 * bonds[..., fixed_every::fixed_every].sum(axis=-1)
        return bonds[..., :-1] @ spread - bonds[..., 1:].sum(axis=-1), annuity

    forwards = cube.forward.sel(time=expiry, start=times[:-1]).transpose("path", "start").to_numpy().astype(float)
    floating, annuity = legs(np.insert(np.cumprod(1 / (1 + forwards / 2), axis=1), 0, 1.0, axis=1))
    strike = np.divide(*legs(today))
    payoffs = np.maximum(floating - strike * annuity, 0) / cube.numeraire.sel(time=expiry).to_numpy()
    scrambles = payoffs.reshape(-1, SCRAMBLES).mean(axis=0) / legs(today)[1]
    return scrambles.mean(), scrambles.std(ddof=1) / np.sqrt(SCRAMBLES)


@pytest.mark.slow
@pytest.mark.parametrize(("currency", "count"), [("EUR", 88), ("USD", 115)])
def test_the_model_fits_the_quotes_and_the_stored_paths_price_them(tmp_path, currency, count):
    source = reference("acceptance/eur-calibration.toml") if currency == "EUR" else usd()
    results, market = tenorcube.run(source, tmp_path, direct=True, workers=1), make_plan(load_run(source)).market
    tables, cube = results.validation["lmm"], results.scenarios["lmm"].load()
    quotes = tables["quotes"][tables["quotes"].expiry.str.endswith("Y")]
    assert len(quotes) == count
    assert np.sqrt(np.mean((quotes.model / quotes.market - 1) ** 2)) < 0.02
    assert tables["martingales"].passed.all()
    for quote in quotes.itertuples():
        expiry, tenor = Period.parse(quote.expiry).years, Period.parse(quote.tenor).years
        deviation = quote.model * np.sqrt(expiry)
        calibrated = deviation / np.sqrt(2 * np.pi) if currency == "EUR" else quote.forward * erf(deviation / 8**0.5)
        premium, error = premium_on_cube(cube, market, expiry, tenor, fixed_every=2 if currency == "EUR" else 1)
        assert abs(premium - calibrated) < 4 * error + 0.01 * calibrated


@pytest.mark.slow
def test_the_papers_undisplaced_model_stays_finite_for_thirty_years_and_says_how_many_paths_explode(tmp_path):
    run = usd(displacement=0, volatility="constant", step="3M", sampling="pseudo", paths=4096)
    run |= {"portfolio": str(reference("acceptance/peer-book.csv"))}
    run |= {"studies": {"exposure": {"type": "exposure", "scenarios": "lmm"}}}
    results = tenorcube.run(run, tmp_path, direct=True, workers=1)
    cube, tables = results.scenarios["lmm"], results.validation["lmm"]
    assert (np.isfinite(cube.forward) == (cube.start >= cube.time)).all()
    assert np.isfinite(cube.numeraire).all()
    for table in (*tables.values(), *results.studies["exposure"].values()):
        assert np.isfinite(table.select_dtypes("floating")).all(axis=None)
    assert tables["martingales"].passed.all()
    exploded = int((cube.forward > 1).any(["time", "start"]).sum())
    assert exploded > 0
    assert f"{exploded:,} of 4,096 paths have a forward rate above 100%" in (tmp_path / "report.html").read_text()


def test_six_quotes_settle_the_papers_constant_volatilities_for_twenty_years():
    changes = {"studies": {}, "scenarios.lmm.paths": 512}
    tables = findings(reference("acceptance/income.toml"), changes)["validation.lmm"].tables
    assert tables["quotes"].relative_error.abs().max() < 0.01
    volatility = tables["volatilities"].set_index("time").by_start
    # A normal volatility of 0.7% to 1.2%, over forwards that are displaced to between 6% and 8%.
    assert volatility.between(0.09, 0.17).all()
    assert np.ptp(volatility[15.0:]) < 0.001


@pytest.mark.slow
def test_sobol_paths_cut_the_error_of_an_exposure_profile_more_than_threefold():
    """Against the exact figures in the run file's comment."""
    exact = np.array([[316_896, 209_729], [681_261, 536_496], [433_579, 289_912], [228_500, 204_167]])
    errors = {}
    for sampling in ("pseudo", "sobol"):
        gaps = []
        for seed in range(16):
            changes = {"scenarios.rates.sampling": sampling, "scenarios.rates.seed": seed}
            profile = findings(reference("acceptance/exposure.toml"), changes)["exposure"].tables["profile"]
            gaps.append(profile.set_index("time").loc[[1, 5, 10, 20], ["discounted_epe", "discounted_ene"]] - exact)
        errors[sampling] = np.sqrt(np.mean(np.square(gaps)))
    assert errors["pseudo"] > 3 * errors["sobol"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("scenarios.lmm.displacement=0.001", "Raise the displacement above 0.3"),
        ('market.swaption_vols.quote="black"', "cannot be a black volatility. Check quote and unit"),
        ('scenarios.lmm.max_fit_error="0.1%"', "the calibration does not converge"),
    ],
)
def test_a_calibration_that_cannot_be_had_is_bad_input(change, message):
    done = command("check", reference("acceptance/eur-calibration.toml"), "--set", change)
    assert (done.returncode, message in done.stderr) == (2, True)
