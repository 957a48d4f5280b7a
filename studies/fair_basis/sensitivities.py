"""One bond under other assumptions: the paper's Figures 2 to 4."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tenorcube.models.tidy import tidy
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.errors import RunError
from tenorcube.schemas.studies.fair_basis import Capital, Cs01AddOn, FixedCapital, FixedExposure, LossExposure
from tenorcube.studies.fair_basis import closed_form, funded, grids, hedge
from tenorcube.studies.fair_basis.terms import Bond, Costs
from tenorcube.studies.fair_basis.valuation import Valued
from tenorcube.studies.sections import Section

_MODES: tuple[Capital, ...] = (
    FixedCapital(mode="fixed", amount=0.016),
    FixedExposure(mode="fixed_exposure", amount=0.05),
    LossExposure(mode="variable_exposure"),
    LossExposure(mode="risk_neutral_loss"),
    Cs01AddOn(mode="cs01"),
)
"""The first three are those of the paper's Figure 3, with its amounts."""
_BALANCES = np.array([-200, -150, -100, -50, -20, -10, -5, 0, 5, 10, 20, 50, 100, 150, 200]) / 1000
_BASIS = Axis("Fair basis", "bp")


@dataclass(frozen=True)
class Case:
    label: str
    is_capital_mode: bool
    """If not, it varies the unsecured spread."""
    costs: Costs


@dataclass(frozen=True)
class Outcome:
    xva: float
    fva: float
    capital: float
    by_balance: Floats
    """The xva at each of `_BALANCES`."""
    losses: Floats
    """At each of `_intensities`."""


def cases(costs: Costs) -> list[Case]:
    modes = [costs.capital if mode.mode == costs.capital.mode else mode for mode in _MODES]
    spreads = np.round(np.linspace(0.0, max(0.03, 1.5 * costs.unsecured_spread), 5), 6).tolist()
    return [
        *(Case(_label(mode), True, replace(costs, capital=mode)) for mode in modes),
        *(Case(f"an unsecured spread of {s:.2%}", False, replace(costs, unsecured_spread=s)) for s in spreads),
    ]


def _label(capital: Capital) -> str:
    match capital.mode:
        case "fixed":
            return f"Fixed capital of {capital.amount * 100:g}%"
        case "fixed_exposure":
            return f"Fixed exposure of {capital.amount * 100:g}%"
        case "variable_exposure":
            return "Variable exposure"
        case "risk_neutral_loss":
            return "Risk-neutral loss"
        case "cs01":
            return "CS01 add-on"


def _intensities(bond: Bond) -> Floats:
    return np.linspace(0.0, max(grids.high_intensity(bond.intensity, bond.maturity, 3.0), 2 * bond.intensity.start), 21)


def outcome(bond: Bond, tolerance: float, case: Case) -> Outcome | None:
    """None if the solver does not converge: a case that nobody asked for is no reason to fail the study."""
    try:
        found = funded.solve(bond, case.costs, tolerance)
    except RunError:
        return None
    surface = found.surface
    by_balance = np.interp(_BALANCES, surface.balances, surface.at_start(surface.xva))
    losses = np.interp(_intensities(bond), surface.intensities, surface.losses[-1, len(surface.balances) // 2])
    return Outcome(found.xva, found.fva, surface.capital, by_balance, losses)


def sensitivities_section(lead: Valued, is_alone: bool, outcomes: Sequence[Outcome | None]) -> Section:
    tried = list(zip(cases(lead.position.costs), outcomes, strict=True))
    solved = [(case, found) for case, found in tried if found]
    modes = [(case, found) for case, found in solved if case.is_capital_mode]
    spreads = [(case, found) for case, found in solved if not case.is_capital_mode]
    own = next(found for case, found in modes if case.costs == lead.position.costs)

    def table(key: str, values: Sequence[object], rows: Sequence[tuple[Case, Outcome]]) -> pd.DataFrame:
        total, funding = (
            np.array([getattr(found, name) for _, found in rows]) / lead.annuity for name in ("xva", "fva")
        )
        columns = {"fair_basis": total, "funding_basis": funding, "capital_basis": total - funding}
        return tidy(
            {"bond": [lead.bond.name], key: values}, columns | {"capital": [found.capital for _, found in rows]}
        )

    names = [case.costs.capital.mode for case, _ in modes]
    by_spread = table("unsecured_spread", [case.costs.unsecured_spread for case, _ in spreads], spreads)
    by_balance, losses = np.array([found.by_balance for _, found in modes]) / lead.annuity, _losses(lead.bond, own)
    lines = [
        Line(case.label, _BALANCES, basis, "solid" if case.costs == lead.position.costs else "dashed")
        for (case, _), basis in zip(modes, by_balance, strict=True)
    ]
    suffix, failed = "" if is_alone else f": {lead.bond.name}", [case.label for case, found in tried if not found]
    return Section(
        tables={
            "by_capital": table("mode", names, modes),
            "by_balance": tidy(
                {"bond": [lead.bond.name], "mode": names, "balance": _BALANCES}, {"fair_basis": by_balance}
            ),
            "by_unsecured_spread": by_spread,
            "by_intensity": losses,
        },
        charts=[
            _spread_chart(by_spread, suffix),
            Chart(
                f"Fair basis by funding balance and capital{suffix}",
                Axis("Funding balance, as a share of the notional", "percent"),
                _BASIS,
                lines,
                "As the paper's Figure 3. A new trade starts at zero, and pays the overdraft spread below it. The "
                "solid line is this study's capital.",
            ),
            _loss_chart(losses, suffix),
        ],
        warnings=[f"The solver did not converge, so the charts leave out: {'; '.join(failed)}."] if failed else [],
        scales={"unsecured_spread": "bp", **dict.fromkeys(["balance", *losses.columns[1:]], "percent")},
    )


def _losses(bond: Bond, own: Outcome) -> pd.DataFrame:
    intensities, unpaid = _intensities(bond), replace(bond, cds_premium=0.0)
    values = closed_form.legs(bond.intensity, bond.rate, grids.lives(bond.maturity, 32), intensities)
    columns = {
        "funded_loss": own.losses,
        "risk_neutral_loss": hedge.risk_neutral_loss(bond, values)[-1],
        "zero_premium_loss": hedge.risk_neutral_loss(unpaid, values)[-1],
    }
    return tidy({"bond": [bond.name], "intensity": intensities}, columns)


def _spread_chart(rows: pd.DataFrame, suffix: str) -> Chart:
    parts = {"Fair basis": rows.fair_basis, "Funding": rows.funding_basis, "Capital": rows.capital_basis}
    lines = [
        Line(name, rows.unsecured_spread, basis, "dashed" if number else "solid")
        for number, (name, basis) in enumerate(parts.items())
    ]
    title, spread = f"Fair basis by the bank's cost of funds{suffix}", Axis("Unsecured spread", "bp")
    return Chart(title, spread, _BASIS, lines, "As the paper's Figure 4.")


def _loss_chart(rows: pd.DataFrame, suffix: str) -> Chart:
    lines = [
        Line("At the funded price", rows.intensity, rows.funded_loss),
        Line("Risk-neutral", rows.intensity, rows.risk_neutral_loss, "dashed"),
        Line("Risk-neutral, zero-premium CDS", rows.intensity, rows.zero_premium_loss, "dashed"),
    ]
    return Chart(
        f"Loss on default of the hedged bond{suffix}",
        Axis("Default intensity today", "percent"),
        Axis("Loss, as a share of the notional", "percent"),
        lines,
        "As the paper's Figure 2. The hedge cancels moves of the spread, and leaves this jump. A gain is below zero.",
    )
