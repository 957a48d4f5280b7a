"""What a history says of itself, and the curve that it gives on a day."""

import tomllib
from datetime import date

import pandas as pd
import pytest

from made_files import history_of, quotes_of, source_of
from support import market_of
from tenorcube._cli import main
from tenorcube.market.joined_histories import read_history
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import FileFormat
from tenorcube.schemas.units import Period

AS_OF = date(2014, 10, 24)


def table():
    """Five tenors that move on every weekday."""
    days = pd.bdate_range("2014-10-01", AS_OF, name="date")
    return pd.DataFrame({f"{n}Y": 1 + n / 10 + days.day / 100 for n in (1, 2, 3, 5, 10)}, days).round(2)


def history(frame):
    return history_of(frame.to_csv(), kind="swap")


def test_the_curve_is_the_row_of_the_day():
    assert history(table()).curve_on(AS_OF)[Period.parse("10Y")] == 0.0224


def test_an_earlier_row_never_stands_in_for_as_of():
    with pytest.raises(InputError, match=r"no quotes on as_of, 2014-10-24\. The last earlier ones are of 2014-10-23"):
        history(table()[:-1]).curve_on(AS_OF)


def test_a_row_copied_from_the_day_before_is_stale():
    frame = table()
    frame.iloc[-1] = frame.iloc[-2]
    with pytest.raises(InputError, match="stale on as_of, 2014-10-24: all 5 quotes repeat those of 2014-10-23"):
        history(frame).curve_on(AS_OF)


def test_a_curve_that_lacks_its_long_end_is_not_extended():
    frame = table()
    frame.iloc[-1, -1] = None
    with pytest.raises(InputError, match="lacks its 10Y quote"):
        history(frame).curve_on(AS_OF)


def test_the_notes_give_series_unit_range_gaps_and_skipped_rows():
    frame = table()
    frame.iloc[3, :], frame.iloc[5:7, 1], frame.iloc[:2, 4] = None, None, None
    assert history_of(f"Swaps\n{frame.to_csv()}Source: ours", kind="swap").describe().facts == [
        "swap quotes: 1Y, 2Y, 3Y, 5Y, 10Y",
        "2014-10-01 to 2014-10-24: 17 trading days, 1 holidays and weekend rows",
        "Gaps, in trading days without a quote: 2Y 2",
        "Shorter series: 10Y from 2014-10-03",
        "Unit: %, since some rates exceed 0.3 and the file states no unit",
        "Skipped rows without a date: 21",
        "2 rows of titles and metadata",
    ]


def test_a_series_is_rescaled_by_what_is_said_and_never_by_guess():
    text = "date,ACME 5Y\n2014-10-24,2.5"
    assert [*quotes_of(history_of(text, kind="series")).values()] == [2.5]
    assert [*quotes_of(history_of(text, kind="series", unit="bp")).values()] == [0.00025]
    assert [*quotes_of(history_of("Unit: percent\n" + text, kind="series")).values()] == [0.025]


def test_columns_can_keep_a_family_of_titles_and_ignore_the_rest():
    text = "Date,BETA0,SVENF01,SVENPY01,SVENY01,SVENY10\n2014-10-24,4.1,0.5,0.16,0.15,2.41"
    quotes = quotes_of(history_of(text, kind="zero", columns={"SVENY*": "value", "*": "ignore"}))
    assert quotes == {("2014-10-24", "1Y"): 0.0015, ("2014-10-24", "10Y"): 0.0241}


def test_read_prints_tidy_decimals_and_takes_the_settings_as_flags(tmp_path, capsys):
    (path := tmp_path / "rates.csv").write_text("Datum;Lang;3M\n03/04/2014;235;23\n")
    assert main(["read", str(path)]) == 2
    assert "--date-order" in capsys.readouterr().err
    assert main(["read", str(path), "--date-order", "dmy", "--unit", "bp", "--columns", "Lang=10Y"]) == 0
    assert capsys.readouterr().out == "date,series,value\n2014-04-03,3M,0.0023\n2014-04-03,10Y,0.0235\n"


def test_a_long_panel_names_its_series_by_what_tells_them_apart():
    text = "date,ticker,tenor,spread (bp)\n2014-10-24,AAA,5Y,41\n2014-10-24,BBB,5Y,56"
    assert quotes_of(history_of(text, kind="series")) == {("2014-10-24", "AAA"): 0.0041, ("2014-10-24", "BBB"): 0.0056}


def test_quotes_that_name_another_currency_are_warned_of():
    found = read_history("rates", [source_of("date,Euribor 3M\n2008-10-24,4.9")], FileFormat(), "deposit", "USD")
    assert found.warnings == ['quotes.csv: "Euribor 3M" seems to be in EUR, but is taken as USD.']


def test_the_setting_that_a_stale_row_is_refused_with_admits_that_day_alone(tmp_path):
    frame = table()
    frame.iloc[-1] = frame.iloc[-2]
    frame.to_csv(path := tmp_path / "swaps.csv")

    def curve(day=AS_OF, **settings):
        histories = {"usd": {"files": str(path), "kind": "swap"} | settings}
        return market_of({"as_of": day, "currency": "USD", "histories": histories, "market": {"curve": "usd"}}).discount

    with pytest.raises(InputError, match="stale") as refusal:
        curve(unchanged_on=date(2014, 10, 23))
    advice = tomllib.loads(str(refusal.value).rpartition(" set ")[2].rstrip("."))
    assert curve(**advice["histories"]["usd"]).discount(10.0) == pytest.approx(
        curve(date(2014, 10, 23)).discount(10.0), abs=1e-4
    )


def test_only_the_series_that_share_a_tenor_keep_their_titles():
    found = history_of("date,DGS1MO,DGS10,DFII10\n2021-01-04,0.09,0.93,-1.08")
    assert list(found.quotes) == ["1M", "DGS10", "DFII10"]


def test_a_time_stamp_above_the_quotes_is_not_their_title():
    text = ";Rendite, 10 Jahre\nEinheit;Prozent\nStand vom;05.01.2024 12:00:00 Uhr\n2020-01-02;-0,17\n2020-01-03;-0,28"
    assert "Tenors: Rendite, 10 Jahre is 10Y" in history_of(text).notes
