"""SIMM's formulas on invented parameters. The expected figures are those of ORE 1.8.17 on the same inputs."""

import re

import pytest

from made_up_simm import calibration_xml
from tenorcube.readers.crif_files import read_crif
from tenorcube.readers.simm_calibrations import read_calibration
from tenorcube.readers.sources import Files, Source
from tenorcube.rules.simm import Simm
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import TableFile

HEADER = "ProductClass,RiskType,Qualifier,Label1,Label2,AmountUSD"
SIMPLE = """RatesFX,Risk_IRCurve,USD,2y,OIS,300
RatesFX,Risk_IRCurve,USD,10y,Libor3m,-50
RatesFX,Risk_IRCurve,EUR,5Y,OIS,-40
RatesFX,Risk_XCcyBasis,EUR,,,10
RatesFX,Risk_FX,EUR,,,4000
RatesFX,Risk_FX,GBP,,,-500
RatesFX,Risk_IRVol,USD,1y,,2000
RatesFX,Risk_FXVol,EURUSD,6m,,30"""
VARIED = """RatesFX,Risk_IRCurve,USD,2y,OIS,300
RatesFX,Risk_IRCurve,USD,10y,Libor3m,-50
RatesFX,Risk_IRCurve,JPY,30y,OIS,-140
RatesFX,Risk_IRCurve,BRL,2w,Libor6m,90
RatesFX,Risk_Inflation,USD,,,-70
RatesFX,Risk_XCcyBasis,JPY,,,25
RatesFX,Risk_IRVol,USD,1m,,2000
RatesFX,Risk_IRVol,USD,5y,,-900
RatesFX,Risk_IRVol,JPY,2w,,-1500
RatesFX,Risk_InflationVol,USD,3m,,400
RatesFX,Risk_InflationVol,USD,1y,,-700
RatesFX,Risk_FX,EUR,,,4000
RatesFX,Risk_FX,BRL,,,-900
RatesFX,Risk_FX,TRY,,,300
RatesFX,Risk_FX,USD,,,999
RatesFX,Risk_FXVol,EURUSD,6m,,130
RatesFX,Risk_FXVol,USDEUR,1m,,-20
RatesFX,Risk_FXVol,JPYBRL,2w,,-45
Equity,Risk_IRCurve,USD,2y,OIS,-100"""


def margins(folder, rows, xml, sign=1.0, currency="USD", dollar=1.0):
    (folder / "crif.csv").write_text(re.sub(r"(?m)(\d)$", r"\1e6", f"{HEADER}\n{rows}\n"))
    crif = read_crif(TableFile(file="crif.csv"), Files(folder), currency, lambda _: dollar)
    simm = Simm(read_calibration(Source("simm.xml", xml.encode()), None), currency, dollar)
    return list(simm.margins(crif.sensitivities, sign).values())


def test_each_margin_of_a_simple_case(tmp_path):
    rates, fx = [20_847_811_635.76, 848_528_137.42, 397_639_351.09], [63_321_402_384.98, 126_424_207.43, 134_056_639.48]
    assert margins(tmp_path, SIMPLE, calibration_xml()) == pytest.approx([*rates, *fx, 71_363_229_391.47], abs=0.01)


@pytest.mark.parametrize(
    ("sign", "rates_curvature", "fx_curvature", "total"),
    [
        (1, 5_630_802_187.52, 67_247_240.50, 81_323_658_906.59),
        (-1, 7_863_282_396.03, 3_591_691_006.88, 85_839_335_403.33),
    ],
)
def test_groups_inflation_product_classes_and_both_sides(tmp_path, sign, rates_curvature, fx_curvature, total):
    rates, fx = [29_971_525_485.82, 892_559_866.90, rates_curvature], [62_518_741_190.14, 691_443_859.87, fx_curvature]
    assert margins(tmp_path, VARIED, calibration_xml(varied=True), sign) == pytest.approx(
        [*rates, *fx, total], abs=0.01
    )


def test_thresholds_are_in_dollars_whatever_the_reporting_currency(tmp_path):
    in_dollars, in_yen = (margins(tmp_path, SIMPLE, calibration_xml(), 1, *each) for each in (("USD", 1), ("JPY", 150)))
    assert in_yen == pytest.approx([150 * margin for margin in in_dollars])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Credit,Risk_CreditQ,ISIN:X,1y,,5", 'row 2: RiskType "Risk_CreditQ" is not one of rates or FX'),
        ("RatesFX,Risk_IRCurve,USD,4y,OIS,5", 'Label1 "4y" is not one of the tenors'),
        ("RatesFX,Risk_IRCurve,USD,5y,,5", "Label2 is needed"),
        ("RatesFX,Risk_FXVol,EUR,5y,,5", "is not a pair"),
        ("RatesFX,Risk_FX,EUR,,,", "AmountUSD is needed"),
    ],
)
def test_a_bad_row_of_a_crif_is_refused(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        margins(tmp_path, row, calibration_xml())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<Outer>0.3", "<Outer>30", r'line \d+: Outer is "30", which is not a correlation'),
        (
            'bucket="1" label1="5y"',
            'bucket="1" label1="4y"',
            'has no RiskWeights/Delta/Weight with bucket="1" label1="5y"',
        ),
        ('Vega mporDays="10"', 'Vega mporDays="1"', "has no RiskWeights/Vega/Weight for 10 days"),
        (">Other<", ">USD<", 'has no currency "Other"'),
        ("SIMMCalibration", "Portfolio", "not a calibration in ORE's format"),
    ],
)
def test_a_bad_calibration_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        margins(tmp_path, SIMPLE, calibration_xml().replace(old, new))


def test_a_portfolio_is_not_split_by_the_case_of_its_name(tmp_path):
    (tmp_path / "crif.csv").write_text(
        "PortfolioID,RiskType,Qualifier,AmountUSD\nAlder,Risk_FX,EUR,5\nALDER,Risk_FX,EUR,5\n"
    )
    with pytest.raises(InputError, match="differ only in letter case"):
        read_crif(TableFile(file="crif.csv"), Files(tmp_path), "USD", lambda _: 1.0)
