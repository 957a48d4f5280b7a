"""Settings that the VaR studies share."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tenorcube.schemas.data_models import DataModel, DataModelChoice, Dates
from tenorcube.schemas.settings import either, is_text, one_or_many
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.trades import PortfolioSource
from tenorcube.schemas.units import Confidence, Count, Period, Tenor


def _not_a_search(window: object) -> object:
    if window == "worst":
        raise ValueError(
            'only historical_risk searches for the "worst" year. Run it, and give the two dates that it finds, '
            "as in [2008-01-02, 2008-12-31]"
        )
    return window


Window = Annotated[
    Tenor | Dates,
    either(lambda value: is_text(value) or isinstance(value, Period), Tenor, Dates),
    BeforeValidator(_not_a_search),
]
Histories = Annotated[str | dict[str, str], either(lambda value: not isinstance(value, dict), str, dict[str, str])]
VarEstimator = Literal["empirical", "kth_worst", "linear", "weibull", "hazen", "harrell_davis"]
Measure = Literal["var", "es"]
CapitalRule = Literal["sum", "twice_larger"]
EsEstimator = Literal["integral", "tail_mean"]
PresetName = Literal[
    "market_var", "market_svar", "basel_2_5", "frtb_es", "cva_var", "cva_svar", "im_bcbs", "im_eu_draft", "im_emir"
]

_YEARS_OF_SLACK = 0.02
"""A week, so that a year may start and end on trading days."""


@dataclass(frozen=True)
class Preset:
    """A regulatory use of VaR or ES."""

    source: str
    use: Literal["basel", "frtb", "cva", "margin"]
    """The first two are market-risk capital: on VaR, and on ES."""
    recent: str | None
    """The default window, if it ends today. Otherwise the window holds a stress, and the user chooses it."""
    years: tuple[float, float]
    least_holding_days: int = 10
    includes_stress: bool = False
    """Whether a quarter of the window's data must be stressed."""

    @property
    def sets_capital(self) -> bool:
        return self.use in ("basel", "frtb")


PRESETS: dict[PresetName, Preset] = {
    "market_var": Preset("Basel II (BCBS 128, 2006)", "basel", "1Y", (1, inf), 5),
    "market_svar": Preset("the stressed term of Basel 2.5 (BCBS 158, 2009)", "basel", None, (1, 1), 5),
    "basel_2_5": Preset("Basel 2.5 (BCBS 158, 2009)", "basel", "1Y", (1, inf), 1),
    "frtb_es": Preset("the FRTB (MAR33, 2019)", "frtb", None, (1, 1), 5),
    "cva_var": Preset("Basel III's advanced CVA charge (BCBS 189, 2010)", "cva", "1Y", (1, inf)),
    "cva_svar": Preset("Basel III's advanced CVA charge (BCBS 189, 2010)", "cva", None, (1, 1)),
    "im_bcbs": Preset("the BCBS and IOSCO margin standard (BCBS 261, 2013)", "margin", None, (1, 5)),
    "im_eu_draft": Preset(
        "the 2014 draft under Article 11(15) of EMIR", "margin", "3Y", (3, inf), includes_stress=True
    ),
    "im_emir": Preset("Regulation (EU) 2016/2251, Articles 15 and 16", "margin", "3Y", (3, 5), includes_stress=True),
}


