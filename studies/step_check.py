"""The step check: a study repeated on its scenario set at half the step, and how far its headlines move."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd
from pydantic import ValidationError

from tenorcube.market.inputs import Market
from tenorcube.models.model import Model
from tenorcube.models.scenario_set import ScenarioSet, build_scenario_set
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.scenarios import RateSettings
from tenorcube.schemas.scenarios.currencies import CurrencySettings
from tenorcube.schemas.scenarios.rate_models import Calibration
from tenorcube.schemas.settings import Table
from tenorcube.schemas.studies import StudySettings
from tenorcube.studies.inputs import Inputs, prepare_study
from tenorcube.studies.jobs import Job, PartsJob

_STANDARD_ERRORS = 3
"""A move of more is taken for the step's doing. Noise gives one in about 370 headlines."""
_SHARE_WITHOUT_ERROR = 1e-3
"""The same limit for a figure that has no standard error, as a share of it."""
_COLUMNS = ["figure", "value", "value_se", "half_step", "half_step_se", "move", "move_se"]


def half_step_name(name: str) -> str:
    """Of a set or a study. No name in a run file has brackets."""
    return f"{name} (half step)"


def half_step_set(scenarios: ScenarioSet, market: Market) -> ScenarioSet:
    """Its seed is the next, so that the errors of the two sets are independent, and add in squares.

    A setting that was calibrated keeps its value, so that the step alone differs.
    """
    settings = scenarios.settings
    given = {key: getattr(settings, key) for key in settings.model_fields_set}
    try:
        halved = settings.model_validate(given | {"step": settings.step.halved(), "seed": (settings.seed + 1) % 2**63})
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise SettingError("step_check", f'"{scenarios.name}" cannot be made at half its step: {cause}.') from None
    fitted = _calibrated(settings, scenarios.model)
    if isinstance(settings, CurrencySettings):
        others = settings.currencies.items()
        fitted["currencies"] = {c: own.model_copy(update=_calibrated(own, scenarios.model.of(c))) for c, own in others}
    return build_scenario_set(half_step_name(scenarios.name), halved.model_copy(update=fitted), market)


def _calibrated(settings: Table, model: Model) -> dict[str, object]:
    return {key: value for key, value in model.parameters.items() if getattr(settings, key, None) == "calibrated"}


def half_step_job(name: str, settings: StudySettings, market: Market, sets: Mapping[str, ScenarioSet]) -> Job:
    """`sets` are at half the step, under the run file's names. So a study that this one names sees them too."""
    job = prepare_study(half_step_name(name), settings, Inputs(market, sets))
    return _redirected({name: own.name for name, own in sets.items()}, job)


def _redirected(names: Mapping[str, str], job: Job) -> Job:
    """The job, and those that follow from it, on the sets that `names` gives in place of theirs."""
    combine = partial(_combined, names, job.combine)
    if isinstance(job, PartsJob):
        return replace(job, combine=combine)
    return replace(job, combine=combine, scenarios=names.get(job.scenarios, job.scenarios))


def _combined(names: Mapping[str, str], combine: Callable[[Any], Findings | Job], results: Any) -> Findings | Job:
    found = combine(results)
    return found if isinstance(found, Findings) else _redirected(names, found)


@dataclass(frozen=True)
class StepCheck:
    """What a study's two results are to be read with."""

    step: str
    half_step: str
    caveats: Sequence[str]
    """What else changes with the step."""

    @classmethod
    def of(cls, study: StudySettings, scenarios: ScenarioSet, halved: ScenarioSet) -> "StepCheck":
        settings, caveats = halved.settings, [study.set_by_step] if study.set_by_step else []
        models: list[Any] = [
            settings,
            *(settings.currencies.values() if isinstance(settings, CurrencySettings) else ()),
        ]
        if any(isinstance(own, Calibration) and own.is_calibrated for own in models):
            caveats.append("the model is calibrated again")
        if any(own.model == "lmm" for own in models):
            caveats.append("the model's forward rates are one step long")
        if isinstance(settings, RateSettings) and settings.view:
            caveats.append("the views are solved again")
        return cls(str(scenarios.settings.step), str(settings.step), caveats)

    def added_to(self, findings: Findings, repeated: Findings) -> Findings:
        """`findings` with the table `step_check`, a note, and a warning for each headline that moves."""
        again = {headline.key: headline for headline in repeated.headlines}
        pairs = [(own, again.get(own.key, replace(own, value=math.nan, error=None))) for own in findings.headlines]
        numbers = [pair for pair in pairs if not any(isinstance(headline.value, str) for headline in pair)]
        table = pd.DataFrame([_row(*pair) for pair in numbers], columns=_COLUMNS)
        table = table.astype({"figure": "str"} | dict.fromkeys(_COLUMNS[1:], float))
        table["relative_move"] = table.move / table.value.abs().where(table.value != 0)
        table["beyond_noise"] = pd.Series([_has_moved(*pair) for pair in numbers], dtype=bool)

        caveat = f" More than accuracy changes with the step: {'; '.join(self.caveats)}." if self.caveats else ""
        warnings = [self._warning(*pair) + caveat for pair in pairs if _has_moved(*pair)]
        note = (
            f"Step check: repeated on independent paths at a step of {self.half_step} in place of {self.step}, "
            f"{len(warnings)} of {len(pairs)} headlines moved beyond the noise. A move within {_STANDARD_ERRORS} "
            f"of its standard errors cannot be told from noise; more paths sharpen the check.{caveat}"
        )
        return replace(
            findings,
            tables={**findings.tables, "step_check": table},
            warnings=[*findings.warnings, *warnings],
            notes=[*findings.notes, note],
            scales={**findings.scales, "relative_move": "percent"},
            row_scales={**findings.row_scales, "step_check": [own.scale for own, _ in numbers]},
        )

    def _warning(self, own: Headline, other: Headline) -> str:
        before, after = (show(headline.value, own.scale, headline.error) for headline in (own, other))
        text = f"Step check: {own.label} is {before} at a step of {self.step}, but {after} at {self.half_step}"
        if isinstance(own.value, str) or isinstance(other.value, str) or math.isnan(move := other.value - own.value):
            return f"{text}."
        if error := _error_of_move(own, other):
            return f"{text}: a move of {abs(move) / error:.1f} standard errors."
        return f"{text}. It has no standard error to judge that by."


def _error_of_move(own: Headline, other: Headline) -> float | None:
    return None if own.error is None or other.error is None else math.hypot(own.error, other.error)


def _row(own: Headline, other: Headline) -> tuple[object, ...]:
    move = float(other.value) - float(own.value)
    return own.key, own.value, own.error, other.value, other.error, move, _error_of_move(own, other)


def _has_moved(own: Headline, other: Headline) -> bool:
    if isinstance(own.value, str) or isinstance(other.value, str):
        return own.value != other.value
    if math.isnan(own.value) or math.isnan(other.value):
        return math.isnan(own.value) != math.isnan(other.value)
    error, size = _error_of_move(own, other) or 0.0, abs(own.value)
    # A figure that should be zero, such as a par swap's value, is rounding alone.
    rounding = max(1e-9 * size, 0.005 if own.scale == "money" else 1e-9)
    limit = _STANDARD_ERRORS * error if error > rounding else _SHARE_WITHOUT_ERROR * size
    return bool(abs(other.value - own.value) > max(limit, rounding))
