"""The checks that every stored scenario set gets, without being asked."""

from importlib import import_module

from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import Job


def prepare(scenarios: ScenarioSet, inputs: Inputs) -> Job:
    """A model without interest rates has its checks in the module of its name in this package."""
    has_rates = any(variable.name == "numeraire" for variable in scenarios.model.variables)
    module = "rates" if has_rates else scenarios.settings.model
    job: Job = import_module(f"{__name__}.{module}").prepare(scenarios, inputs)
    return job