class RiskSettings(StudySettings):
    """Which historical moves become shocks, and what is measured of the losses."""

    searches: ClassVar[bool] = False
    """Whether the study can find a stress window itself."""

    history: Histories | None = None
    """The history of the discount curve; or a table of them by currency."""
    projection_history: Histories | None = None
    """The history of the curve that projects term rates; or a table of them by currency or by index. Each one's spread
    over its currency's `history` is then shocked too."""
    lookup: str | None = None
    """A file of lookup tables, in place of `history`."""
    preset: PresetName | None = None
    """A regulatory use: it sets the default window, the measure and the capital, and refuses what its rule forbids."""
    liquidity_horizon: Literal[10, 20, 40, 60, 120] | None = None
    """Under frtb_es, in days: by default 10 if MAR33.12 lists all the book's currencies for rates, and else 20."""
    window: Window = Period(1, "Y")
    """The first and last day of the history to use, or a period that ends on as_of."""
    include_stress: Dates | None = None
    """A stressed period whose changes replace the window's oldest. They must make up a quarter at least."""
    holding_days: Annotated[Count, Field(ge=1, le=2600)] = 10
    """Trading days between the two ends of a change."""
    var: Confidence = 0.99
    """The confidence of VaR."""
    es: Confidence = 0.975
    """The confidence of ES."""
    var_estimator: VarEstimator = "empirical"
    """How the quantile is read from the losses."""
    es_estimator: EsEstimator = "integral"
    """How the tail is averaged."""
    data_models: Annotated[list[DataModelChoice], BeforeValidator(one_or_many), Field(min_length=1)] = ["absolute"]  # noqa: RUF012
    """Kinds of data model, or tables with their parameters. Each is measured on its own."""
    new_trades: PortfolioSource | None = None
    """A portfolio file of further trades, whose increment to each figure is reported."""

    @property
    def models(self) -> list[DataModel]:
        """`data_models`, each as a table."""
        return [DataModel(kind=model) if isinstance(model, str) else model for model in self.data_models]

    @property
    def regulation(self) -> Preset | None:
        return PRESETS[self.preset] if self.preset else None

    @property
    def measure(self) -> Measure:
        """The one that the preset's rule asks for."""
        return "es" if self.preset == "frtb_es" else "var"

    def refuse_changed(self, keys: Iterable[str], why: str) -> None:
        """Refuse any of these settings that is not at its default."""
        for key in keys:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} cannot be set {why}")

    @model_validator(mode="before")
    @classmethod
    def _preset_window(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "window" in given or "lookup" in given:
            return given
        if (preset := next((row for name, row in PRESETS.items() if name == given.get("preset")), None)) is None:
            return given
        if preset.recent is None and not (cls.searches and preset.years[1] == 1):
            raise ValueError(f"window is needed: {given['preset']} takes a window that holds a period of stress")
        return given | {"window": preset.recent or "worst"}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.history is None) == (self.lookup is None):
            raise ValueError("history is needed, or lookup in its place; not both")
        if min(self.var, self.es) < 0.5:
            raise ValueError("var and es are confidences, such as 0.99, not the shares of the tail")
        if self.lookup is not None:
            shaping = ["projection_history", "preset", "window", "include_stress", "var_estimator", "es_estimator"]
            self.refuse_changed([*shaping, "data_models"], "with lookup, whose file settles it")
        elif self.history == self.projection_history:
            raise ValueError("projection_history is the same as history, so there is no spread")
        return self

    @model_validator(mode="after")
    def _models_fit(self) -> Self:
        labels = [model.label for model in self.models]
        for model in self.models:
            if labels.count(model.label) > 1:
                raise ValueError(f'data_models has two called "{model.label}". Give each a name of its own')
            if model.spread is not None and self.projection_history is None:
                raise ValueError(f'data model "{model.label}" has a spread model, which needs projection_history')
            if model.spread is None and self.projection_history and (model.coefficients or model.levels):
                raise ValueError(f'data model "{model.label}" gives the discount curve\'s levels. Give its spread too')
        return self

    @model_validator(mode="after")
    def _preset_kept(self) -> Self:
        if self.preset != "frtb_es":
            self.refuse_changed(["liquidity_horizon"], "without the preset frtb_es")
        if self.preset is None:
            return self
        preset, window = PRESETS[self.preset], self.window
        self.refuse_changed(["var", "es"], f"with the preset {self.preset}")
        if self.holding_days < preset.least_holding_days:
            raise ValueError(f"holding_days is at least {preset.least_holding_days} under {self.preset}")
        if preset.recent and not isinstance(window, Period):
            raise ValueError(f'window ends today under {self.preset}. Give a period, such as "{preset.recent}"')
        years = (
            ((window[1] - window[0]).days + 1) / 365.25 if isinstance(window, tuple) else getattr(window, "years", 1)
        )
        low, high = preset.years
        if not low - _YEARS_OF_SLACK <= years <= high + _YEARS_OF_SLACK:
            allowed = f"{low}" if low == high else f"at least {low}" if high > 100 else f"{low} to {high}"
            raise ValueError(f"window is {years:.2f} years long, and {self.preset} takes {allowed}")
        if preset.includes_stress and self.include_stress is None:
            raise ValueError(f"include_stress is needed: under {self.preset} a quarter of the data is stressed")
        return self
