from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import solve_ivp
from scipy.stats import ncx2

import tenorcube
from support import FLAT, findings, mean_and_error, over_paths, scenario_set, write_book
from tenorcube.models.cir import Cir, CirModel

CIR = {"model": "cir", "paths": 16_384, "seed": 1, "horizon": "5Y", "step": "1Y"}
CIR |= {"start": "2%", "level": "3%", "speed": 0.5, "volatility": 0.1}
NOT_FELLER = CIR | {"speed": 0.2, "volatility": 0.4}


def test_survival_is_the_reference_value_and_quantlibs():
    assert Cir(0.02, 0.02, 0.5, 0.1).survival(10.0) == pytest.approx(0.8209737, abs=5e-8)
    twin = ql.CoxIngersollRoss(0.01, 0.04, 0.3, 0.12)
    assert Cir(0.01, 0.04, 0.3, 0.12).survival(7.0) == pytest.approx(twin.discountBond(0, 7, 0.01), rel=1e-12)


@pytest.mark.parametrize(("speed", "volatility"), [(0, 0), (0.5, 0), (0, 0.3), (1e-9, 1e-9), (0.5, 1e-7), (20, 2)])
def test_survival_solves_riccatis_equations_where_the_textbook_form_loses_its_digits(speed, volatility):
    def slopes(_, y):
        return -speed * 0.05 * y[1], 1 - speed * y[1] - (volatility * y[1]) ** 2 / 2

    intercept, slope = solve_ivp(slopes, (0, 10), [0, 0], rtol=1e-11, atol=1e-13).y[:, -1]
    assert Cir(0.02, 0.05, speed, volatility).survival(10.0) == pytest.approx(np.exp(intercept - 0.02 * slope), 1e-9)


@pytest.mark.parametrize("settings", [CIR, NOT_FELLER])
def test_paths_have_the_noncentral_chi_square_law_and_the_closed_forms_survival(settings):
    _, scenarios = scenario_set({}, settings)
    process = scenarios.model.process
    intensity, survival = over_paths(scenarios, lambda block: np.array([block.paths.intensity, block.paths.survival]))
    assert intensity.min() >= 0
    assert (np.diff(survival, axis=0) <= 0).all()
    mean, error = mean_and_error(survival[1:])
    assert (abs(mean - process.survival(scenarios.grid.times[1:])) < 4 * error).all()
    scale = process.volatility**2 * -np.expm1(-5 * process.speed) / (4 * process.speed)
    degrees = 4 * process.speed * process.level / process.volatility**2
    law = ncx2(degrees, process.start * np.exp(-5 * process.speed) / scale, scale=scale)
    assert (process.mean(5.0), process.variance(5.0)) == pytest.approx((law.mean(), law.var()))
    for level in (0.7, 0.9, 0.99):
        share, error = mean_and_error(intensity[-1] < law.ppf(level))
        assert abs(share - level) < 4 * error


@pytest.mark.parametrize(
    "changes", [{}, NOT_FELLER, {"volatility": 0}, {"start": 0, "level": 0}, {"sampling": "sobol"}, {"paths": 16}]
)
def test_sound_paths_pass_their_validation(changes):
    found = findings({"scenarios": {"issuer": CIR | {"paths": 2048} | changes}})["validation.issuer"]
    assert not found.warnings
    assert found.tables["means"].errors.abs().max() < 4


def test_paths_of_another_model_fail_their_validation(monkeypatch):
    simulate = CirModel.simulate

    def wrongly(model, normals):
        return simulate(replace(model, process=replace(model.process, level=0.032)), normals)

    monkeypatch.setattr(CirModel, "simulate", wrongly)
    assert "do not match" in findings({"scenarios": {"issuer": CIR}})["validation.issuer"].warnings[0]


def test_trades_are_not_valued_on_an_intensity(tmp_path):
    run = FLAT | {"portfolio": write_book(tmp_path, {}), "scenarios": {"issuer": CIR}}
    with pytest.raises(tenorcube.InputError, match="cir set, which has no interest rates"):
        findings(run | {"studies": {"exposure": {"type": "exposure", "scenarios": "issuer"}}})
