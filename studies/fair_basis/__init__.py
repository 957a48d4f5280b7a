"""The fair bond-CDS basis of Lou (2019): what funding and capital take off a bond that is hedged with CDS.

The passes are: every bond; one of them under other assumptions; then the stored paths, if there are any.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from tenorcube.readers.records import refuse
from tenorcube.schemas.errors import InputError, RunError
from tenorcube.schemas.results import Findings
from tenorcube.schemas.studies.fair_basis import Settings
from tenorcube.studies.fair_basis import along_paths, regression, sensitivities, simulation
from tenorcube.studies.fair_basis.positions import Positions, read_positions
from tenorcube.studies.fair_basis.prices import prices_section, ranking
from tenorcube.studies.fair_basis.valuation import Valued, value
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import Job, PartsJob, ScenarioJob, Totals
from tenorcube.studies.sections import Section, findings_of


@dataclass(frozen=True)
class _Plan:
    settings: Settings
    positions: Positions
    samples: Sequence[regression.Sample]
    simulated: set[str]
    """The bonds that are followed along the stored paths."""
    seed: int


def prepare(settings: Settings, inputs: Inputs) -> PartsJob:
    scenarios = inputs.scenarios[settings.scenarios] if settings.scenarios else None
    intensity = simulation.intensity_of(scenarios) if scenarios else None
    positions = read_positions(settings, inputs.market, intensity) if settings.has_bonds else Positions()
    plan = _Plan(
        settings,
        positions,
        regression.samples(settings.regression, inputs.market) if settings.regression else [],
        simulation.simulated_names(scenarios, positions.live) if scenarios else set(),
        scenarios.settings.seed if scenarios else 0,
    )
    return PartsJob(positions.live, partial(value, settings.tolerance), partial(_after_bonds, plan))


def _after_bonds(plan: _Plan, results: list[Valued | InputError | RunError]) -> Findings | Job:
    refuse([str(result) for result in results if isinstance(result, InputError)])
    if failures := [str(result) for result in results if isinstance(result, RunError)]:
        # A warning often holds the cause, and a failed study has no findings to show it in.
        raise RunError("\n".join([*failures, *plan.positions.warnings]))
    if not (bonds := [result for result in results if isinstance(result, Valued)]):
        return _findings(plan, [])
    cheapest = ranking(bonds).bond.head(1).tolist()
    lead = next((valued for valued in bonds if valued.bond.name in cheapest), bonds[0])
    work = partial(sensitivities.outcome, lead.bond, plan.settings.tolerance)
    return PartsJob(sensitivities.cases(lead.position.costs), work, partial(_after_cases, plan, bonds, lead))


def _after_cases(
    plan: _Plan, bonds: Sequence[Valued], lead: Valued, outcomes: list[sensitivities.Outcome | None]
) -> Findings | Job:
    settings, is_alone = plan.settings, len(bonds) == 1
    prices, cases = prices_section(bonds), sensitivities.sensitivities_section(lead, is_alone, outcomes)
    if settings.scenarios is None:
        return _findings(plan, [prices, cases])
    on_set = [valued for valued in bonds if valued.bond.name in plan.simulated]

    def combine(totals: Totals) -> Findings:
        return _findings(
            plan, [prices, simulation.simulation_section(on_set, is_alone, settings.confidence, totals), cases]
        )

    work = partial(along_paths.work, on_set, plan.seed)
    return ScenarioJob(settings.scenarios, work, combine, {"hedging_error": [settings.confidence]})


def _findings(plan: _Plan, sections: Sequence[Section]) -> Findings:
    read = Section(warnings=plan.positions.warnings, notes=plan.positions.notes)
    regressed = [regression.regression_section(plan.samples)] if plan.samples else []
    return findings_of("Fair bond-CDS basis", [read, *sections, *regressed])
