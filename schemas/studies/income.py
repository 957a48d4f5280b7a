"""Settings of the income study."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tenorcube.schemas.errors import suggestion
from tenorcube.schemas.scenarios import Window
from tenorcube.schemas.settings import Name, Table, either, is_text, one_or_many
from tenorcube.schemas.strategies import Positive, Strategy
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.units import Confidence, Number, Rate, Tenor

_High = Annotated[Confidence, Field(ge=0.5)]
_Target = Annotated[Rate | Number, either(is_text, Rate, Number)]
_Targets = Annotated[
    list[_Target], Field(min_length=1), BeforeValidator(one_or_many, json_schema_input_type=_Target | list[_Target])
]


class RiskBudget(Table):
    """How far a strategy's return may stray from the benchmark's in any one year, as shares of the notional."""

    tracking_error: Positive | None = None
    """The limit on the standard deviation of the difference."""
    cvar: Positive | None = None
    """The limit on the CVaR of the shortfall."""

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.tracking_error is None and self.cvar is None:
            raise ValueError("give a limit on tracking_error, on cvar, or on both")
        return self


class Settings(StudySettings):
    """Ways to steady the income of a notional that earns the floating rate."""

    set_by_step: ClassVar[str] = "the floating rate resets, and strategies act, at each step"

    type: Literal["income"]
    notional: Annotated[Number, Field(gt=0)]
    """The amount invested."""
    strategies: Annotated[dict[Name, Strategy], Field(min_length=1)]
    """By name; each has a `kind`."""
    scenarios: str | None = None
    """The set on which the strategies are compared: risk-neutral or real-world."""
    horizon: Tenor | None = None
    """By default the set's."""
    target: _Targets | None = None
    """Income a year: a rate on the notional, or an amount above 1; or a list, one for each year.

    By default, what the floating rate earns today.
    """
    benchmark: str | None = None
    """The strategic benchmark: one of `strategies`, or "target" for the stream of income objectives."""
    risk_budget: RiskBudget | None = None
    """The ex-ante budget for tactical departures from the benchmark."""
    cvar: _High = 0.95
    """CVaR is the mean loss beyond this quantile."""
    pfe: _High = 0.95
    """The quantile of exposure, and of collateral posted, that is reported."""
    history: str | None = None
    """Instead of `scenarios`: a history of curves on which ladders are replayed."""
    window: Window | None = None
    """The replay's first and last day; by default the history's."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.scenarios is None) == (self.history is None):
            raise ValueError("give either scenarios or history")
        others = (
            ("window",) if self.history is None else ("horizon", "target", "cvar", "pfe", "benchmark", "risk_budget")
        )
        for key in others:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} applies only with {'history' if self.history is None else 'scenarios'}")
        if self.benchmark is not None and self.benchmark not in (names := [*self.strategies, "target"]):
            raise ValueError(f'benchmark "{self.benchmark}" is not a strategy. {suggestion(self.benchmark, names)}')
        if self.risk_budget is not None and self.benchmark is None:
            raise ValueError("risk_budget limits the departure from a benchmark, so it needs benchmark")
        return self
