"""FpML confirmations, Strata's CSV and clearing houses' registers."""

import zipfile
from datetime import date

import pytest
from ore_portfolio import tags

from made_files import trades_of
from support import reference
from tenorcube.readers.trades.own_layout import cells_of
from tenorcube.schemas.errors import InputError


def rows(file):
    """Each trade in our own layout, by id."""
    columns = cells_of([record.item for record in file.records])
    found = (dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True))
    return {row["id"]: {name: cell for name, cell in row.items() if cell} for row in found}


def has(row, text):
    wanted = dict(pair.split("=", 1) for pair in text.split(", "))
    assert {name: row.get(name) for name in wanted} == wanted
    return True


def parties(first, second, roles=("payer", "receiver")):
    return f'<{roles[0]}PartyReference href="{first}"/><{roles[1]}PartyReference href="{second}"/>'


RULE = tags(businessDayConvention="MODFOLLOWING", businessCenters=tags(businessCenter="USNY"))


def dated(day):
    return tags(unadjustedDate=day, dateAdjustments=RULE)


def stream(payer, receiver, calculation, name="swapStream", months=12, more=""):
    every = tags(periodMultiplier=months, period="M")
    periods = tags(effectiveDate=dated("2025-03-17"), terminationDate=dated("2030-03-17"))
    periods += tags(calculationPeriodDatesAdjustments=RULE, calculationPeriodFrequency=every + tags(rollConvention=17))
    lag = tags(periodMultiplier=2, period="D", dayType="Business")
    payments = tags(paymentFrequency=every, paymentDaysOffset=lag, paymentDatesAdjustments=RULE)
    notional = tags(notionalSchedule=tags(notionalStepSchedule=tags(initialValue="5000000.00", currency="USD")))
    amount = tags(calculation=notional + calculation + tags(dayCountFraction="ACT/360"))
    body = tags(calculationPeriodDates=periods, paymentDates=payments, calculationPeriodAmount=amount)
    return tags(**{name: parties(payer, receiver) + body + more})


def sofr(more="", name="USD-SOFR-OIS Compound"):
    return tags(floatingRateCalculation=tags(floatingRateIndex=name) + more)


def swap(floating=None, more=""):
    fixed = stream("a", "b", tags(fixedRateSchedule=tags(initialValue=0.0412)))
    return tags(swap=fixed + stream("b", "a", floating or sofr(), months=3) + more)


def confirmation(product):
    ids = "".join(tags(partyTradeIdentifier=f'<partyReference href="{p}"/>{tags(tradeId=p * 2)}') for p in "ab")
    names = (
        f'<party id="a">{tags(partyId="LEI-A", partyName="Alder")}</party><party id="b">{tags(partyId="Birch")}</party>'
    )
    trade = tags(trade=tags(tradeHeader=ids + tags(tradeDate="2025-03-13")) + product)
    view = "http://www.fpml.org/FpML-5/confirmation"
    return f'<dataDocument xmlns="{view}" fpmlVersion="5-12">{trade}{names}</dataDocument>'


def read(product, party="Alder"):
    return trades_of(confirmation(product), party=party)


def test_a_confirmation_is_read_from_the_side_of_the_party_named():
    terms = "rate=4.12%, index=SOFR, fixed_frequency=1Y, float_frequency=3M, payment_lag=2, calendar=new_york, roll=17"
    assert has(rows(read(swap()))["aa"], f"direction=pay, netting_set=Birch, trade_date=2025-03-13, {terms}")
    assert has(rows(read(swap(), "birch"))["bb"], f"direction=receive, netting_set=LEI-A, {terms}")


@pytest.mark.parametrize("party", [None, "Cedar"])
def test_the_party_must_be_named(party):
    with pytest.raises(InputError, match='Set party to one of: "LEI-A", "Birch"'):
        read(swap(), party)


def test_an_overnight_legs_method_spread_floor_and_fee_are_read():
    method = tags(calculationMethod="Compounding", observationShift=tags(offsetDays=5))
    more = tags(calculationParameters=method, spreadSchedule=tags(initialValue=0.0026161))
    fee = parties("a", "b") + tags(paymentAmount=tags(currency="USD", amount=900), paymentDate=dated("2025-03-15"))
    product = swap(sofr(more + tags(floorRateSchedule=tags(initialValue=0)), "USD-SOFR"), tags(additionalPayment=fee))
    terms = "lookback=5, observation_shift=yes, spread=0.26161%, floor=0%, fee=-900, fee_date=2025-03-17"
    assert has(rows(read(product))["aa"], terms)


