"""A portfolio file, and a row of it."""

from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, WrapValidator, model_validator

from tenorcube.schemas.conventions import Adjustment, BusinessDayCount, Calendar, Currency, LegDayCount
from tenorcube.schemas.file_format import FileFormat
from tenorcube.schemas.settings import Day, Table, either, is_word
from tenorcube.schemas.trade_checks import check_terms
from tenorcube.schemas.units import Count, Number, Period, Rate, Tenor


class PortfolioFile(FileFormat):
    """A file of trades, with what it leaves unsaid."""

    file: str
    """A path or URL, relative to the run file."""
    party: str | None = None
    """Of FpML: the bank's own `partyId`, `partyName` or `id`."""
    netting_set: str | None = None
    """Of the trades for which the file names none."""
    words: dict[str, str] = Field(default_factory=dict)
    """What a word in the cells stands for, as in { "VERIFIED_BO" = "live" }."""
    unsupported: Literal["stop", "leave_out"] = "stop"
    """What a trade that cannot be valued does: stop the run, or be left out with a warning."""


def _as_table(source: object) -> object:
    return {"file": source} if isinstance(source, str) else source


if TYPE_CHECKING:
    PortfolioSource = str | PortfolioFile
else:
    PortfolioSource = Annotated[PortfolioFile, BeforeValidator(_as_table, json_schema_input_type=str | PortfolioFile)]

if TYPE_CHECKING:
    PortfolioSources = PortfolioSource | list[PortfolioSource]
else:
    _SEVERAL = Annotated[list[PortfolioSource], Field(min_length=1)]
    PortfolioSources = Annotated[
        PortfolioSource | _SEVERAL, either(lambda value: not isinstance(value, list | tuple), PortfolioSource, _SEVERAL)
    ]


def portfolio_files(sources: PortfolioSources) -> list[PortfolioFile]:
    several = sources if isinstance(sources, list) else [sources]
    return [PortfolioFile(file=source) if isinstance(source, str) else source for source in several]


_MOST_REMEMBERED = 50_000
_DAY: TypeAdapter[date] = TypeAdapter(Day)


def _date_or_period(value: object) -> date | Period:
    if isinstance(value, Period) or (isinstance(value, str) and value.strip()[-1:].isalpha()):
        return Period.parse(value)
    return _DAY.validate_python(value)


def _is_par(value: object) -> bool:
    return value == "par"


def _remembering() -> WrapValidator:
    """Annotation for a field whose few spellings fill many rows: each text is validated once."""
    seen: dict[str, object] = {}

    def validate(value: object, handler: Callable[[object], object]) -> object:
        if not isinstance(value, str):
            return handler(value)
        if (found := seen.get(value)) is None:
            if len(seen) >= _MOST_REMEMBERED:
                seen.clear()
            found = seen[value] = handler(value)
        return found

    return WrapValidator(validate)


Lower = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
When = Annotated[date | Period, BeforeValidator(_date_or_period), _remembering()]


def _notional_steps(value: object) -> object:
    if not isinstance(value, str):
        return value
    if value.strip().lower() == "linear":
        return "linear"
    steps = [step.split("=") for step in value.split("|")]
    if any(len(step) != 2 for step in steps):
        raise ValueError(f'{value!r} is neither "linear" nor steps such as "2Y=8000000 | 2021-06-01=5000000"')
    return [(when.strip(), amount.strip()) for when, amount in steps]


NotionalSteps = list[tuple[When, Annotated[Number, Field(ge=0)]]]
Amortisation = Annotated[
    Literal["linear"] | NotionalSteps,
    either(lambda value: value == "linear", Literal["linear"], NotionalSteps),
    BeforeValidator(_notional_steps),
]


def _dates(value: object) -> object:
    return [day.strip() for day in value.split("|")] if isinstance(value, str) else value


def _upper(value: object) -> object:
    return value.strip().upper() if isinstance(value, str) else value


Upper = BeforeValidator(_upper)
ON_DEMAND = Period(1, "D")
"""The maturity of a deposit that has none."""
AT_TERM = "1T"
"""The frequency of a leg that pays once, at maturity."""
Frequency = Annotated[
    Literal["1T"] | Tenor, either(lambda value: value == AT_TERM, Literal["1T"], Tenor), Upper, _remembering()
]
DayOfMonth = Annotated[Count, Field(ge=1, le=31)]
Roll = Annotated[Literal["EOM", "IMM"] | DayOfMonth, either(is_word, Literal["EOM", "IMM"], DayOfMonth), Upper]
Stub = Literal["short_front", "long_front", "short_back", "long_back"]
Compounding = Literal["flat", "straight", "spread_exclusive", "none"]
TradeType = Literal[
    "swap", "cap", "floor", "collar", "swaption", "fra", "bond", "loan", "deposit", "fx_forward", "fx_swap", "fx_option"
]
FixedRate = Annotated[Literal["par"] | Rate, either(_is_par, Literal["par"], Rate), Lower, _remembering()]
LegRate = Annotated[Rate, _remembering()]
Amount = Annotated[Number, Field(gt=0)]
Basis = Annotated[LegDayCount, Upper]


