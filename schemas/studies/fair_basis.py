"""Settings of the fair-basis study."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tenorcube.schemas.bonds import BondSource, BondTerms, CdsSpread
from tenorcube.schemas.scenarios.cir import Intensity, Speed, Volatility
from tenorcube.schemas.settings import Day, Names, Table
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.units import Confidence, Count, Number, Rate, Share, Tenor, distinct_tenors

CdsQuotes = Annotated[dict[Tenor, CdsSpread], BeforeValidator(distinct_tenors), Field(min_length=1)]


class IntensitySettings(Table):
    """dλ = speed (level - λ) dt + volatility √λ dW, from λ = start."""

    start: Intensity | None = None
    """Today's default intensity; left out where it is fitted to CDS quotes."""
    level: Intensity | None = None
    """The intensity to which it reverts; left out where it is fitted to CDS quotes."""
    speed: Speed | None = None
    """Of that reversion, a year. If left out, it is fitted too, which takes a third quote."""
    volatility: Volatility | None = None
    """CDS quotes do not determine it. Zero is the paper's deterministic case."""


class FixedCapital(Table):
    """A constant amount of capital."""

    mode: Literal["fixed"]
    amount: Share
    """As a share of the notional."""


class FixedExposure(Table):
    """Basel capital on a constant exposure."""

    mode: Literal["fixed_exposure"]
    amount: Share
    """The exposure, as a share of the notional."""


class LossExposure(Table):
    """Basel capital on the hedged bond's loss on default: at its funded price, or at its risk-neutral one."""

    mode: Literal["variable_exposure", "risk_neutral_loss"]


class Cs01AddOn(Table):
    """Basel capital on an add-on: the CS01 of the bond with its CDS, times their duration, times a widening."""

    mode: Literal["cs01"]
    widening: Share = 0.01
    """Of the CDS spread, for each year of risky duration."""


Capital = Annotated[FixedCapital | FixedExposure | LossExposure | Cs01AddOn, Field(discriminator="mode")]


class Regression(Table):
    """The paper's Table 3. A series is a history's name, or HISTORY.COLUMN where the history has several."""

    basis: Annotated[Names, Field(min_length=1)]
    """One series of the basis or several, each regressed by itself."""
    libor_ois: str
    """The series that stands for the cost of funding."""
    vix: str
    """The series that stands for the cost of capital."""
    start: Day | None = None
    """The first day used."""
    end: Day | None = None
    """The last day used."""
    lags: Annotated[Count, Field(ge=0)] | None = None
    """Of the Newey-West errors; by default 4 (n / 100)^(2/9) for n observations, rounded down."""


class Settings(BondTerms, StudySettings):
    """What funding and capital take off a bond that is hedged with CDS, as a price and as a running basis."""

    type: Literal["fair_basis"]
    bonds: BondSource | None = None
    """A file with a bond in each row. Without it, the study's own settings describe one bond."""
    intensity: IntensitySettings | None = None
    """The issuer's default intensity; by default that of `scenarios`."""
    cds_quotes: CdsQuotes | None = None
    """Par CDS spreads by tenor, to which the intensity is fitted."""
    cds_convention: Literal["continuous", "quarterly_act360"] = "continuous"
    """How CDS spreads and premiums are given: paid continuously as in the paper, or as the market pays them."""
    unsecured_spread: Share | None = None
    """The bank's senior unsecured rate less r."""
    cost_of_capital: Share | None = None
    """The whole return r_k that capital asks for. Capital earns r, so it costs r_k - r."""
    libor_spread: Annotated[Rate, Field(ge=-0.1, le=1)] | None = None
    """Libor, or whichever rate bond spreads are quoted over, less r. Equation 23 is over that rate; by default r."""
    leverage: Annotated[Number, Field(ge=1)] = 20
    """A negative funding balance is one part in this many equity, and otherwise unsecured debt."""
    overdraft_spread: Share | None = None
    """What a negative funding balance pays over r; by default it follows from `leverage`."""
    capital: Capital = LossExposure(mode="variable_exposure")
    """How much capital the position ties up."""
    tolerance: Annotated[Rate, Field(gt=0, le=0.001)] = 0.000005
    """The grid is doubled until that moves the fair basis by less than this."""
    scenarios: str | None = None
    """A `cir` set, on which the solvers are checked and the hedging error is measured."""
    confidence: Confidence = 0.999
    """Of the hedging error's VaR."""
    regression: Regression | None = None
    """Of a history of the basis on Libor-OIS and VIX."""

    @property
    def _changed(self) -> set[str]:
        """The keys that differ from their defaults. A resolved run file spells those out too."""
        return {key for key, field in type(self).model_fields.items() if getattr(self, key) != field.default}

    @property
    def has_bonds(self) -> bool:
        """False if the study is a regression and no more."""
        return self.regression is None or bool(self._changed - {"type", "regression"})

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> Self:
        if self.overdraft_spread is not None and "leverage" in self._changed:
            raise ValueError("give overdraft_spread or leverage, not both: leverage serves only to set that spread")
        if self.scenarios is None and "confidence" in self._changed:
            raise ValueError("confidence is that of the hedging error, which needs scenarios")
        if self.financial and self.capital.mode == "fixed":
            raise ValueError("financial changes the Basel formula, which fixed capital does not use")
        if self.bonds is not None and self.price is not None:
            raise ValueError("with a file of bonds, price is a column of that file")
        if self.cds_quotes and self.scenarios:
            raise ValueError("give cds_quotes or scenarios, not both: the intensity is fitted, or it is the set's")
        return self
