"""Seeded random trades over all the terms of a leg, each against the same legs in QuantLib."""

import random
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

from made_up_trades import portfolio_of
from support import market_of
from tenorcube.valuation.today import TodaysBook

NOTIONAL = 1e8
TOLERANCE = 1e-7 * NOTIONAL
"""0.001bp of notional."""
OPTION_TOLERANCE = 1e-6 * NOTIONAL
"""0.01bp: a normal quote is valued by a Black formula with a large displacement."""
TENORS = ("1W", "1M", "3M", "6M", "1Y")
VOLATILITY = 0.009
DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT ISDA": ql.ActualActual(ql.ActualActual.ISDA),
}
ADJUSTMENTS = {"modified_following": ql.ModifiedFollowing, "following": ql.Following, "preceding": ql.Preceding}


@dataclass
class World:
    """One market, in tenorcube and in QuantLib."""

    market: object
    today: date
    calendar: ql.Calendar
    discount: ql.YieldTermStructureHandle
    overnight: ql.OvernightIndex
    overnight_name: str
    lag: int
    terms: dict
    term_name: str

    def portfolio(self, trades):
        return portfolio_of(self.market, *trades)

    def agrees(self, pairs, tolerance=TOLERANCE):
        trades, expected = zip(*pairs, strict=True)
        found = TodaysBook.on_market(self.portfolio(trades).by_trade, self.market).values()
        worst = int(np.abs(found - expected).argmax())
        assert found[worst] == pytest.approx(expected[worst], abs=tolerance), trades[worst]

    def npv(self, leg):
        return ql.CashFlows.npv(leg, self.discount, False)


def day(value):
    return ql.Date.from_date(value)


@pytest.fixture(
    scope="module",
    params=[("USD", date(2024, 6, 3)), ("EUR", date(2024, 8, 31)), ("GBP", date(2024, 12, 30))],
    ids=["USD", "EUR on a Saturday", "GBP"],
)
def world(request, tmp_path_factory):
    (currency, today), folder = request.param, tmp_path_factory.mktemp("market")
    family, name, lag, term_name = {
        "USD": (ql.Sofr, "SOFR", 2, "TERM-SOFR"),
        "EUR": (ql.Estr, "ESTR", 1, "EURIBOR"),
        "GBP": (ql.Sonia, "SONIA", 0, "GBP-LIBOR"),
    }[currency]
    calendar = family().fixingCalendar()
    days = calendar.businessDayList(day(today) - 1500, day(today) - 1)
    rates = 0.03 + 0.01 * np.sin(np.arange(len(days)) / 40) + np.random.default_rng(1).normal(0, 1e-3, len(days))
    rates, slope = rates.round(6), 0.002 * np.arange(len(TENORS))
    (folder / "on.csv").write_text(
        f"date,{name}\n" + "".join(f"{d.ISO()},{r}\n" for d, r in zip(days, rates, strict=True))
    )
    rows = [f"{d.ISO()},{','.join(f'{r + s:.6f}' for s in slope)}\n" for d, r in zip(days, rates, strict=True)]
    (folder / "term.csv").write_text(f"date,{','.join(TENORS)}\n{''.join(rows)}")
    (folder / "vols.csv").write_text(
        "expiry,1Y,10Y\n" + "".join(f"{e},{VOLATILITY},{VOLATILITY}\n" for e in ("1M", "30Y"))
    )
    zeros = {"3M": 0.05, "1Y": 0.046, "2Y": 0.04, "5Y": 0.033, "30Y": 0.037}
    settings = {
        "discount": {"kind": "zero", "quotes": zeros},
        "curve": {"kind": "zero", "quotes": {tenor: rate * 1.1 for tenor, rate in zeros.items()}},
        "fixings": ["on", "term"],
        "swaption_vols": {"file": str(folder / "vols.csv"), "quote": "normal", "unit": "decimal"},
    }
    histories = {
        "on": {"files": str(folder / "on.csv"), "kind": "series", "unit": "decimal"},
        "term": {"files": str(folder / "term.csv"), "kind": "deposit", "unit": "decimal"},
    }
    market = market_of({"as_of": today, "currency": currency, "histories": histories, "market": settings})

    def handle(curve):
        dates = [day(today) + round(365 * time) for time in curve.times]
        return ql.YieldTermStructureHandle(
            ql.DiscountCurve(dates, np.exp(curve.log_discounts).tolist(), ql.Actual365Fixed())
        )

    ql.Settings.instance().evaluationDate = day(today)
    ql.IndexManager.instance().clearHistories()
    overnight, terms = family(handle(market.discount)), {}
    overnight.addFixings(days, rates.tolist())
    for tenor, more in zip(TENORS, slope, strict=True):
        rule = 0 if currency == "GBP" else 2, overnight.currency(), calendar, ql.ModifiedFollowing, False
        terms[tenor] = ql.IborIndex(
            term_name, ql.Period(tenor), *rule, overnight.dayCounter(), handle(market.projection)
        )
        terms[tenor].addFixings(days, (rates + more).tolist())
    yield World(market, today, calendar, handle(market.discount), overnight, name, lag, terms, term_name)
    ql.IndexManager.instance().clearHistories()


