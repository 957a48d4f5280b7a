"""A portfolio file, and a row of it."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from tenorcube.schemas.file_format import FileFormat
from tenorcube.schemas.settings import Day, Table, either
from tenorcube.schemas.units import Number, Period, Rate, Tenor


class PortfolioFile(FileFormat):
    """A file of trades, with what it leaves unsaid."""

    file: str
    """A path or URL, relative to the run file."""


def _as_table(source: object) -> object:
    return {"file": source} if isinstance(source, str) else source


if TYPE_CHECKING:
    PortfolioSource = str | PortfolioFile
else:
    PortfolioSource = Annotated[PortfolioFile, BeforeValidator(_as_table, json_schema_input_type=str | PortfolioFile)]

_DAY: TypeAdapter[date] = TypeAdapter(Day)


def _date_or_period(value: object) -> date | Period:
    if isinstance(value, Period) or (isinstance(value, str) and value.strip()[-1:].isalpha()):
        return Period.parse(value)
    return _DAY.validate_python(value)


def _is_par(value: object) -> bool:
    return value == "par"


Lower = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
When = Annotated[date | Period, BeforeValidator(_date_or_period)]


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


class Trade(Table):
    """One trade, with its dates still as the user wrote them."""

    id: str
    type: Annotated[Literal["swap", "cap", "floor", "swaption"], Lower] = "swap"
    direction: Annotated[Literal["pay", "receive", "long", "short"], Lower]
    """`pay` or `receive` the fixed leg of a swap or of a swaption's swap; `long` or `short` a cap or floor."""
    notional: Annotated[Number, Field(gt=0)]
    rate: Annotated[Literal["par"] | Rate, either(_is_par, Literal["par"], Rate), Lower]
    """The fixed rate or the strike."""
    start: When | None = None
    """A date, or a period after spot; by default spot, or for a swaption spot from its expiry."""
    maturity: When
    """A date, or a period after the start."""
    netting_set: str
    fixed_frequency: Tenor | None = None
    float_frequency: Tenor | None = None
    fixing: Rate | None = None
    """The rate of the running floating coupon; on an overnight leg, the rate compounded so far."""
    index: Annotated[Literal["term", "overnight"] | None, Lower] = None
    """By default `overnight` if the market's curve is of kind `ois`, else `term`."""
    amortisation: Amortisation | None = None
    final_notional: Annotated[Number, Field(ge=0)] | None = None
    """What `linear` amortisation leaves at maturity; by default nothing."""
    expiry: When | None = None
    """Of a swaption: a date, or a period after `as_of`; by default the fixing date of its start."""
    position: Annotated[Literal["long", "short"] | None, Lower] = None
    """In a swaption."""
    settlement: Annotated[Literal["physical", "cash"] | None, Lower] = None
    """Of a swaption; by default physical."""

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        directions = ("long", "short") if self.type in ("cap", "floor") else ("pay", "receive")
        if self.direction not in directions:
            raise ValueError(f"the direction of a {self.type} is {' or '.join(directions)}, not {self.direction}")
        if self.type == "swap" and self.rate != "par" and abs(self.rate) > 1:
            raise ValueError(f"rate: {self.rate:.0%} cannot be the fixed rate of a swap")
        if self.final_notional is not None and self.amortisation != "linear":
            raise ValueError('final_notional needs the amortisation "linear"')
        if self.type == "swaption":
            if self.position is None:
                raise ValueError("a swaption needs a position, long or short")
            if self.expiry is None and self.start is None:
                raise ValueError("a swaption needs an expiry or a start")
        elif self.expiry or self.settlement or self.position not in (None, self.direction):
            raise ValueError(f"expiry, position and settlement belong to swaptions, not to a {self.type}")
        return self
