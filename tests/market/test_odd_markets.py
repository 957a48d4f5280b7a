"""Curves on awkward days, and fixings from several histories."""

from datetime import date

import numpy as np
import pytest

from support import SLOPED, VASICEK, market_of, scenario_set
from tenorcube.market.dates import serial
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.indices import Indices


def market(kind, quotes, day=date(2021, 2, 3), **settings):
    return market_of(
        {"as_of": day, "currency": "USD", "market": {"curve": {"kind": kind, "quotes": quotes}, **settings}}
    )


@pytest.mark.parametrize("kind", ["ois", "deposit", "par", "zero"])
def test_a_quote_that_adds_no_point_leaves_the_curve_as_it_is(kind):
    quotes, plain = {"1M": "2%", "1Y": "3%"}, {"day": date(2021, 3, 30), "conventions": "plain"}
    for extra, settings in (({"4W": "2%"}, {}), ({"ON": "1%"}, plain)):
        with_it, without = (market(kind, given, **settings).discount for given in (quotes | extra, quotes))
        assert with_it.discount([0.01, 0.5, 1.0]) == pytest.approx(without.discount([0.01, 0.5, 1.0]), abs=1e-12)


@pytest.mark.parametrize(
    ("kind", "quotes", "settings", "cause"),
    [
        ("ois", {"4W": "2%", "1M": "2.1%"}, {}, "4W and 1M both end on 2021-03-05"),
        ("ois", {"ON": "2%"}, {"day": date(2021, 3, 30), "conventions": "plain"}, "Add a longer one"),
        ("zero", {"150Y": "2%"}, {"day": date(2060, 1, 1)}, "year 2210 out of bounds"),
        ("swap", {"4Y": "2%"}, {"conventions": {"fixed_frequency": "2Y"}}, "fixed_frequency that divides a year"),
    ],
)
def test_a_curve_that_cannot_be_built_is_refused_with_its_cause(kind, quotes, settings, cause):
    with pytest.raises(InputError, match=cause):
        market(kind, quotes, **settings).describe()


def test_percent_written_as_bare_numbers_is_warned_of():
    assert "is 35.0%. Check the unit" in market("zero", {"1Y": 0.12, "5Y": 0.35}).describe()[0].warnings[0]
    assert not market("zero", {"1Y": "0.12%", "5Y": "0.35%"}).describe()[0].warnings


def test_a_short_rate_beyond_all_markets_is_refused():
    with pytest.raises(InputError, match="level"):
        scenario_set({}, VASICEK | {"level": "-9000%"})


def fixings(folder, currency="USD", **rows):
    histories = {}
    for name, row in rows.items():
        (path := folder / f"{name}.csv").write_text(f"date,3M\n{row}")
        histories[name] = {"files": str(path), "kind": "deposit", "currency": currency}
    run = SLOPED | {"histories": histories, "market": SLOPED["market"] | {"fixings": list(rows)}}
    return market_of(run).trade_context.fixings["USD"]


def test_a_history_that_has_ended_does_not_hide_a_fixing_in_another(tmp_path):
    found = fixings(tmp_path, old="2012-05-02,0.47%", new="2014-09-02,0.23%")
    days = np.array([serial(date(2014, 9, 2)), serial(date(2014, 10, 2))])
    quotes = found.on(Indices().resolve("term 3M", "USD"), days)
    assert (quotes.rates.tolist(), quotes.is_filled.tolist()) == ([0.0023, 0.0023], [False, True])


def test_fixings_in_another_currency_are_refused(tmp_path):
    with pytest.raises(InputError, match=r'market\.fixings: history "euro" is in EUR, the run in USD'):
        fixings(tmp_path, "EUR", euro="2014-09-02,0.16%")