class Trade(Table):
    """One trade, with its dates still as the user wrote them. A term that is left out is its index's convention.

    A swap is given either by `direction`, `notional` and `rate`, or leg by leg in the `pay_` and `receive_` fields.
    There, a field without the prefix stands for each leg that it fits and that does not give its own.
    """

    # Up to 85 fields fit the smaller hash table: one more doubles the memory that a portfolio takes.
    model_config = ConfigDict(validate_default=False)

    id: str
    type: Annotated[TradeType, Lower] = "swap"
    direction: Annotated[Literal["pay", "receive", "long", "short"], Lower] | None = None
    """`pay` or `receive` the fixed rate of a swap, an FRA or a swaption's swap. `long` or `short` a cap, a floor or
    a collar (long its cap), or a bond, loan or deposit (long is an asset)."""
    notional: Amount | None = None
    rate: FixedRate | None = None
    """The fixed rate or the strike. A bond, loan or deposit without one floats."""
    start: When | None = None
    """A date, or a period after spot; by default spot, or for a swaption spot from its expiry."""
    maturity: When
    """A date, or a period after the start. Of an FX trade, its delivery."""
    netting_set: str = ""
    """Bonds, loans and deposits are in none."""
    currency: Currency | None = None
    """By default the index's, or else the run's."""

    index: str | None = None
    """`term`, `overnight` or a name; by default `overnight` if the market's curve is of kind `ois`, else `term`."""
    spread: LegRate | None = None
    """Added to the floating rate, after compounding and gearing."""
    gearing: Number | None = None
    """Multiplies the floating rate."""
    cap: LegRate | None = None
    """The highest rate of a floating coupon, spread included; or the strike of a collar's cap."""
    floor: LegRate | None = None
    """The lowest rate of a floating coupon, spread included; or the strike of a collar's floor."""
    fixing: LegRate | None = None
    """The index's rate for the running coupon; on an overnight leg, the rate compounded so far."""
    next_fixing: LegRate | None = None
    """The term rate for the coupon after that, in the days between its fixing and its start."""
    fixing_days: BusinessDayCount | None = None
    """From a term rate's fixing to its period's start."""
    in_arrears: bool | None = None
    """Whether a term rate is fixed at its period's end. Such a leg is refused."""
    compounding: Annotated[Compounding, Lower] | None = None
    """How a term rate's periods add up where several make one payment, in ISDA's words; `none` sums them."""
    averaging: bool | None = None
    """Whether overnight rates are averaged, instead of compounded."""
    lookback: BusinessDayCount | None = None
    """Each day takes the overnight rate of so many business days before."""
    observation_shift: bool | None = None
    """Whether the lookback moves the rates' weights too."""
    lockout: BusinessDayCount | None = None
    """A period's last so many business days repeat the overnight rate before them."""

    fixed_frequency: Frequency | None = None
    """Of payments; 1T is once, at maturity."""
    float_frequency: Frequency | None = None
    """Of payments; by default a term index's tenor."""
    fixed_day_count: Basis | None = None
    float_day_count: Basis | None = None
    calendar: Calendar | None = None
    """Holidays for accrual and payment dates; by default those of all the legs' indices."""
    adjustment: Annotated[Adjustment, Lower] | None = None
    """Of dates that are not business days; for a bond, by default `following`."""
    adjust_accrual: bool | None = None
    """Whether interest accrues between adjusted dates; by default it does, but for a bond."""
    roll: Roll | None = None
    """The day on which periods end: `EOM`, `IMM` (third Wednesdays) or a day of the month."""
    stub: Annotated[Stub, Lower] | None = None
    """Where an odd period goes; by default `short_front`."""
    first_regular_date: Day | None = None
    """The unadjusted end of a front stub."""
    last_regular_date: Day | None = None
    """The unadjusted start of a back stub."""
    payment_lag: BusinessDayCount | None = None
    """From a period's end to its payment; none by default on a bond, loan or deposit."""

    amortisation: Amortisation | None = None
    """`linear`, or the notional from each date on. With two notionals, the pay leg's; the other keeps in step."""
    final_notional: Annotated[Number, Field(ge=0)] | None = None
    """What `linear` amortisation leaves at maturity; by default nothing."""
    notional_exchange: Annotated[Literal["both", "final", "none"], Lower] | None = None
    """Of a swap: `both` at the start and as the notional falls, `final` only the latter. By default `both` in two
    currencies, else `none`."""
    resetting_notional: Annotated[Literal["pay", "receive"], Lower] | None = None
    """The leg of a cross-currency swap whose notional resets to the FX rate each period. Give the running period's."""
    fee: Number | None = None
    """A premium or an upfront payment: positive if received."""
    fee_date: Day | None = None
    """By default the start, or for an option spot from `trade_date`."""
    fee_currency: Currency | None = None
    """By default the trade's; it must be given if the trade has two."""

    expiry: When | None = None
    """Of a swaption or an FX option: a date, or a period after `as_of`; by default spot before its start or
    delivery."""
    position: Annotated[Literal["long", "short"] | None, Lower] = None
    """In a swaption or an FX option. `direction`, `pay_` and `receive_` are then as its holder sees them."""
    settlement: Annotated[Literal["physical", "cash"] | None, Lower] = None
    """Of a swaption; by default physical."""
    exercise: Annotated[Literal["european", "bermudan"], Lower] | None = None
    """By default `european`. A Bermudan is refused."""
    exercise_dates: Annotated[list[Day], BeforeValidator(_dates)] | None = None
    """Of a Bermudan, joined by |; by default its expiry, and the same notice before each later fixed period."""

    trade_date: Day | None = None
    """A trade dealt after `as_of` is left out."""
    status: Annotated[Literal["live", "closed"], Lower] | None = None
    """A closed trade is left out."""
    price: Amount | None = None
    """Of a bond, loan or deposit: clean, per 100. It sets a constant spread over the discount curve."""
    behaviour: str | None = None
    """Of a loan, bond or deposit with a fixed rate: the name of its assumptions in an `irrbb` study. A deposit that
    has one needs no maturity, and is then repayable on demand."""
    commercial_margin: LegRate | None = None
    """Of a bond, loan or deposit with a fixed rate: the part of that rate which is not the risk-free rate."""
    mark: Number | None = None
    """The desk's own value, in the reporting currency, to reconcile with."""

    pay_currency: Currency | None = None
    pay_notional: Amount | None = None
    """Of an FX trade, the amount at maturity."""
    pay_near_notional: Amount | None = None
    """Of an FX swap: the amount of `pay_currency` that is received at the start; by default `pay_notional`."""
    pay_rate: FixedRate | None = None
    """A leg without one floats."""
    pay_index: str | None = None
    pay_spread: LegRate | None = None
    pay_gearing: Number | None = None
    pay_cap: LegRate | None = None
    pay_floor: LegRate | None = None
    pay_fixing: LegRate | None = None
    pay_averaging: bool | None = None
    pay_frequency: Frequency | None = None
    pay_day_count: Basis | None = None
    pay_payment_lag: BusinessDayCount | None = None

    receive_currency: Currency | None = None
    receive_notional: Amount | None = None
    """Of an FX trade, the amount at maturity."""
    receive_near_notional: Amount | None = None
    """Of an FX swap: the amount of `receive_currency` that is paid at the start; by default `receive_notional`."""
    receive_rate: FixedRate | None = None
    """A leg without one floats."""
    receive_index: str | None = None
    receive_spread: LegRate | None = None
    receive_gearing: Number | None = None
    receive_cap: LegRate | None = None
    receive_floor: LegRate | None = None
    receive_fixing: LegRate | None = None
    receive_averaging: bool | None = None
    receive_frequency: Frequency | None = None
    receive_day_count: Basis | None = None
    receive_payment_lag: BusinessDayCount | None = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        """A file's columns are matched to the fields before any row is read, so no row needs a hint."""
        if isinstance(given, dict) and given.get("behaviour") and not given.get("maturity"):
            return given | {"maturity": ON_DEMAND} if str(given.get("type")).strip().lower() == "deposit" else given
        return given

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        check_terms(self, self.given)
        return self

    @property
    def given(self) -> set[str]:
        """The fields that have a value."""
        values = self.__dict__
        return {name for name in self.model_fields_set if values[name] is not None}

    @property
    def is_position(self) -> bool:
        """A bond, loan or deposit, as against a derivative."""
        return self.type in ("bond", "loan", "deposit")

    @property
    def is_on_demand(self) -> bool:
        """A deposit without maturity. By its contract it runs from `as_of` to the next business day."""
        return self.behaviour is not None and self.type == "deposit" and self.maturity == ON_DEMAND

    @property
    def is_by_leg(self) -> bool:
        return self.direction is None or self.type == "fx_option"
