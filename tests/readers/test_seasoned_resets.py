"""Resetting swaps that are read after their first reset."""

from datetime import date

import pytest
from made_up_currencies import three_markets
from ore_portfolio import EXCHANGES, leg, portfolio, tags, trade

from made_files import trades_of
from support import market_of, reference
from tenorcube import InputError

RATES = "date,EURUSD,EURGBP\n2015-09-15,1.12,0.73\n2015-09-17,1.13,0.74\n2016-02-05,1.1,0.8\n"


def swap(currency="EUR", other="USD", notionals=(9e5,), start="2015-03-17", stated="", **reset):
    reset = tags(FXReset=tags(**{"ForeignCurrency": other, "ForeignAmount": 1e6} | reset))
    dates = "6M", start, "2018-03-17"
    resetting = leg(True, 0.02, *dates, currency=currency, notionals=notionals, exchanges=stated + reset + EXCHANGES)
    constant = leg(False, 0.03, *dates, currency=other, notionals=(1e6,), exchanges=EXCHANGES)
    return portfolio(trade("S", "Swap", resetting + constant))


def market(folder, text, rates=RATES):
    (folder / "book.xml").write_text(text)
    run = three_markets() | {"portfolio": str(folder / "book.xml")}
    if rates:
        (folder / "fx.csv").write_text(rates)
        run["histories"] = run.get("histories", {}) | {"fx": {"files": str(folder / "fx.csv"), "kind": "series"}}
        for own in run["markets"].values():
            own["fx"]["history"] = "fx"
    return market_of(run)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({}, 1e6 / 1.12),
        ({"FixingDays": 0}, 1e6 / 1.13),
        ({"currency": "USD", "other": "EUR"}, 1.12e6),
        ({"currency": "GBP", "other": "EUR"}, 0.73e6),
        ({"currency": "USD", "other": "GBP"}, 1.12e6 / 0.73),
        ({"notionals": (9e5, 8.8e5)}, 8.8e5),
        ({"stated": '<Notional startDate="2015-09-17">870000</Notional>'}, 8.7e5),
        ({"notionals": (9e5, 8.8e5), "start": "2014-09-17"}, 1e6 / 1.12),
        ({"start": "2015-09-17"}, 9e5),
    ],
)
def test_the_running_notional_is_stated_or_from_the_history(tmp_path, terms, expected):
    (found,) = market(tmp_path, swap(**terms)).portfolio.trades
    assert (found.trade.resetting_notional, found.trade.amortisation) == ("pay", None)
    assert found.trade.pay_notional == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("rates", [None, RATES.replace("09-15", "09-14")])
def test_without_either_it_is_refused_with_the_remedy(tmp_path, rates):
    with pytest.raises(
        InputError, match=r"State it in the file, or give fx\.history the rate of USD in EUR on 2015-09-15"
    ):
        market(tmp_path, swap(), rates).portfolio  # noqa: B018


def test_it_must_reset_to_the_other_leg():
    assert "not the other leg's notional" in trades_of(swap(ForeignAmount=2e6)).faults[0]


def test_fpml_states_it_among_its_cash_flows():
    text = reference("data/trades/fpml/ird-ex25-fxnotional-swap.xml").read_text()
    today = date(2006, 5, 2)
    assert "rate of JPY in USD on 2006-04-07" in trades_of(text, today, party="party1").faults[0]
    period = tags(adjustedStartDate="2006-04-11", fxLinkedNotionalAmount=tags(notionalAmount=850000))
    flows = tags(cashflowsMatchParameters="true", paymentCalculationPeriod=tags(calculationPeriod=period))
    before, end, after = text.rpartition("</swapStream>")
    (record,) = trades_of(before + tags(cashflows=flows) + end + after, today, party="party1").records
    assert getattr(record.item, f"{record.item.resetting_notional}_notional") == 850_000
