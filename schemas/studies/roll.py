"""Settings of the roll study."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tenorcube.schemas.settings import Day, Names, Table, distinct, either, one_or_many
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.units import Confidence, Number, Period, Rate, RatesByTenor, Tenor

Addition = Literal["kalman", "mean_es", "reoptimised", "walk_forward"]

_ALMOST_A_DAY = 0.999 / 365
_TUNED_BY: dict[Addition, str] = {"kalman": "kalman", "mean_es": "mean_es", "walk_forward": "recalibrate"}


class Ewma(Table):
    """The momentum predictor. The defaults are the paper's Table 1."""

    decay: Tenor = Period(90, "D")
    """A change of the 1M rate that is this old weighs 1/e of today's."""
    threshold: Annotated[Rate, Field(ge=0)] = 0.005
    """A gradient, per year, no larger than this counts as zero."""
    scale: Annotated[Rate, Field(ge=0, le=1)] = 0.3
    """The share of the gradient that is expected to go on."""


class Kalman(Table):
    """The 1M rate as a random walk with a hidden trend that fades, seen through noise."""

    persistence: Tenor = Period(1, "Y")
    """The time in which a trend fades to 1/e."""
    trend: Annotated[Rate, Field(gt=0)] = 0.01
    """The standard deviation of the trend, per year."""
    volatility: Annotated[Rate, Field(gt=0)] = 0.005
    """Of the random walk, a year."""
    noise: Annotated[Rate, Field(ge=0)] = 0.0002
    """The standard deviation of a quote about the true rate."""


class MeanEs(Table):
    """The objective mean + weight × ES of the cost."""

    weight: Annotated[Number, Field(ge=0)] = 0.25
    """Of the expected shortfall. Zero is the plain EWMA strategy."""
    decay: Tenor = Period(1, "Y")
    """Of the weights in the estimate of the 1M rate's volatility."""


EwmaChoice = Annotated[
    Literal["calibrate"] | Ewma, either(lambda value: isinstance(value, str), Literal["calibrate"], Ewma)
]
Rolls = Annotated[list[Tenor], BeforeValidator(one_or_many), AfterValidator(distinct), Field(min_length=1)]
Additions = Annotated[list[Addition], BeforeValidator(one_or_many), AfterValidator(distinct)]


class Settings(StudySettings):
    """How often to roll short funding that must always have a buffer of time left."""

    type: Literal["roll"]
    histories: Names = Field(default_factory=list)
    """The markets to backtest on. Give these or `scenarios`."""
    scenarios: str | None = None
    """A set of interest rates, each path of which is taken as a history."""
    start: Day | None = None
    """The first start date. Earlier curves warm up the predictors."""
    end: Day | None = None
    """The last start date."""
    calibration: Period = Period(5, "Y")
    """The length of each market's first sample; the rest is out of sample. "0D" for none."""
    horizon: Tenor = Period(1, "Y")
    """How long the funding is needed."""
    buffer: Period = Period(1, "M")
    """A loan is replaced, and what is left of it sold, when it has this long to run."""
    bid_ask: Annotated[Rate, Field(ge=0, le=1)] = 0.75
    """The share of its cost that is recovered on selling funding which is no longer needed."""
    resale: Literal["proportional", "at_a_loss"] = "proportional"
    """The bid is bid_ask × rate, as in the paper, or rate - (1 - bid_ask) × |rate|. They differ below zero."""
    rolls: Rolls | None = None
    """The rolls to choose from. By default the whole months above the buffer, and the horizon."""
    spreads: RatesByTenor | None = None
    """The bank's own spread over the zero rate, by tenor: linear between tenors and flat outside."""
    floor: Rate = 0.0
    """No predictor takes the market's 1M rate below this, or lower still if it is there already."""
    ewma: EwmaChoice = Ewma()
    """The momentum predictor's parameters, or "calibrate" to fit them on the calibration samples."""
    additions: Additions | None = None
    """Strategies to run beside the paper's four. By default, all that apply."""
    kalman: Kalman = Kalman()
    """The model of the kalman strategy."""
    mean_es: MeanEs = MeanEs()
    """The objective of the mean_es strategy."""
    recalibrate: Tenor = Period(1, "Y")
    """How often the walk_forward strategy fits its parameters again."""
    var: Confidence = 0.99
    """The confidence of the VaR of cost."""
    es: Confidence = 0.975
    """The confidence of the expected shortfall of cost, in the tables and in the mean_es objective."""

    def runs(self, addition: Addition) -> bool:
        if self.additions is None:
            return addition != "walk_forward" or not self.scenarios
        return addition in self.additions

    def _is_changed(self, key: str) -> bool:
        return bool(getattr(self, key) != type(self).model_fields[key].default)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.histories) == bool(self.scenarios):
            raise ValueError("give either histories or scenarios")
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"end {self.end} is before start {self.start}")
        if self.scenarios:
            given = {key: self._is_changed(key) for key in ("start", "end", "calibration", "recalibrate")}
            given |= {'ewma = "calibrate"': self.ewma == "calibrate", "walk_forward": self.runs("walk_forward")}
            for what in filter(given.get, given):
                raise ValueError(f"{what} needs histories: on scenarios, every date of every path is out of sample")
        return self

    @model_validator(mode="after")
    def _rolls_outlast_the_buffer(self) -> Self:
        for what, length in [("horizon", self.horizon), *(("roll", roll) for roll in self.rolls or ())]:
            if length.years - self.buffer.years < _ALMOST_A_DAY:
                raise ValueError(
                    f"the {what} {length} must be longer than the buffer {self.buffer}, by a day at least: "
                    "such a loan would have to be replaced as soon as it was struck"
                )
            if self.horizon < length:
                raise ValueError(f"the roll {length} is longer than the horizon {self.horizon}")
        return self

    @model_validator(mode="after")
    def _tunes_only_what_runs(self) -> Self:
        for addition, key in _TUNED_BY.items():
            if self._is_changed(key) and not self.runs(addition):
                raise ValueError(f'{key} would have no effect, since "{addition}" is not among the additions')
        if self.recalibrate < Period(4, "W"):
            raise ValueError(f"recalibrate is {self.recalibrate}, and must be four weeks at least")
        return self
