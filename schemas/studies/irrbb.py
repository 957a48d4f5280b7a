"""Settings of the study of interest-rate risk in the banking book."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tenorcube.schemas.conventions import Currency
from tenorcube.schemas.settings import Name, Table, either, is_table, is_word
from tenorcube.schemas.strategies import Strategy
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.trades import Lower
from tenorcube.schemas.units import Confidence, Number, Period, Rate, Share, Tenor, distinct_tenors

WITH_HEDGES, WITHOUT_HEDGES = "with hedges", "without hedges"

_Size = Annotated[Rate, Field(ge=0, le=0.2)]
_Floor = Annotated[Rate, Field(le=0, ge=-0.2)]
_Shares = Annotated[dict[Tenor, Share], BeforeValidator(distinct_tenors), Field(min_length=1)]
_Edition = Annotated[
    Literal["2016", "2026"], BeforeValidator(str, json_schema_input_type=Literal["2016", "2026", 2016, 2026])
]


class ShockSizes(Table):
    """The sizes of one currency's shocks."""

    parallel: _Size
    short: _Size
    long: _Size


class Behaviour(Table):
    """What customers are assumed to do: prepay a loan, redeem a term deposit, or keep a deposit without maturity."""

    prepayment: Share | None = None
    """The conditional prepayment rate: the share of the balance that is prepaid in a year."""
    early_redemption: Share | None = None
    """The share of a term deposit that is withdrawn at once."""
    category: Literal["retail_transactional", "retail_other", "wholesale", "financial"] | None = None
    """Of a deposit without maturity. It sets the caps."""
    core: Share | None = None
    """The share of the balance that does not reprice overnight."""
    stable: Share | None = None
    """With `pass_through`: the share of the balance that stays; by default all of it."""
    pass_through: Share | None = None
    """Instead of `core`: the share of a change in rates that is passed on. The core is stable × (1 - pass_through)."""
    run_off: Annotated[_Shares | Tenor, either(is_table, _Shares, Tenor)] | None = None
    """A period over which the core runs off evenly; or the shares of it that reprice at each tenor."""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.prepayment, self.early_redemption, self.category)) != 1:
            raise ValueError("give one of prepayment, early_redemption and, for a deposit without maturity, category")
        if self.category is None:
            for key in ("core", "stable", "pass_through", "run_off"):
                if getattr(self, key) is not None:
                    raise ValueError(f"{key} belongs to a deposit without maturity, which has a category")
        elif (self.core is None) == (self.pass_through is None) or None not in (self.core, self.stable):
            raise ValueError(
                "give either core, or pass_through and stable, from which core = stable × (1 - pass_through)"
            )
        elif self.core_share and self.run_off is None:
            raise ValueError('run_off is needed: a period such as "8Y", or shares such as { 1Y = "40%", 5Y = "60%" }')
        if isinstance(self.run_off, dict) and abs((total := sum(self.run_off.values())) - 1) > 1e-6:
            raise ValueError(f"the shares of run_off add up to {total:.2%}, and must add up to 100%")
        return self

    @property
    def core_share(self) -> float:
        if self.core is not None:
            return self.core
        return (1.0 if self.stable is None else self.stable) * (1 - (self.pass_through or 0.0))

    @property
    def mean_life(self) -> float:
        """Of the core, in years."""
        if isinstance(self.run_off, Period):
            return self.run_off.years / 2
        return sum(tenor.years * share for tenor, share in (self.run_off or {}).items())


class Settings(StudySettings):
    """The supervisory tests of economic value and net interest income, and earnings at risk on a scenario set."""

    type: Literal["irrbb"]
    rules: Annotated[Literal["basel", "eu"], Lower] = "basel"
    """The rule set that gives the floor, the caps, the thresholds and the way that currencies add up."""
    tier_1: Annotated[Number, Field(gt=0)] | None = None
    """Tier 1 capital, in the reporting currency. With it, the outlier tests are made."""
    shock_sizes: _Edition | None = None
    """The published set; by default that which the rules apply on `as_of`."""
    shocks: dict[Currency, ShockSizes] = Field(default_factory=dict)
    """Sizes by currency, which add to the published set or replace its own."""
    floor: Annotated[Literal["none"] | _Floor, either(is_word, Literal["none"], _Floor)] | None = None
    """The lowest shocked zero rate at every maturity, in place of the rules' floor."""
    slotting: Literal["exact", "buckets"] = "exact"
    """Whether flows stay on their dates, or move to the midpoints of the 19 standard buckets."""
    margins: Literal["included", "excluded"] = "included"
    """Whether commercial margins count in economic value. In income they always do."""
    currencies: Literal["material", "all"] = "material"
    """Those that count in the totals."""
    behaviour: dict[str, Behaviour] = Field(default_factory=dict)
    """Assumptions, by the names in the portfolio's column `behaviour`."""
    scenarios: str | None = None
    """A set, risk-neutral or real-world, on whose paths income and economic value are followed."""
    horizon: Tenor | None = None
    """Whole years; by default five, or as many as the set allows."""
    confidence: Annotated[Confidence, Field(ge=0.5)] = 0.95
    """Of earnings at risk and of economic value at risk."""
    strategies: dict[Name, Strategy] = Field(default_factory=dict)
    """As in the `income` study. Each is laid over the balance sheet and its hedges."""
    notional: Annotated[Number, Field(gt=0)] | None = None
    """Of each strategy, in the reporting currency."""

    @model_validator(mode="after")
    def _paths_are_given(self) -> Self:
        for key in ("horizon", "strategies"):
            if getattr(self, key) and self.scenarios is None:
                raise ValueError(f"{key} applies only with scenarios")
        if bool(self.strategies) != (self.notional is not None):
            raise ValueError("strategies and their notional go together")
        if taken := {WITH_HEDGES, WITHOUT_HEDGES} & set(self.strategies):
            raise ValueError(f'"{min(taken)}" names the balance sheet itself. Give the strategy another name')
        if self.horizon and self.horizon.years % 1:
            raise ValueError(f"horizon must be whole years, and is {self.horizon}")
        return self
