"""A run's headline figures against its limits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from tenorcube.schemas.charts import Scale
from tenorcube.schemas.errors import suggestion
from tenorcube.schemas.headline_limits import parse_bound
from tenorcube.schemas.results import Headline, RunOutcome, show


@dataclass(frozen=True)
class LimitCheck:
    """As summary.json and Prefect's events hold it."""

    study: str
    headline: str
    status: Literal["breached", "unchecked", "within"]
    message: str
    max: float | None
    min: float | None
    value: float | None = None
    value_se: float | None = None


def limit_checks(outcome: RunOutcome) -> list[LimitCheck]:
    """Breaches come first. A limit that cannot be checked is never taken to hold."""
    limits: Any = outcome.settings.get("limits", {})
    checks = [_check(outcome, key, limit) for key, limit in limits.items()]
    return sorted(checks, key=lambda check: ("breached", "unchecked", "within").index(check.status))


def _check(outcome: RunOutcome, key: str, limit: Mapping[str, object]) -> LimitCheck:
    study, _, name = key.partition(".")
    written = {side: given for side, given in limit.items() if given is not None}
    most, least = (parse_bound(written[side])[0] if side in written else None for side in ("max", "min"))

    def unchecked(cause: str) -> LimitCheck:
        return LimitCheck(study, name, "unchecked", f"The limit on {key} was not checked: {cause}", most, least)

    if study not in outcome.studies:
        return unchecked("the study failed.")
    headlines = {headline.key: headline for headline in outcome.studies[study].headlines}
    if (headline := headlines.get(name)) is None:
        return unchecked(f"the study has no such headline. {suggestion(name, headlines)}")
    if isinstance(headline.value, str) or math.isnan(headline.value):
        return unchecked(f"the figure is {show(headline.value, headline.scale)}, which is not a number.")
    for given in written.values():
        if cause := _wrong_unit(given, headline.scale):
            return unchecked(cause)
    value, error = float(headline.value), headline.error
    error = float(error) if error is not None and math.isfinite(error) else None
    if most is not None and value > most:
        return LimitCheck(study, name, "breached", _breach(study, headline, "above", most), most, least, value, error)
    if least is not None and value < least:
        return LimitCheck(study, name, "breached", _breach(study, headline, "below", least), most, least, value, error)
    sides = (("at least", least), ("at most", most))
    bounds = " and ".join(f"{words} {show(bound, headline.scale)}" for words, bound in sides if bound is not None)
    message = f"Within its limit of {bounds}: {_stated(study, headline)}."
    return LimitCheck(study, name, "within", message, most, least, value, error)


def _wrong_unit(given: object, scale: Scale) -> str | None:
    """A limit of 5 on a percentage would be 500%, and never be breached."""
    (number, unit), is_rate = parse_bound(given), scale in ("percent", "bp")
    if is_rate and unit not in ("%", "bp") and abs(number) > 1:
        return f'the figure is a rate, so give the unit, as in "{number:g}{"%" if scale == "percent" else "bp"}".'
    return f"the figure is money, and the limit is {given}." if scale == "money" and unit in ("%", "bp") else None


def _stated(study: str, headline: Headline) -> str:
    return f"{headline.label} ({study}) is {show(headline.value, headline.scale, headline.error)}"


def _breach(study: str, headline: Headline, side: str, bound: float) -> str:
    excess = show(abs(float(headline.value) - bound), headline.scale)
    return f"Limit breached: {_stated(study, headline)}, {excess} {side} its limit of {show(bound, headline.scale)}."
