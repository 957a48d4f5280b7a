"""What the stored paths show: the solvers against Monte Carlo, and the VaR of the hedging error."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from tenorcube.models.cir import Cir, CirModel
from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.models.tails import var_and_es
from tenorcube.models.tidy import tidy
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.wording import listed
from tenorcube.studies.fair_basis.along_paths import FIGURES
from tenorcube.studies.fair_basis.positions import Position
from tenorcube.studies.fair_basis.valuation import Valued
from tenorcube.studies.jobs import Totals
from tenorcube.studies.sections import Section

_ERRORS, _ALLOWANCE = 4.0, 1e-5
"""The two methods agree if they are within so many standard errors, and a running spread for the set's step."""
_FEWEST_IN_TAIL = 10


def intensity_of(scenarios: ScenarioSet) -> Cir:
    if not isinstance(scenarios.model, CirModel):
        cause = (
            f'"{scenarios.name}" is a {scenarios.settings.model} set, but a cir set of default intensities is needed.'
        )
        raise SettingError("scenarios", cause)
    return scenarios.model.process


def simulated_names(scenarios: ScenarioSet, positions: Sequence[Position]) -> set[str]:
    """The bonds whose issuer has the set's intensity."""
    process = intensity_of(scenarios)
    on_set = [position for position in positions if not position.issuer.quotes and position.bond().intensity == process]
    if not on_set:
        raise SettingError("scenarios", f'no bond has the intensity of "{scenarios.name}": each row gives its own.')
    if (longest := max(position.maturity for position in on_set)) > scenarios.grid.horizon + SAME_TIME:
        cause = f'a bond lasts {longest:.2f} years, longer than the set "{scenarios.name}". Lengthen its horizon.'
        raise SettingError("scenarios", cause)
    return {position.name for position in on_set}


def simulation_section(bonds: Sequence[Valued], is_alone: bool, confidence: float, totals: Totals) -> Section:
    names, simulated = [valued.bond.name for valued in bonds], totals.sums["figures"]
    solved = np.array([[v.risk_neutral.bond.value, v.risk_neutral.cds.value, v.funded_price, v.xva] for v in bonds])
    gaps, annuities = np.abs(simulated.value - solved), np.array([[valued.annuity] for valued in bonds])
    apart = (gaps > _ERRORS * simulated.error + _ALLOWANCE * annuities).any(axis=1)
    tail = totals.tails["hedging_error"][confidence]
    risk = {
        "confidence": confidence,
        **var_and_es(tail, tail),
        "mean": totals.sums["hedging_error"],
        "capital": [valued.capital for valued in bonds],
    }
    warnings = []
    if titles := [valued.position.title for valued in compress(bonds, apart)]:
        warnings.append(
            f"Monte Carlo and the solver disagree for {listed(titles)}. Shorten the set's "
            "step or add paths; if they still do, do not rely on these prices."
        )
    if totals.paths * (1 - confidence) < _FEWEST_IN_TAIL - 1e-6:
        warnings.append(f"Fewer than {_FEWEST_IN_TAIL} paths lie beyond the hedging error's VaR. Add paths.")
    label, var = f"{confidence * 100:g}% VaR of the hedging error", float(tail.quantile[0])
    answer = f"Over its life, the {label} is {show(var, 'percent')} of the notional."
    headline = Headline("hedging_error_var", label, var, "percent", float(tail.quantile_error[0]))
    return Section(
        answer=answer if is_alone else "",
        method=f"The solution is followed along {totals.paths:,} stored paths of the intensity, each with a default "
        "time. That gives the prices again, and the hedging error: the discounted loss on default, less what the "
        "trade has earned for bearing it. Its VaR is of the bond alone, while Basel's formula assumes a large book.",
        tables={
            "hedging_error": tidy({"bond": names}, risk),
            "monte_carlo": tidy({"bond": names, "figure": FIGURES}, {"solver": solved, "simulated": simulated}),
        },
        headlines=[headline] if is_alone else [],
        warnings=warnings,
        scales=dict.fromkeys(["confidence", "var", "es", "mean", "solver", "simulated"], "percent"),
    )
