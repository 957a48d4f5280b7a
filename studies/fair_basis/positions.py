"""From settings and the rows of a file to bonds that are ready to value."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any

from tenorcube.market.dates import serial
from tenorcube.market.inputs import Market
from tenorcube.models.cir import Cir
from tenorcube.readers.bond_files import read_bonds
from tenorcube.readers.records import refuse
from tenorcube.schemas.bonds import BondRow, BondTerms
from tenorcube.schemas.errors import InputError, SettingError
from tenorcube.schemas.studies.fair_basis import IntensitySettings, Settings
from tenorcube.schemas.units import Period
from tenorcube.studies.fair_basis import closed_form, hedge
from tenorcube.studies.fair_basis.intensity_fit import Issuer
from tenorcube.studies.fair_basis.terms import Bond, Costs
from tenorcube.studies.fair_basis.warnings import input_warnings

_RECOVERY = 0.4
_NEEDED = "maturity", "rate", "coupon", "haircut", "repo_spread"


@dataclass(frozen=True)
class Position:
    """A bond as the user gave it. Fitting its intensity is left to a worker."""

    name: str
    place: str
    """File and row, for messages; empty for a study's own bond."""
    maturity: float
    rate: float
    coupon: float
    coupon_period: float | None
    recovery: float
    cds_premium: float | None
    issuer: Issuer
    costs: Costs
    market_price: float | None
    """Clean, for a unit of notional."""

    @property
    def title(self) -> str:
        """For use in a sentence."""
        return self.name if self.place else "the bond"

    def bond(self) -> Bond:
        intensity, premium = self.issuer.intensity(self.rate, self.recovery), self.cds_premium
        if premium is None:
            premium = closed_form.par_spread(intensity, self.rate, self.recovery, self.maturity)
        bond = Bond(self.name, self.maturity, self.rate, self.coupon, self.recovery, premium, intensity)
        hedge.check_hedgeable(bond)
        if self.coupon_period is None:
            return bond
        return replace(bond, coupon=closed_form.continuous_coupon(bond, self.coupon_period))


@dataclass(frozen=True)
class Positions:
    live: Sequence[Position] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def read_positions(settings: Settings, market: Market, simulated: Cir | None) -> Positions:
    """`simulated` is the intensity of the study's scenario set, if it has one."""
    for key in ("unsecured_spread", "cost_of_capital"):
        if getattr(settings, key) is None:
            raise SettingError(key, "is needed.")
    shared = settings.intensity.model_dump(exclude_none=True) if settings.intensity else {}
    if simulated is not None:
        if differing := [name for name, value in shared.items() if value != getattr(simulated, name)]:
            cause = f'differs from that of the set "{settings.scenarios}". Leave intensity out to take the set\'s.'
            raise SettingError(f"intensity.{differing[0]}", cause)
        shared = asdict(simulated)
    if settings.bonds is None:
        position = _position(settings, BondRow(id="bond"), "", shared, market)
        position.bond()
        return Positions([position], warnings=input_warnings(settings, [], [position.costs]))

    file = read_bonds(settings.bonds, market.files)
    live, matured, faults = [], [], []
    for record in file.records:
        maturity = record.item.maturity or settings.maturity
        if isinstance(maturity, date) and maturity <= market.as_of:
            matured.append(record.item.id)
            continue
        try:
            live.append(position := _position(settings, record.item, record.place, shared, market))
            if not position.issuer.quotes:
                position.bond()
        except SettingError as error:
            faults.append(f"{record.place}: {error}")
    refuse(faults)
    if not live:
        raise InputError(f"{file.name}: all its bonds have matured by as_of, {market.as_of}.")
    left_out = [f"Matured and left out: {', '.join(matured)}."] if matured else []
    doubtful = input_warnings(settings, [record.item for record in file.records], [position.costs for position in live])
    return Positions(live, file.notes, [*file.warnings, *left_out, *doubtful])


def _position(settings: Settings, row: BondRow, place: str, shared: Mapping[str, float], market: Market) -> Position:
    """A row's own terms come before the study's."""
    terms: dict[str, Any] = {"recovery": _RECOVERY}
    for source in (settings, row):
        terms |= {key: value for key in BondTerms.model_fields if (value := getattr(source, key)) is not None}
    if missing := [key for key in _NEEDED if key not in terms]:
        raise SettingError(missing[0], "is needed, in the row or in the study." if place else "is needed.")
    maturity, rate = _years(terms["maturity"], market), terms["rate"]
    scale = _continuous_per_quoted(rate) if settings.cds_convention == "quarterly_act360" else 1.0
    assert settings.unsecured_spread is not None and settings.cost_of_capital is not None
    costs = Costs(
        haircut=terms["haircut"],
        repo_spread=terms["repo_spread"],
        unsecured_spread=settings.unsecured_spread,
        capital_spread=settings.cost_of_capital - rate,
        leverage=settings.leverage,
        given_overdraft_spread=settings.overdraft_spread,
        capital=settings.capital,
        financial=terms.get("financial", False),
        libor_spread=settings.libor_spread,
    )
    return Position(
        name=row.id,
        place=place,
        maturity=maturity,
        rate=rate,
        coupon=terms["coupon"],
        coupon_period=terms["coupon_frequency"].years if "coupon_frequency" in terms else None,
        recovery=terms["recovery"],
        cds_premium=scale * terms["cds_premium"] if "cds_premium" in terms else None,
        issuer=_issuer(settings, row, shared, maturity, scale),
        costs=costs,
        market_price=terms["price"] / 100 if "price" in terms else None,
    )


def _continuous_per_quoted(rate: float) -> float:
    """The market's premium accrues on ACT/360, and waits for the end of its quarter."""
    return 365 / 360 * (rate / 4 / math.expm1(rate / 4) if rate else 1.0)


def _years(maturity: date | Period, market: Market) -> float:
    if isinstance(maturity, Period):
        years = maturity.years
    elif market.settings.market.conventions == "plain":
        years = market.timeline(market.index).time(serial(maturity))
    else:
        years = (maturity - market.as_of).days / 365
    if years <= 0:
        raise SettingError("maturity", f"{maturity} leaves the bond no life.")
    return years


def _issuer(settings: Settings, row: BondRow, shared: Mapping[str, float], maturity: float, scale: float) -> Issuer:
    """A row with quotes of its own takes only the speed and the volatility from the study."""
    own = {
        key: value for key in IntensitySettings.model_fields if (value := getattr(row, f"intensity_{key}")) is not None
    }
    quotes = {tenor.years: spread for tenor, spread in row.cds_quotes.items()}
    if row.cds_spread is not None and quotes.setdefault(maturity, row.cds_spread) != row.cds_spread:
        raise SettingError("cds_spread", "differs from the row's other quote for the same maturity.")
    if quotes:
        shared = {key: value for key, value in shared.items() if key in ("speed", "volatility")}
    elif not {"start", "level"} <= own.keys():
        quotes = {tenor.years: spread for tenor, spread in (settings.cds_quotes or {}).items()}
    return Issuer({**shared, **own}, {years: scale * quotes[years] for years in sorted(quotes)})
