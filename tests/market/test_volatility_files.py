"""Swaption volatilities as grids and as lists."""

import re

import numpy as np
import pytest

from made_files import source_of, workbook
from tenorcube.market.volatilities import read_swaption_vols
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.volatilities import SwaptionVolSettings

CLEAN = "expiry,2Y,10Y\n6M,55.1,31.2\n1Y,43.4,29.6\n"
FILES = {
    "clean": CLEAN,
    "decimals": "expiry,2Y,10Y\n6M,0.551,0.312\n1Y,0.434,0.296",
    "descending, with a title": "ATM Black vols\n\n;10 Yr;2 Yr\n12 Mo;29,6%;43,4%\n6 Mo;31,2%;55,1%\nSource: a broker",
    "expiries across": "Tenor \\ Expiry,6M,1Y\n2Y,55.1,43.4\n10Y,31.2,29.6",
    "no shift": "Unshifted Black vols, shift: 0.0\n" + CLEAN,
    "years": "Expiry / Tenor (years),2,10\n0.5,55.1,31.2\n1,43.4,29.6",
    "a title over the tenors": ",Swap tenor,\nOption expiry,2Y,10Y\n6M,55.1,31.2\n1Y,43.4,29.6",
    "expiries last, with remarks": "10Y,2Y,Expiry,Remarks\n31.2,55.1,6M,checked\n29.6,43.4,1Y,",
    "metadata": "Date,2014-10-24\nFactor,1\nIndex,6M\n" + CLEAN,
    "a row of units": CLEAN.replace("10Y\n", "10Y\n,%,%\n"),
    "a list": "Date,Expiry,Tenor,Vol (%)\n"
    + "".join(f"2014-10-24,{row}\n" for row in ("6M,2Y,55.1", "6M,10Y,31.2", "1Y,2Y,43.4", "1Y,10Y,29.6")),
    "a list of pairs": "Swaption,Mid\n6Mx2Y,55.1\n6M10Y,31.2\n1Y x 2Y,43.4\n1y10y,29.6",
    "a workbook": workbook(Vols=[[None, "2Y", "10Y"], ["6M", (0.551, "0%"), (0.312, "0%")], ["1Y", "43.4%", "29.6%"]]),
}


def read(content, quote="black", **settings):
    return read_swaption_vols(source_of(content), SwaptionVolSettings(file="vols", quote=quote, **settings))


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_each_layout_gives_the_same_grid(content):
    vols = read(content)
    assert [period.years for period in (*vols.expiries, *vols.tenors)] == [0.5, 1, 2, 10]
    np.testing.assert_array_equal(vols.values, [[0.551, 0.312], [0.434, 0.296]])


def test_normal_volatilities_of_this_size_are_basis_points_and_a_hole_is_interpolated():
    vols = read("expiry,2Y,6Y,10Y\n1Y,50,-,70", "normal")
    assert vols.at(1, 6) == pytest.approx(0.006)
    assert "1 holes" in vols.describe().facts[0]


REFUSED = {
    "another model": ("Normal volatilities\n" + CLEAN, "speaks of normal volatilities"),
    "a shift": ("Shifted lognormal, shift 2%\n" + CLEAN, 'Use "shifted_black"'),
    "a day's volatility": ("Vols (bp/day)\n" + CLEAN, "volatilities a year are needed"),
    "premiums": ("ATM forward premium\n" + CLEAN, "volatilities are needed"),
    "a mistyped quote": (CLEAN.replace("43.4", "4e.4"), 'row 3, column 2Y: "4e.4" is not a number'),
    "a negative quote": (CLEAN.replace("43.4", "-43.4"), "cannot be a black volatility"),
    "a tenor twice": (CLEAN.replace("10Y", "24M"), "is given twice"),
    "an expiry that is none": (CLEAN + "soon,1,2", '"soon" is not a period'),
    "either way round": ("tenor,2Y,10Y\n1Y,55.1,31.2\n5Y,43.4,29.6", "expiries"),
    "no grid": ("date,rate\n2014-10-24,2.3", "has neither a row of swap tenors"),
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_grid_that_could_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(text)


def test_a_row_with_too_few_cells_is_warned_of():
    assert "too few cells: 3" in read(CLEAN.replace("43.4,", "")).warnings[0]