def random_dates(dice, world, stubs=True):
    """The terms that settle a schedule, and a function that gives QuantLib's at a frequency."""
    start = day(world.today + timedelta(dice.randint(-700, 200)))
    months, roll, stub = 12 * dice.randint(3, 8), dice.choice([None, None, None, "EOM", "IMM"]), None
    end = start + ql.Period(months, ql.Months)
    if roll:
        on_roll = (
            ql.Date.endOfMonth if roll == "EOM" else lambda d: ql.Date.nthWeekday(3, ql.Wednesday, d.month(), d.year())
        )
        start, end = on_roll(start), on_roll(end)
    elif stubs and (stub := dice.choice([None, "short_front", "long_front", "short_back", "long_back"])):
        end += dice.randint(8, 24)
    elif start.dayOfMonth() >= 28:
        roll = end.dayOfMonth()
        start = ql.Date(roll, start.month(), start.year())
    adjustment = dice.choice(["modified_following", *ADJUSTMENTS])
    terms = {"start": start.to_date(), "maturity": end.to_date(), "roll": roll, "stub": stub, "adjustment": adjustment}

    def schedule(frequency, accrual=ADJUSTMENTS[adjustment]):
        rule = ql.DateGeneration.Forward if stub and "back" in stub else ql.DateGeneration.Backward
        rule = ql.DateGeneration.ThirdWednesday if roll == "IMM" else rule
        fixed = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, rule, roll == "EOM"
        dates = ql.Schedule(start, end, ql.Period(frequency), *fixed).dates()
        first, last = (
            (dates[2] if stub == "long_front" else ql.Date()),
            (dates[-3] if stub == "long_back" else ql.Date()),
        )
        return ql.Schedule(start, end, ql.Period(frequency), world.calendar, accrual, accrual, *fixed[3:], first, last)

    return terms, schedule


def random_notionals(dice, terms, fixed, floating):
    """The trade's amortisation, and the notionals of both legs."""
    starts = fixed.dates()[:-1]
    amounts = [NOTIONAL] * len(starts)
    if (kind := dice.choice(["bullet", "bullet", "linear", "steps"])) == "linear":
        amounts = np.linspace(NOTIONAL, 2e7, len(starts) + 1)[:-1].tolist()
        terms |= {"amortisation": "linear", "final_notional": 2e7}
    elif kind == "steps":
        amounts[1:] = [1e6 * dice.randint(10, 150) for _ in starts[1:]]
        terms["amortisation"] = " | ".join(f"{d.ISO()}={a}" for d, a in zip(starts[1:], amounts[1:], strict=True))
    return amounts, [amounts[sum(start <= each for start in starts) - 1] for each in floating.dates()[:-1]]


def fixed_leg(world, schedule, day_count, notionals, rate, lag, adjustment=ql.Following):
    options = {"paymentCalendar": world.calendar, "paymentLag": lag}
    return ql.FixedRateLeg(schedule, day_count, notionals, [rate], adjustment, **options)


def overnight_leg(dice, world, terms, schedule, notionals, lag):
    day_count, method = (
        dice.choice(list(DAY_COUNTS)),
        dice.choice(["plain", "lookback", "shift", "lockout", "both", "mean"]),
    )
    lookback, lockout = (
        dice.randint(1, 10) * (method in ("lookback", "shift", "both")),
        3 * (method in ("lockout", "both")),
    )
    if method == "mean":
        # QuantLib averages over the coupon's day count, and not the index's.
        day_count = "ACT/365" if world.overnight_name == "SONIA" else "ACT/360"
    spread, gearing = dice.choice([0, 0.00262, -0.01]), dice.choice([1, 1, 0.8, -1.5])
    terms |= {"index": world.overnight_name, "float_day_count": day_count, "spread": spread, "gearing": gearing}
    terms |= {
        "lookback": lookback,
        "lockout": lockout,
        "observation_shift": method == "shift",
        "averaging": method == "mean",
    }
    options = {"lookbackDays": lookback} if lookback else {}
    options |= {"lockoutDays": lockout, "applyObservationShift": method == "shift", "paymentLag": lag}
    options["averagingMethod"] = ql.RateAveraging.Simple if method == "mean" else ql.RateAveraging.Compound
    return ql.OvernightLeg(
        notionals, schedule, world.overnight, DAY_COUNTS[day_count], gearings=[gearing], spreads=[spread], **options
    )


