"""The administrators' files of overnight rates, as they are published."""

import numpy as np
import pandas as pd
import pytest

from made_files import history_of, source_of
from support import market_of, reference
from tenorcube.readers.volatility_files import read_quotes
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.volatilities import SwaptionVolSettings

PUBLISHED = {
    "nyfed_sofr_2018_2026.csv": ("SOFR", "USD", 0.0535),
    "nyfed_sofr_index_2020_2026.csv": ("SOFR", "USD", 0.0535),
    "ecb_estr_2019_2026.csv": ("ESTR", "EUR", 0.03913),
    "boe_sonia_1997_2025.csv": ("SONIA", "GBP", 0.052),
    "boj_tona_1998_2026.csv": ("TONA", "JPY", 0.00077),
    "six_saron_1999_2026.csv": ("SARON", "CHF", 0.0145098),
}


def published(name):
    history = {"files": [str(reference(f"data/rfr/{name}"))], "kind": "series"}
    return market_of({"currency": "USD", "histories": {"rates": history}}).history("rates")


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_central_banks_file_names_its_index_currency_and_unit(name):
    history, (index, currency, rate) = published(name), PUBLISHED[name]
    assert (list(history.benchmarks), history.currency) == ([index], currency)
    # An index with eight decimals gives a day's rate to 360e-8.
    assert history.quotes.loc["2024-06-03", history.benchmarks[index]] == pytest.approx(rate, abs=4e-6)


def test_the_sofr_index_implies_every_published_fixing():
    implied = published("nyfed_sofr_index_2020_2026.csv").quotes["SOFR"].dropna()
    fixings = published("nyfed_sofr_2018_2026.csv").quotes["ON"]
    assert len(implied) > 1500
    assert np.abs(implied - fixings[implied.index]).max(skipna=False) < 4e-6


def test_index_levels_give_fixings_in_the_indexs_own_day_count():
    friday, monday = 100 * (1 + 0.05 / 365), 100 * (1 + 0.05 / 365) * (1 + 0.04 * 3 / 365)
    text = f"date,SONIA Compounded Index\n2024-05-30,100\n2024-05-31,{friday!r}\n2024-06-03,{monday!r}"
    fixings = history_of(text, "series").quotes["SONIA"].dropna()
    assert fixings.to_dict() == pytest.approx({pd.Timestamp("2024-05-30"): 0.05, pd.Timestamp("2024-05-31"): 0.04})


@pytest.mark.parametrize(
    "name", ["EURIBOR", "SOFR 3M", "30-Day Average SOFR", "SOFR volume", "Term SOFR", "SOFR (99th)"]
)
def test_a_series_that_only_mentions_a_benchmark_is_not_its_fixings(name):
    assert not history_of(f"date,{name}\n2024-06-03,5.3\n2024-06-04,5.31", "series", unit="%").benchmarks


@pytest.mark.parametrize(("name", "tenor"), [("SOFR3M", "3M"), ("SONIA6M", "6M"), ("ESTR1W", "1W"), ("sofr5y", "5Y")])
def test_a_tenor_joined_to_an_index_is_not_overnight(name, tenor):
    assert list(history_of(f"date,{name}\n2024-07-01,5.33\n2024-07-02,5.32").quotes) == [tenor]


@pytest.mark.parametrize("top", ["expiry,2.00,2.50,3.00", "expiry,3.00,4.00,5.00", "expiry,-50,0,50", "Strike,1,5,10"])
def test_a_smiles_strikes_are_not_swap_tenors(top):
    smile = source_of(f"{top}\n1Yr,118,110,102\n2Yr,112,106,100\n5Yr,100,96,93")
    with pytest.raises(InputError, match="look like strikes"):
        read_quotes(smile, SwaptionVolSettings(file="vols.csv", quote="normal"))
