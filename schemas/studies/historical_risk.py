"""Settings of the historical VaR and ES study."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, StrictBool, model_validator

from tenorcube.schemas.data_models import Dates
from tenorcube.schemas.risk import RiskSettings, Window
from tenorcube.schemas.settings import either
from tenorcube.schemas.units import Number, Period

Search = Literal["worst"]
WindowOrWorst = Annotated[
    Search | Window, either(lambda value: isinstance(value, str) and value.isalpha(), Search, Window)
]


class Settings(RiskSettings):
    """VaR and ES of today's book."""

    searches: ClassVar[bool] = True

    type: Literal["historical_risk"]
    window: WindowOrWorst = Period(1, "Y")  # type: ignore[assignment]
    """The first and last day of the history to use, a period that ends on as_of, or "worst": the book's worst year."""
    stress_window: WindowOrWorst | None = None
    """A second window, for stressed VaR and ES. With it, capital and its history are reported."""
    look_back: Dates | None = None
    """The days that are searched for the worst year, and that capital's history covers. By default, all to as_of."""
    multiplier: Annotated[Number, Field(gt=0)] | None = None
    """Capital over the measure: by default 3, or 1.5 under frtb_es. A preset adds the backtest's add-on to it."""
    past_figures: str | None = None
    """A file of the `current` and `stressed` figures reported on each earlier `date`, for a preset's 60-day average."""
    backtest: Annotated[bool | Dates, either(lambda value: not isinstance(value, list | tuple), StrictBool, Dates)] = (
        False
    )
    """Test one-day VaR on the last 250 trading days, or between two dates."""
    scenarios: str | None = None
    """A set whose model gives the options' volatilities. By default they are the market's `swaption_vols`."""

    @property
    def windows(self) -> dict[str, WindowOrWorst]:
        """By their keys."""
        return {"window": self.window} | ({"stress_window": self.stress_window} if self.stress_window else {})

    @property
    def has_regulatory_capital(self) -> bool:
        return self.regulation is not None and self.regulation.sets_capital

    @model_validator(mode="before")
    @classmethod
    def _preset_stress(cls, given: Any) -> Any:
        is_needed = isinstance(given, dict) and given.get("preset") == "basel_2_5"
        return {"stress_window": "worst"} | given if is_needed else given

    @model_validator(mode="after")
    def _all_used(self) -> Self:
        if self.lookup is not None:
            self.refuse_changed(["stress_window", "backtest"], "with lookup, which has no history")
        if self.include_stress is not None:
            self.refuse_changed(["stress_window", "backtest"], "with include_stress, whose window cannot be rolled")
            if self.window == "worst":
                raise ValueError('include_stress cannot be set with the "worst" window, which is stressed already')
        if not self.has_regulatory_capital:
            self.refuse_changed(["past_figures"], "without a preset for market-risk capital, such as basel_2_5")
        if self.stress_window is None:
            if not self.has_regulatory_capital and self.multiplier != 3:
                self.refuse_changed(
                    ["multiplier"], "without stress_window or a market-risk preset, which capital needs"
                )
            if self.window != "worst":
                self.refuse_changed(["look_back"], 'without stress_window or the "worst" window')
        return self