def test_overnight_swaps(world):
    dice, pairs = random.Random(1), []
    for _ in range(60):
        terms, schedule = random_dates(dice, world)
        frequencies = dice.choice([("1Y", "1Y"), ("6M", "3M"), ("1Y", "1M"), ("3M", "3M")])
        if terms["stub"] and "long" in terms["stub"]:
            frequencies = frequencies[:1] * 2
        fixed, floating = map(schedule, frequencies)
        notionals, day_count = random_notionals(dice, terms, fixed, floating), dice.choice(list(DAY_COUNTS))
        lag, sign = dice.choice([None, 0, 5]), dice.choice([1, -1])
        terms |= {"direction": "pay" if sign > 0 else "receive", "rate": 0.035, "fixed_day_count": day_count}
        terms |= {"fixed_frequency": frequencies[0], "float_frequency": frequencies[1], "payment_lag": lag}
        lag = world.lag if lag is None else lag
        received = overnight_leg(dice, world, terms, floating, notionals[1], lag)
        paid = fixed_leg(world, fixed, DAY_COUNTS[day_count], notionals[0], 0.035, lag)
        pairs.append((terms, sign * (world.npv(received) - world.npv(paid))))
    world.agrees(pairs)


def term_leg(world, schedule, tenor, notionals, day_count=None, **options):
    """A stub that has fixed is given the rate between those of the two tenors around it."""
    index = world.terms[tenor]
    leg = list(ql.IborLeg(notionals, schedule, index, day_count or index.dayCounter(), **options))
    for number in (0, -1):
        coupon = ql.as_floating_rate_coupon(leg[number])
        if not schedule.isRegular(number % len(leg) + 1) and coupon.fixingDate() < day(world.today):
            start, end = coupon.accrualStartDate(), coupon.accrualEndDate()
            lengths = [each.maturityDate(start) - start for each in world.terms.values()]
            rate = np.interp(end - start, lengths, [each.fixing(coupon.fixingDate()) for each in world.terms.values()])
            amount = coupon.nominal() * coupon.accrualPeriod() * (coupon.gearing() * rate + coupon.spread())
            leg[number] = ql.SimpleCashFlow(amount, coupon.date())
    return leg


def test_term_swaps(world):
    dice, pairs = random.Random(2), []
    for _ in range(120):
        terms, schedule = random_dates(dice, world)
        tenor, day_count, lag = dice.choice(["1M", "3M", "6M"]), dice.choice(list(DAY_COUNTS)), dice.choice([0, 0, 2])
        frequency = tenor if terms["stub"] and "long" in terms["stub"] else dice.choice(["6M", "1Y"])
        fixed, floating = schedule(frequency), schedule(tenor)
        notionals, days = random_notionals(dice, terms, fixed, floating), dice.choice([None, None, 0, 5])
        spread, gearing = dice.choice([0, 0.015]), dice.choice([1, 1, 0.67, -1])
        terms |= {"direction": "pay", "rate": 0.04, "fixed_day_count": "30/360", "fixed_frequency": frequency}
        terms |= {"index": f"{world.term_name}-{tenor}", "float_day_count": day_count, "fixing_days": days}
        terms |= {"spread": spread, "gearing": gearing, "payment_lag": lag}
        options = {
            "gearings": [gearing],
            "spreads": [spread],
            "paymentLag": lag,
            "fixingDays": [days] * (days is not None),
        }
        received = term_leg(world, floating, tenor, notionals[1], DAY_COUNTS[day_count], **options)
        paid = fixed_leg(world, fixed, DAY_COUNTS["30/360"], notionals[0], 0.04, lag)
        pairs.append((terms, world.npv(received) - world.npv(paid)))
    world.agrees(pairs)


def test_basis_swaps_leg_by_leg(world):
    dice, pairs = random.Random(3), []
    for _ in range(15):
        terms, schedule = random_dates(dice, world)
        terms |= {"pay_index": f"{world.term_name} 3M", "receive_index": world.overnight_name, "receive_spread": "14bp"}
        paid = term_leg(world, schedule("3M"), "3M", [NOTIONAL])
        received = ql.OvernightLeg([NOTIONAL], schedule("1Y"), world.overnight, spreads=[0.0014], paymentLag=world.lag)
        pairs.append((terms, world.npv(received) - world.npv(paid)))
    world.agrees(pairs)