def test_a_sold_swaption_is_held_as_its_buyer_sees_it():
    exercise = tags(europeanExercise=tags(expirationDate=tags(adjustableDate=dated("2025-03-13"))))
    product = tags(swaption=parties("a", "b", ("buyer", "seller")) + exercise + swap())
    assert has(rows(read(product))["aa"], "type=swaption, direction=pay, position=long, expiry=2025-03-13")
    assert has(rows(read(product, "Birch"))["bb"], "type=swaption, direction=pay, position=short")


def test_a_cap_is_long_for_its_buyer():
    strike = tags(capRateSchedule=tags(initialValue=0.05, buyer="Receiver", seller="Payer"))
    product = tags(capFloor=stream("b", "a", sofr(strike), "capFloorStream", 3))
    assert has(rows(read(product))["aa"], "type=cap, direction=long, cap=5%, float_frequency=3M")
    assert has(rows(read(product, "Birch"))["bb"], "type=cap, direction=short")


@pytest.mark.parametrize(
    ("product", "cause"),
    [
        (swap(more=tags(cancelableProvision=tags(followUpConfirmation="true"))), "cancelableProvision may change"),
        (swap(more=tags(earlyTerminationProvision=tags(mandatoryEarlyTermination="x"))), "earlyTerminationProvision"),
        (swap(sofr(tags(rateTreatment="BondEquivalentYield"))), "rateTreatment"),
        (swap(sofr(tags(negativeInterestRateTreatment="ZeroInterestRateMethod"))), "ZeroInterestRateMethod"),
        (swap(sofr(name="USD-SOFR ICE Swap Rate")), "is not a known index"),
        (swap(sofr(name="USD-SOFR")), "only compounded or averaged"),
        (swap() + tags(otherPartyPayment=tags(amount=1)), "otherPartyPayment"),
        (tags(creditDefaultSwap=tags(generalTerms="x")), "the product creditDefaultSwap"),
    ],
    ids=lambda value: value[:25],
)
def test_an_element_that_is_not_understood_refuses_its_trade(product, cause):
    file = read(product)
    assert not file.records
    assert cause in file.faults[0]


EXAMPLES = {
    "fx-ex03-fx-fwd": "type=fx_forward, receive_currency=EUR, receive_notional=10000000, pay_notional=9175000",
    "ird-ex01-vanilla-swap": "direction=receive, rate=6%, index=EUR-LIBOR-6M, fixed_day_count=30E/360, calendar=paris",
    "ird-ex02-stub-amort-swap": "start=1995-01-16, stub=short_front, amortisation=1995-12-14=40000000 | "
    "1996-12-14=30000000 | 1997-12-14=20000000 | 1998-12-14=10000000",
    "ird-ex03-compound-swap": "direction=pay, index=USD-LIBOR-3M, float_frequency=6M, compounding=flat, payment_lag=5",
    "ird-ex06-xccy-swap": "pay_index=USD-LIBOR-6M, receive_currency=JPY, receive_rate=6%, notional_exchange=both",
    "ird-ex07-ois-swap": "pay_index=EONIA, pay_frequency=1T, pay_payment_lag=1, receive_payment_lag=0",
    "ird-ex08-fra": "type=fra, direction=pay, rate=4%, index=CHF-LIBOR-6M, start=1991-07-17",
    "ird-ex10-euro-swaption-relative": "type=swaption, position=long, direction=receive, fee=-100000",
    "ird-ex14-berm-swaption": "exercise=bermudan, direction=pay, exercise_dates=2000-12-28 | 2001-04-30 | 2001-08-28",
    "ird-ex35-inverse-floater-inverse-vs-floating": "pay_gearing=-1, pay_spread=3.25%, receive_index=USD-LIBOR-6M",
}


@pytest.mark.parametrize(("name", "terms"), EXAMPLES.items())
def test_fpmls_examples_are_read(name, terms):
    as_of = date(2010, 6, 1) if "ex35" in name else None
    (row,) = rows(trades_of(reference(f"data/trades/fpml/{name}.xml").read_bytes(), as_of, party="party1")).values()
    assert has(row, terms)


