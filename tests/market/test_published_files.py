"""Every reference file gives the quotes that pandas finds when it is told the file's layout."""

from functools import partial

import pandas as pd
import pytest

from made_files import quotes_of
from support import reference
from tenorcube.market.joined_histories import read_history
from tenorcube.readers.sources import Files
from tenorcube.schemas.file_format import FileFormat

pytestmark = pytest.mark.slow

TREASURY = "1M 2M 3M 4M 6M 1Y 2Y 3Y 5Y 7Y 10Y 20Y 30Y"
HALF_YEARS = " ".join(f"{n // 2}Y" if n % 2 == 0 else f"{6 * n}M" for n in range(1, 81))
MONTHS = " ".join(f"{n // 12}Y" if n % 12 == 0 else f"{n}M" for n in range(1, 61))
BOE = "layouts/boe_glc_nominal_daily_2025_2026.xlsx"

# The file, its series in its own order (None for its own titles), their divisor, and what pandas must be told.
LAYOUTS = [
    ("layouts/bundesbank_en_bund_10y.csv", "10Y", 100, {"skiprows": 8, "usecols": [0, 1]}),
    ("layouts/ecb_portal_aaa_spot_10y.csv", "10Y", 100, {"usecols": [0, 2]}),
    ("layouts/euribor_1w_12m_1998_2021_compiled.csv", "1W 1M 3M 6M 1Y", 100, {}),
    (
        "layouts/euribor_all_tenors_2008_transposed.csv",
        "1W 2W 3W 1M 2M 3M 4M 5M 6M 7M 8M 9M 10M 11M 1Y",
        100,
        {"sep": ";", "decimal": ","},
    ),
    ("layouts/h15_ddp_swaps_eurodollar_2000_2011.csv", "1Y 2Y 3Y 4Y 5Y 7Y 10Y 30Y 1M 3M 6M", 100, {"skiprows": 5}),
    ("layouts/mof_jgbcme_all.csv", None, 100, {"skiprows": 1}),
    ("layouts/ust_par_2022.csv", TREASURY, 100, {"date_format": "%m/%d/%Y"}),
    ("layouts/ust_par_archive_1990_2024.csv", TREASURY, 100, {"date_format": "%m/%d/%y"}),
    ("layouts/fred_sofr_2018_2025.xlsx", "ON", 100, {}),
    (
        "layouts/ois_usd_bloomberg_2000_2026.xlsx",
        "1W 1M 2M 3M 6M 1Y 2Y 3Y 4Y 5Y 7Y 10Y 15Y 20Y 30Y",
        100,
        {"skiprows": 5, "usecols": "E:T"},
    ),
    (BOE, HALF_YEARS, 100, {"sheet_name": "4. spot curve", "skiprows": 4}),
    (BOE, MONTHS, 100, {"sheet_name": "3. spot, short end", "skiprows": 4}),
    ("credit/cds_panel_cdx_ig_s9_2006_2012.xlsx", None, 1, {}),
    ("credit/vix_history_1990_2026.csv", None, 1, {"date_format": "%m/%d/%Y"}),
    ("h15/DFF.csv", "ON", 100, {}),
    ("markets/eur-ois-2016-02-05.csv", None, 100, {}),
    ("markets/eur-swaps-2016-02-05.csv", None, 100, {}),
    ("markets/usd-swaps-2016-02-05.csv", None, 100, {}),
]
FRED = {"credit/TEDRATE.txt": "TEDRATE"} | {f"h15/DED{n}.txt": f"{n}M" for n in (1, 3, 6)}
FRED |= {f"h15/DSWP{n}.txt": f"{n}Y" for n in (1, 2, 3, 4, 5, 7, 10, 30)}
LIBOR = {"ONT": "ON", "1WK": "1W", "1MT": "1M", "2MT": "2M", "3MT": "3M", "6MT": "6M", "12M": "1Y"}
FRED |= {f"libor/{c}{code}D156N.txt": tenor for c in ("USD", "EUR", "GBP", "JPY") for code, tenor in LIBOR.items()}


def assert_read_as(path, expected, sheet=None):
    history = read_history("rates", [Files(path.parent).one(path.name)], FileFormat(sheet=sheet), None)
    wanted = {(f"{day:%Y-%m-%d}", name): value for (day, name), value in expected.stack().dropna().items()}
    assert quotes_of(history) == pytest.approx(wanted, abs=1e-14, rel=1e-14)


@pytest.mark.parametrize(("name", "series", "divisor", "options"), LAYOUTS, ids=[case[0] for case in LAYOUTS])
def test_each_publishers_layout(name, series, divisor, options):
    path = reference(f"data/{name}")
    read = partial(pd.read_excel, engine="openpyxl") if path.suffix == ".xlsx" else pd.read_csv
    frame = read(path, index_col=0, na_values=[".", "-", "ND", "NC"], **options)
    frame = frame.T if "transposed" in name else frame
    frame.index = pd.to_datetime(frame.index, format="%d.%m.%Y" if "transposed" in name else options.get("date_format"))
    frame.columns = series.split() if series else frame.columns
    assert_read_as(path, frame.astype(float) / divisor, options.get("sheet_name"))


@pytest.mark.parametrize(("name", "series"), FRED.items())
def test_freds_text_files(name, series):
    path = reference(f"data/{name}")
    top = next(n for n, line in enumerate(path.read_bytes().splitlines()) if line.startswith(b"DATE "))
    frame = pd.read_csv(path, sep=r"\s+", skiprows=top, index_col=0, na_values=".", parse_dates=True, encoding="latin1")
    assert_read_as(path, frame.set_axis([series], axis=1) / 100)