@pytest.mark.parametrize("compounding", ["straight", "spread_exclusive", "flat", "none"])
def test_a_term_rate_paid_less_often_than_it_resets(world, compounding):
    """ISDA's formulas, on QuantLib's coupons for each reset."""
    dice, pairs = random.Random(4), []
    for _ in range(8):
        terms, schedule = random_dates(dice, world, stubs=False)
        terms |= {"direction": "pay", "rate": 0, "index": f"{world.term_name}-1M", "float_frequency": "3M"}
        resets, flows = [*map(ql.as_floating_rate_coupon, term_leg(world, schedule("1M"), "1M", [1.0]))], []
        for three in (resets[first : first + 3] for first in range(0, len(resets), 3)):
            interest, apart = 0.0, 0.0
            for coupon in three:
                own, spread = coupon.amount(), 0.01 * coupon.accrualPeriod()
                on_interest = {"straight": own + spread, "none": 0.0}.get(compounding, own)
                interest += interest * on_interest + own + spread * (compounding != "spread_exclusive")
                apart += spread * (compounding == "spread_exclusive")
            flows.append(ql.SimpleCashFlow(NOTIONAL * (interest + apart), three[-1].date()))
        pairs.append((terms | {"spread": "1%", "compounding": compounding}, world.npv(flows)))
    world.agrees(pairs)


def test_fras(world):
    dice, pairs = random.Random(5), []
    for _ in range(30):
        tenor, sign = dice.choice(["3M", "6M"]), dice.choice([1, -1])
        index, start = world.terms[tenor], world.calendar.advance(day(world.today), dice.choice([1, 30, 200]), ql.Days)
        side = ql.Position.Long if sign > 0 else ql.Position.Short
        terms = {"type": "fra", "direction": "pay" if sign > 0 else "receive", "rate": 0.03, "index": world.term_name}
        fra = ql.ForwardRateAgreement(index, start, side, 0.03, NOTIONAL, world.discount)
        pairs.append((terms | {"start": start.to_date(), "maturity": tenor}, fra.NPV()))
    world.agrees(pairs)


def test_bonds_with_their_accrued_interest_and_spreads(world):
    dice, trades, bonds = random.Random(6), [], []
    while len(trades) < 60:
        terms, schedule = random_dates(dice, world)
        # Beside a stub, QuantLib counts back from the end of a short month, and so loses a roll on the 31st.
        if (
            terms["start"] >= world.today
            or terms["roll"] == "IMM"
            or (terms["stub"] and max(terms["start"].day, terms["maturity"].day) > 28)
        ):
            continue
        frequency, name = dice.choice(["3M", "6M", "1Y"]), dice.choice(["ACT/ACT", "ACT/ACT", "30/360", "ACT/365"])
        dates = schedule(frequency, ql.Unadjusted)
        notionals, _ = random_notionals(dice, terms, dates, dates)
        day_count = DAY_COUNTS.get(name, ql.ActualActual(ql.ActualActual.ISMA))
        calendar = ql.UnitedStates(ql.UnitedStates.FederalReserve) if world.lag == 2 else world.calendar
        leg = ql.FixedRateLeg(dates, day_count, notionals, [0.045], ql.Following, paymentCalendar=calendar)
        repaid = -np.diff(notionals, append=0.0)
        bonds.append([*leg, *(ql.SimpleCashFlow(amount, c.date()) for amount, c in zip(repaid, leg, strict=True))])
        bonds[-1].sort(key=lambda flow: flow.date())
        terms |= {"type": "bond", "direction": "long", "rate": 0.045, "adjustment": None}
        trades.append(terms | {"fixed_frequency": frequency, "fixed_day_count": name})
    world.agrees([(terms, world.npv(bond)) for terms, bond in zip(trades, bonds, strict=True)])

    priced = world.portfolio([terms | {"price": 93.5} for terms in trades])
    accrued = [ql.CashFlows.accruedAmount(bond, False) for bond in bonds]
    np.testing.assert_allclose(priced.coupons.accrued(priced.context), accrued, atol=TOLERANCE)
    values = TodaysBook.on_market(priced.by_trade, world.market).values()
    for bond, value, spread, interest in zip(bonds, values, priced.coupons.spreads, accrued, strict=True):
        running = next(c for c in map(ql.as_coupon, bond) if c and c.date() > day(world.today))
        assert value == pytest.approx(0.935 * running.nominal() + interest, abs=TOLERANCE)
        curve = ql.ZeroSpreadedTermStructure(world.discount, ql.makeQuoteHandle(spread))
        assert value == pytest.approx(ql.CashFlows.npv(bond, ql.YieldTermStructureHandle(curve), False), abs=TOLERANCE)


