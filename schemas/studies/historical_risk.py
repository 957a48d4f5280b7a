"""Settings of the historical VaR and ES study."""

from typing import Annotated, ClassVar, Literal, Self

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
    multiplier: Annotated[Number, Field(gt=0)] = 3
    """Capital over the measure."""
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

    @model_validator(mode="after")
    def _all_used(self) -> Self:
        if self.lookup is not None:
            self.refuse_changed(["stress_window", "backtest"], "with lookup, which has no history")
        if self.include_stress is not None:
            self.refuse_changed(["stress_window", "backtest"], "with include_stress, whose window cannot be rolled")
            if self.window == "worst":
                raise ValueError('include_stress cannot be set with the "worst" window, which is stressed already')
        if self.stress_window is None:
            self.refuse_changed(["multiplier"], "without stress_window, which capital needs")
            if self.window != "worst":
                self.refuse_changed(["look_back"], 'without stress_window or the "worst" window')
        return self
