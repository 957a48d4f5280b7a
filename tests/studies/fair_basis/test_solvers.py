from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from tenorcube.kernels import credit_pde
from tenorcube.models.cir import Cir
from tenorcube.schemas.errors import RunError
from tenorcube.schemas.studies.fair_basis import Cs01AddOn, FixedCapital, FixedExposure, LossExposure
from tenorcube.studies.fair_basis import closed_form, funded, grids, hedge, risk_neutral
from tenorcube.studies.fair_basis.capital import basel_capital
from tenorcube.studies.fair_basis.terms import Bond, Costs

IG = Bond("ig", 10.0, 0.02, 0.032, 0.4, 0.012, Cir(0.02, 0.02, 0.5, 0.1))
UPFRONT = replace(IG, cds_premium=0.0)
"""Its coupon is above r plus the premium, so it loses on default."""
NOT_FELLER = replace(UPFRONT, intensity=Cir(0.02, 0.03, 0.1, 0.3))
FULL = Costs(0.1, 0.0015, 0.014, 0.08, 20, None, LossExposure(mode="variable_exposure"))
LINEAR = replace(FULL, given_overdraft_spread=0.0, capital=FixedCapital(mode="fixed", amount=0.016))
MODES = [
    LINEAR.capital,
    FixedExposure(mode="fixed_exposure", amount=0.05),
    FULL.capital,
    LossExposure(mode="risk_neutral_loss"),
    Cs01AddOn(mode="cs01"),
]
TOLERANCE = 5e-6


def by_quadrature(bond, spread=0.0):
    """The bond, the CDS and the annuity by equations 11 and 13, with the density of default by a difference."""
    rate, survival = bond.rate + spread, bond.intensity.survival

    def discounted(function):
        return quad(lambda t: np.exp(-rate * t) * function(t), 0, bond.maturity, epsabs=1e-11)[0]

    annuity, default = discounted(survival), discounted(lambda t: (survival(t - 1e-4) - survival(t + 1e-4)) / 2e-4)
    price = np.exp(-rate * bond.maturity) * survival(bond.maturity) + bond.coupon * annuity + bond.recovery * default
    return np.array([price, (1 - bond.recovery) * default - bond.cds_premium * annuity, annuity])


def from_start(bond, shift):
    return replace(bond, intensity=replace(bond.intensity, start=bond.intensity.start + shift))


def xva_on(bond, costs, size):
    surface = funded.on_grid(bond, costs, size)
    return surface.today(surface.xva)


def test_the_implicit_step_is_a_linear_solve():
    operator, known = np.random.default_rng(1).normal(size=(9, 3)), np.arange(9.0)
    dense, out = np.zeros((9, 9)), np.empty(9)
    for row, first in enumerate([0, *range(7), 6]):
        dense[row, first : first + 3] = operator[row]
    credit_pde.implicit_step(operator, 0.1, known, out, np.empty(9))
    np.testing.assert_allclose(out, np.linalg.solve(np.eye(9) - 0.1 * dense, known), atol=1e-13)


@pytest.mark.parametrize("bond", [IG, NOT_FELLER, replace(IG, rate=-0.0039, intensity=Cir(0.0, 0.3, 2.0, 0.0))])
def test_values_deltas_and_gammas_are_those_of_the_expectations(bond):
    found = risk_neutral.solve(bond)
    down, level, up = (by_quadrature(from_start(bond, shift)) for shift in (-1e-3, 0, 1e-3))
    for greeks, low, middle, high in zip((found.bond, found.cds, found.annuity), down, level, up, strict=True):
        assert greeks.value == pytest.approx(middle, rel=1e-7, abs=1e-7)
        assert greeks.delta == pytest.approx((high - low) / 2e-3, rel=1e-4)
        assert greeks.gamma == pytest.approx((high - 2 * middle + low) / 1e-6, rel=1e-4)


@pytest.mark.parametrize("bond", [UPFRONT, NOT_FELLER])
def test_a_zero_coupon_bond_and_a_zero_premium_cds_are_par_as_in_table_1(bond):
    found = risk_neutral.solve(replace(bond, rate=0.0, coupon=0.0))
    sums = found.bond.value + found.cds.value, found.bond.delta + found.cds.delta, found.bond.gamma + found.cds.gamma
    assert sums == pytest.approx((1, 0, 0), abs=1e-7)
    assert found.bond.delta < -0.5


@pytest.mark.parametrize("bond", [IG, NOT_FELLER])
def test_the_risk_neutral_solver_is_of_second_order(bond):
    errors = np.array([risk_neutral.on_grid(bond, size)[0, 0] for size in (64, 128, 256)]) - by_quadrature(bond)[0]
    np.testing.assert_allclose(np.log2(errors[:-1] / errors[1:]), 2, atol=0.1)