def test_floating_loans(world):
    dice, pairs = random.Random(7), []
    for _ in range(25):
        terms, schedule = random_dates(dice, world)
        dates = schedule("3M")
        notionals, _ = random_notionals(dice, terms, dates, dates)
        leg = overnight_leg(dice, world, terms, dates, notionals, 0)
        repaid = -np.diff([0.0, *notionals, 0.0])
        principal = [ql.SimpleCashFlow(amount, when) for amount, when in zip(repaid, dates, strict=True)]
        terms |= {"type": "loan", "direction": "short", "float_frequency": "3M"}
        pairs.append((terms, -world.npv(leg) - world.npv(principal)))
    world.agrees(pairs)


def bachelier(world, coupon, side, strike, variance_time):
    """The value of (side × (the coupon's rate - strike))⁺, paid as the coupon is."""
    deviation = abs(coupon.gearing()) * VOLATILITY * np.sqrt(max(variance_time, 0.0))
    rate = ql.bachelierBlackFormula(ql.Option.Call if side > 0 else ql.Option.Put, strike, coupon.rate(), deviation)
    return rate * coupon.nominal() * coupon.accrualPeriod() * world.discount.discount(coupon.date())


def test_caps_floors_and_collars_on_a_term_rate(world):
    dice, pairs = random.Random(8), []
    for _ in range(30):
        terms, schedule = random_dates(dice, world, stubs=False)
        gearing, kind = dice.choice([1, 0.7, -1]), dice.choice(["cap", "floor", "collar", "swap"])
        spread = 0.08 if gearing < 0 else dice.choice([0, 0.01])
        leg = term_leg(world, schedule("3M"), "3M", [NOTIONAL], gearings=[gearing], spreads=[spread])
        coupons = [c for c in map(ql.as_floating_rate_coupon, leg) if c.date() > day(world.today)]
        cap, floor = (
            sum(bachelier(world, c, side, strike, (c.fixingDate() - day(world.today)) / 365) for c in coupons)
            for side, strike in ((1, 0.045), (-1, 0.03))
        )
        own, value = {
            "cap": ({"direction": "long", "rate": 0.045}, cap),
            "floor": ({"direction": "short", "floor": 0.03}, -floor),
            "collar": ({"direction": "long", "cap": 0.045, "floor": 0.03}, cap - floor),
            "swap": ({"direction": "pay", "rate": 0, "cap": 0.045, "floor": 0.03}, world.npv(leg) - cap + floor),
        }[kind]
        terms |= {"type": kind, "index": f"{world.term_name}-3M", "gearing": gearing, "spread": spread}
        pairs.append((terms | own, value))
    world.agrees(pairs, OPTION_TOLERANCE)


def test_a_cap_on_a_compounded_rate_has_a_third_of_its_periods_variance(world):
    """Lyashenko and Mercurio (2019), for periods that have not begun."""
    start = world.calendar.advance(day(world.today), ql.Period("3M"))
    rule = world.calendar, ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False
    dates = ql.Schedule(start, start + ql.Period("4Y"), ql.Period("3M"), *rule)
    value = 0.0
    for coupon in map(
        ql.as_floating_rate_coupon, ql.OvernightLeg([NOTIONAL], dates, world.overnight, paymentLag=world.lag)
    ):
        years = (coupon.accrualStartDate() - day(world.today) + coupon.accrualDays() / 3) / 365
        value += bachelier(world, coupon, 1, 0.04, years)
    terms = {"type": "cap", "direction": "long", "rate": 0.04, "index": world.overnight_name, "float_frequency": "3M"}
    world.agrees([(terms | {"start": start.to_date(), "maturity": "4Y"}, value)], OPTION_TOLERANCE)


def test_a_payer_less_a_receiver_swaption_is_their_swap_with_its_spread(world):
    swap = {"direction": "pay", "rate": 0.05, "index": world.overnight_name, "spread": "1%", "lookback": 5}
    swap |= {"start": date(2026, 9, 15), "maturity": "5Y", "amortisation": "linear"}
    option = swap | {"type": "swaption", "position": "long"}
    book = world.portfolio([swap, option, option | {"direction": "receive"}])
    forward, payer, receiver = TodaysBook.on_market(book.by_trade, world.market).values()
    assert min(payer, receiver) > 1e-3 * NOTIONAL
    assert payer - receiver == pytest.approx(forward, abs=TOLERANCE)