def test_fpmls_resetting_swap_is_refused_by_name():
    file = trades_of(reference("data/trades/fpml/ird-ex25-fxnotional-swap.xml").read_bytes(), party="party1")
    assert "fxLinkedNotionalSchedule" in file.faults[0]


STRATA = """Strata Trade Type,Id,Counterparty,Trade Date,Convention,Buy Sell,\
Period To Start,Tenor,Fixed Rate,Notional,Start Date,Cap
Swap,1,Alder,03/07/2024,USD-FIXED-1Y-SOFR-OIS,Sell,P1M,P5Y,0.4,2000000,,
Variable,,,,,,,,,1500000,08/08/2026,
Swap,2,Alder,03/07/2024,USD-FIXED-1Y-SOFR-OIS,Buy,,P5Y,4,2000000,,5
"""


def test_strata_counts_from_the_trade_date_in_percent_and_day_first():
    file = trades_of(STRATA)
    # Spot is Monday 8 July, after Independence Day.
    terms = "direction=receive, rate=0.4%, start=2024-08-08, maturity=2029-08-08, amortisation=2026-08-08=1500000"
    assert has(rows(file)["1"], f"{terms}, payment_lag=2, netting_set=Alder")
    assert file.faults == ["book, row 4 (2): Cap may change its cash flows, and cannot be valued."]


def test_each_trade_of_stratas_example_is_read_or_refused_by_name():
    file = trades_of(reference("data/trades/strata_trades.csv").read_bytes())
    assert (len(file.records), len(file.refused), file.problems) == (13, 22, [])
    assert has(rows(file)["123415"], "direction=pay, rate=1.1%, stub=short_back, fixed_day_count=30/360")
    assert has(rows(file)["123453"], "type=floor, direction=short, rate=0.5%, fee=5000")


REGISTER = {"Trade ID": "7", "Account": "House", "Status": "Cleared", "Currency": "USD", "Notional": "5000000"}
REGISTER |= {
    "Effective Date": "2025-03-17",
    "Maturity Date": "2030-03-17",
    "LEG1_DIRECTION": "R",
    "LEG2_DIRECTION": "P",
}
REGISTER |= {"LEG1_FIXED_RATE": "4.12%", "LEG1_PAY_FREQ": "1Y", "LEG1_DAYCOUNT": "ACT/360", "LEG2_PAY_FREQ": "3M"}
REGISTER |= {"LEG2_INDEX": "USD-SOFR-COMPOUND", "LEG2_DAYCOUNT": "ACT/360", "LEG2_SPREAD": "15bp"}


def register(**changes):
    row = REGISTER | changes
    return trades_of(f"{','.join(row)}\n{','.join(row.values())}")


def test_a_register_is_read_leg_by_leg():
    terms = "direction=receive, rate=4.12%, index=SOFR, spread=0.15%, float_frequency=3M, netting_set=House"
    assert has(rows(register())["7"], terms)
    assert register(Status="TERMINATED", LEG2_INDEX="CMS").left_out == {"Closed": ["7"]}


@pytest.mark.parametrize(
    "change",
    [{"LEG2_CAP": "5%"}, {"LEG1_NOTIONAL_TYPE": "Schedule"}, {"LEG2_SPREAD": "0.15"}, {"Callable": "Y"}],
    ids=str,
)
def test_a_registers_unknown_terms_refuse_the_trade(change):
    file = register(**change)
    assert not file.records
    assert next(iter(change)).lower() in file.faults[-1].lower()


def test_cmes_register_is_read():
    (row,) = rows(trades_of(reference("data/trades/cme_register.csv").read_bytes())).values()
    terms = "direction=pay, notional=150000000, rate=2.5%, index=USD-LIBOR-3M, fixing=0.24085%, mark=6430233.7"
    assert has(row, f"{terms}, start=2013-12-10, calendar=new_york+london, netting_set=CME MEGA104")


def test_the_swap_repositorys_reports_are_refused_for_the_columns_that_they_lack():
    with zipfile.ZipFile(reference("data/trades/dtcc_rates_2019_03_20.zip")) as archive:
        file = trades_of(b"\n".join(archive.read(archive.namelist()[0]).splitlines()[:300]))
    assert not file.records
    assert "has no column id, notional, rate, netting_set" in file.problems[-1]