@pytest.mark.parametrize(("bond", "costs"), [(IG, LINEAR), (IG, FULL), (UPFRONT, FULL), (NOT_FELLER, FULL)])
def test_the_funded_solver_is_of_second_order_and_doubling_its_grid_moves_under_a_tenth_of_a_bp(bond, costs):
    moves = np.abs(np.diff([xva_on(bond, costs, size) for size in (16, 32, 64, 128)])) / closed_form.values(bond)[2]
    # Basel's floors and caps are kinks that fall between nodes, and scatter the order of a single doubling.
    assert np.log2(moves[0] / moves[2]) / 2 == pytest.approx(2, abs=0.2)
    assert moves.max() < 1e-5


@pytest.mark.parametrize("bond", [IG, NOT_FELLER])
def test_with_fixed_capital_and_no_overdraft_spread_the_price_has_a_closed_form(bond):
    found, neutral = funded.solve(bond, LINEAR, TOLERANCE), by_quadrature(bond)[0]
    price, _, annuity = by_quadrature(bond, LINEAR.financing_spread)
    assert (found.fva, found.xva - found.fva) == pytest.approx((neutral - price, 0.08 * 0.016 * annuity), abs=2e-6)


@pytest.mark.parametrize("capital", MODES)
def test_without_costs_the_xva_is_zero(capital):
    assert funded.solve(NOT_FELLER, Costs(0.1, 0.0, 0.0, 0.0, 20, None, capital), TOLERANCE).xva == 0


@pytest.mark.parametrize(
    ("bond", "dearer"),
    [
        *((UPFRONT, {key: value}) for key, value in (("haircut", 0.2), ("repo_spread", 0.002), ("financial", True))),
        *((bond, {key: 0.1}) for bond in (IG, UPFRONT) for key in ("unsecured_spread", "capital_spread")),
        (IG, {"leverage": 5}),
        (IG, {"given_overdraft_spread": 0.05}),
    ],
)
def test_the_basis_rises_with_each_cost(bond, dearer):
    assert xva_on(bond, replace(FULL, **dearer), 32) > xva_on(bond, FULL, 32) + 1e-8


@pytest.mark.parametrize("bond", [UPFRONT, NOT_FELLER])
def test_the_loss_on_default_is_that_of_the_hedge_which_cancels_a_bump(bond):
    def at(shift):
        neutral = by_quadrature(bumped := from_start(bond, shift))
        return np.array([neutral[0] - xva_on(bumped, FULL, 64), neutral[1]])

    (price, cds), moves, surface = at(0), at(1e-3) - at(-1e-3), funded.on_grid(bond, FULL, 64)
    loss = price - 0.4 - moves[0] / moves[1] * (cds - 0.6)
    assert surface.today(surface.losses[-1]) == pytest.approx(loss, abs=2e-5)
    assert surface.capital == pytest.approx(loss * basel_capital(1 - bond.intensity.survival(1.0), 1, 5), rel=2e-3)


def test_the_loss_on_default_falls_with_the_intensity_and_rises_with_the_coupon_as_in_figure_2():
    values = closed_form.legs(IG.intensity, 0.0, grids.lives(10.0, 32), np.linspace(0, 0.5, 11))
    bonds = (replace(UPFRONT, rate=0.0, recovery=0.0, coupon=coupon) for coupon in (0.02, 0.05))
    low, high = (hedge.risk_neutral_loss(bond, values)[-1] for bond in bonds)
    assert (np.diff(high) < 0).all()
    assert ((low > 0) & (low < high)).all()


