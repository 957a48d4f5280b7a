import numpy as np
import pandas as pd
import pytest

from support import findings, reference
from tenorcube.schemas.errors import InputError

DAYS = pd.bdate_range("2001-01-02", "2008-12-31")
QUOTES = pd.DataFrame(
    {
        tenor: base + np.sin(np.arange(len(DAYS)) / 200)
        for tenor, base in {"3M": 2, "1Y": 3, "2Y": 3.5, "3Y": 4}.items()
    },
    pd.Index(DAYS, name="date"),
)
LADDER = {"kind": "ladder", "tenor": "3Y"}


def replay(folder, strategy=LADDER, quotes=QUOTES, **settings):
    quotes.to_csv(folder / "past.csv", float_format="%.12f")
    history = {"files": [str(folder / "past.csv")], "kind": "swap", "unit": "%", "currency": "USD"}
    study = {"type": "income", "history": "past", "notional": 1e6, "strategies": {"a": strategy}} | settings
    return findings({"histories": {"past": history}, "studies": {"income": study}})["income"]


def test_a_ladder_earns_the_quotes_of_its_anniversaries(tmp_path):
    days = replay(tmp_path).tables["replay"].set_index("date")
    first, long = QUOTES.iloc[0] / 100, QUOTES["3Y"] / 100
    # The anniversary of 2005 is a Sunday.
    expected = {
        "2002-01-01": [first["1Y"], first["2Y"], first["3Y"]],
        "2002-01-02": [first["2Y"], first["3Y"], long["2002-01-02"]],
        "2005-01-03": [long["2003-01-02"], long["2004-01-02"], long["2004-12-31"]],
    }
    for day, rates in expected.items():
        assert days.income[day] == pytest.approx(1e6 * np.mean(rates))
    np.testing.assert_allclose(days.market_rate, long)
    assert days.seasoned.idxmax() == pd.Timestamp("2003-01-02")


def test_a_replay_never_sees_the_future(tmp_path):
    whole, early = (
        replay(tmp_path, window=["2001-01-01", end]).tables["replay"] for end in ("2009-01-01", "2005-01-02")
    )
    pd.testing.assert_frame_equal(early, whole[: len(early)])


def test_a_ladder_of_one_deposit_earns_the_floating_rate_by_its_day_count(tmp_path):
    days = replay(tmp_path, {"kind": "ladder", "tenor": "3M"}).tables["replay"].set_index("date")
    assert days.income["2001-06-01"] == pytest.approx(1e4 * QUOTES["3M"]["2001-04-02"] * 365 / 360)


def test_gaps_and_missing_short_quotes_are_pointed_out(tmp_path):
    found = replay(tmp_path, quotes=QUOTES.drop(QUOTES.loc["2003-10":"2004-03"].index)[["2Y", "3Y"]])
    assert "over a month old on 1 of 7 dates, the first 2004-01-02" in found.warnings[0]
    assert "shorter than the shortest quote, 2Y" in found.warnings[1]


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        ({"kind": "floating"}, r"strategies\.a: only ladders"),
        (LADDER | {"stop_loss": "1%"}, r"a\.stop_loss: rules apply only on scenarios"),
        (LADDER | {"tenor": "5Y"}, 'out to 5 years, but the curves of "past" end at 3Y'),
    ],
)
def test_what_cannot_be_replayed_is_refused(tmp_path, strategy, message):
    with pytest.raises(InputError, match=message):
        replay(tmp_path, strategy)


def test_ladders_smooth_the_usd_swap_rate_as_in_figure_5():
    history = {"files": [str(reference("data/h15/DSWP*.txt"))], "kind": "swap", "currency": "USD"}
    ladders = {tenor: {"kind": "ladder", "tenor": tenor} for tenor in ("5Y", "10Y")}
    study = {"type": "income", "history": "h15", "notional": 1e9, "strategies": ladders}
    summary = findings({"histories": {"h15": history}, "studies": {"income": study}})["income"].tables["replay_summary"]
    assert (summary.yearly_change < summary.market_yearly_change).all()
    assert summary.yearly_change[1] < summary.yearly_change[0]


def test_a_ladder_earns_a_rate_that_never_moves_and_days_without_a_curve_are_warned_of(tmp_path):
    quotes = 0 * QUOTES + 3
    quotes.iloc[400:405, -1] = np.nan
    found = replay(tmp_path, quotes=quotes)
    assert found.headlines[0].value == pytest.approx(30_000)
    assert "5 days were left out because they have no 3Y quote" in found.warnings[0]