@pytest.mark.slow
def test_the_papers_own_form_of_equation_16_by_the_method_of_lines_gives_the_same_xva(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    gap = import_module("fair_basis").by_scipy(UPFRONT, FULL) - funded.solve(UPFRONT, FULL, TOLERANCE).xva
    assert abs(gap) / by_quadrature(UPFRONT)[2] < 1e-6


def test_a_deterministic_intensity_follows_equation_18_and_leaves_no_loss():
    bond = replace(UPFRONT, intensity=Cir(0.01, 0.06, 0.3, 0.0))

    def slope(t, price):
        intensity = 0.06 - 0.05 * np.exp(-0.3 * t)
        pd = -np.expm1(-0.06 - (intensity - 0.06) * -np.expm1(-0.3) / 0.3)
        capital = 0.05 * basel_capital(pd, 0.6, np.clip(10 - t, 1, 5))
        return (0.02 + FULL.financing_spread) * price - 0.032 - intensity * (0.4 - price) + 0.08 * capital

    price = solve_ivp(slope, (10, 0), [1.0], rtol=1e-10, atol=1e-12).y[0, -1]
    found = funded.solve(bond, replace(FULL, capital=MODES[1]), TOLERANCE)
    assert by_quadrature(bond)[0] - found.xva == pytest.approx(price, abs=5e-6)
    assert not found.surface.losses.any()
    on_loss = funded.solve(bond, FULL, TOLERANCE)
    assert on_loss.xva == on_loss.fva


def test_a_balance_that_stays_negative_pays_the_overdraft_spread_as_it_grows():
    surface = funded.on_grid(replace(IG, intensity=Cir(0.02, 0.02, 0.5, 0.0)), FULL, 64)
    extra = surface.at_start(surface.xva) - surface.today(surface.xva)
    annuity = -np.expm1(-10 * (0.02 + FULL.financing_spread)) / (0.02 + FULL.financing_spread)
    np.testing.assert_allclose(extra, np.maximum(-surface.balances, 0) * 0.0173 * annuity, rtol=1e-4, atol=1e-12)


def test_equation_22_is_exact_under_risk_free_financing():
    costs, (price, cds, annuity) = replace(LINEAR, haircut=0.0, repo_spread=0.0), by_quadrature(UPFRONT)
    package = price - funded.solve(UPFRONT, costs, TOLERANCE).xva + cds - 1
    assert package == pytest.approx(closed_form.carry_value(UPFRONT, annuity, costs, 0.016), abs=1e-6)


def test_at_equation_23s_basis_a_bond_at_par_breaks_even():
    basis = closed_form.break_even_basis(LINEAR, 0.016)
    bond = replace(IG, coupon=0.02 + 0.012 + basis, intensity=Cir(0.02, 0.02, 0.5, 0.0))
    assert basis == pytest.approx(0.9 * 0.0015 + 0.1 * 0.014 + 0.08 * 0.016)
    assert by_quadrature(bond)[0] - funded.solve(bond, LINEAR, TOLERANCE).xva == pytest.approx(1, abs=2e-6)


def test_basel_risk_weights_are_the_published_ones():
    weights = 12.5 * basel_capital([0.0003, 0.001, 0.01, 0.03], 0.45, 2.5)
    np.testing.assert_allclose(weights, [0.1444, 0.2965, 0.9232, 1.2844], atol=5e-5)
    assert 12.5 * basel_capital(0.01, 0.4, 2.5) == pytest.approx(0.8206, abs=5e-5)


def test_the_proxies_hold_basel_capital_on_the_risk_neutral_loss_and_on_the_cs01():
    down, (price, cds, annuity), up = (by_quadrature(from_start(UPFRONT, shift)) for shift in (-1e-4, 0, 1e-4))
    moves, ratio = up - down, basel_capital(1 - IG.intensity.survival(1.0), 1, 5)
    loss = price - 0.4 - moves[0] / moves[1] * (cds - 0.6)
    cs01 = (moves[0] + moves[1]) / (up[1] / up[2] - down[1] / down[2])
    found = [funded.on_grid(UPFRONT, replace(FULL, capital=mode), 32).capital for mode in MODES[3:]]
    assert found == pytest.approx([ratio * loss, ratio * abs(cs01) * annuity * 0.01], rel=1e-3)


def test_a_long_bond_is_stable_where_a_step_carries_the_balance_over_many_nodes():
    bond = Bond("long", 30.0, 0.02, 0.0, 0.0, 0.01, Cir(0.0055, 0.004, 0.5, 0.2))
    costs = replace(FULL, haircut=0.2, repo_spread=0.01, unsecured_spread=0.033)
    assert xva_on(bond, costs, 128) == pytest.approx(xva_on(bond, costs, 32), rel=1e-3)


def test_a_bond_that_does_not_settle_on_the_coarsest_grid_is_solved_on_finer_ones():
    bond = Bond("long", 30.0, 0.05, 0.0, 0.6, 0.05, Cir(0.002, 0.002, 0.3, 0.02))
    costs = replace(FULL, haircut=0.0, repo_spread=0.002, unsecured_spread=0.03, capital_spread=0.15, leverage=5)
    with pytest.raises(RunError, match="do not settle"):
        funded.on_grid(bond, costs, 32)
    gap = funded.solve(bond, costs, TOLERANCE).xva - xva_on(bond, costs, 256)
    assert abs(gap) < TOLERANCE * by_quadrature(bond)[2]


def test_random_bonds_converge_and_capital_never_pays():
    random = np.random.default_rng(8)
    for number in range(10):
        intensity = Cir(*np.exp(random.uniform(-6, -1, 2)), random.uniform(0, 2), random.uniform(0.02, 0.5))
        bond = Bond("any", random.uniform(0.1, 30), *random.uniform(0, [0.08, 0.1, 0.6, 0.05]), intensity)
        costs = Costs(*random.uniform(0, [0.5, 0.01, 0.03, 0.15]), 20, None, MODES[number % 5])
        assert risk_neutral.solve(bond).bond.value == pytest.approx(by_quadrature(bond)[0], abs=2e-7)
        found = funded.solve(bond, costs, TOLERANCE)
        assert 0 < found.fva < found.xva + 1e-6


def test_a_solver_that_does_not_converge_gives_no_number(monkeypatch):
    monkeypatch.setattr(risk_neutral, "_SIZES", (12,))
    with pytest.raises(RunError, match="risk-neutral solver did not converge"):
        risk_neutral.solve(NOT_FELLER)
    with pytest.raises(RunError, match="still moved by"):
        funded.solve(IG, LINEAR, 1e-13)
    with pytest.raises(RunError, match="do not settle"):
        funded.solve(IG, replace(FULL, given_overdraft_spread=1e200), TOLERANCE)
