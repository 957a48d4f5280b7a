"""The same few made-up quotes, laid out as one publisher after another lays out its own."""

import re

import pytest

from made_files import history_of, quotes_of
from tenorcube.schemas.errors import InputError

SHORT = {("2014-10-23", "3M"): 0.0023, ("2014-10-24", "3M"): 0.0024}
LONG = {("2014-10-23", "10Y"): 0.0235, ("2014-10-24", "10Y"): 0.0241}
BOTH = SHORT | LONG
OVERNIGHT = {(day, "ON"): rate for (day, _), rate in LONG.items()}

TWO_TENORS = {
    "plain": "date,3M,10Y\n2014-10-23,0.23,2.35\n2014-10-24,0.24,2.41",
    "newest first, month first": 'Date,"3 Mo","10 Yr"\n10/24/2014,0.24,2.41\n10/23/2014,0.23,2.35',
    "years as numbers": "date,0.25,10\n2014-10-23,0.23,2.35\n2014-10-24,0.24,2.41",
    "months as numbers": "months,3,120\n2014-10-23,0.23,2.35\n2014-10-24,0.24,2.41",
    "months by a caption": "Maturity in months\nDate,3,120\n2014-10-23,0.23,2.35\n2014-10-24,0.24,2.41",
    "unit before count": "date,M3,Y10\n2014-10-23,0.23,2.35\n2014-10-24,0.24,2.41",
    "R's names": '"","date","X3M","X10Y"\n"1",2014-10-23,0.23,2.35\n"2",2014-10-24,0.24,2.41',
    "R's row names": '"3M" "10Y"\n"2014-10-23" 0.23 2.35\n"2014-10-24" 0.24 2.41',
    "pandas' index": ",date,3M,10Y\n0,2014-10-23 00:00:00,0.23,2.35\n1,2014-10-24 00:00:00,0.24,2.41",
    "dates last": "3M,10Y,Date\n0.23,2.35,2014-10-23\n0.24,2.41,2014-10-24",
    "compact dates": "Date,3M,10Y\n20141023,0.23,2.35\n20141024,0.24,2.41",
    "Excel's day numbers": "Date,3M,10Y\n41935,0.23,2.35\n41936,0.24,2.41",
    "dates in three columns": "Year,Month,Day,3M,10Y\n2014,10,23,0.23,2.35\n2014,10,24,0.24,2.41",
    "calendar columns": "Date,Year,Month,Weekday,3M,10Y\n2014-10-23,2014,10,Thu,0.23,2.35\n2014-10-24,2014,10,Fri,0.24,2.41",
    "units in cells": "date,3M,10Y\n2014-10-23,23bp,2.35%\n2014-10-24,24 bps,2.41 %",
    "units in titles": "date,3M (bp),10Y (%)\n2014-10-23,23,2.35\n2014-10-24,24,2.41",
    "a row of units": "date,3M,10Y\n,bp,%\n2014-10-23,23,2.35\n2014-10-24,24,2.41",
    "unit in a footer": "date,3M,10Y\n2014-10-23,23,235\n2014-10-24,24,241\n\nNote: all rates in basis points",
    "statistics below": "date,3M,10Y\n2014-10-23,0.23,2.35\n2014-10-24,0.24,2.41\nAverage,0.235,2.38\nSource: us",
    "statistics above": "date,3M,10Y\nAverage,0.235,2.38\n2014-10-23,0.23,2.35\n2014-10-24,0.24,2.41",
    "a dated title": "As of,2014-10-27\n\ndate,3M,10Y\n2014-10-23,0.23,2.35\n2014-10-24,0.24,2.41",
    "joined downloads": "date,3M,10Y\n2014-10-23,0.23,2.35\ndate,3M,10Y\n2014-10-24,0.24,2.41",
    "Markdown": "| date | 3M | 10Y |\n|---|---|---|\n| 2014-10-23 | 0.23 | 2.35 |\n| 2014-10-24 | 0.24 | 2.41 |",
    "aligned": "Date          3 Mo    10 Yr\n23 Oct 2014   0.23     2.35\n24 Oct 2014   0.24     2.41",
    "across": ";23.10.2014;24.10.2014\n3m;0,23;0,24\n10y;2,35;2,41",
    "across, years": "Tenor,2014-10-23,2014-10-24\n0.25,0.23,0.24\n10,2.35,2.41",
    "across, described": "Curve,Ccy,Tenor,2014-10-23,2014-10-24\nSwap,USD,3M,0.23,0.24\nSwap,USD,10Y,2.35,2.41",
    "long": "date,tenor,rate\n2014-10-23,3M,0.23\n2014-10-23,10Y,2.35\n2014-10-24,3M,0.24\n2014-10-24,10Y,2.41",
    "long, years": "Tenor,Date,Yield\n0.25,2014-10-23,.23\n0.25,2014-10-24,.24\n10,2014-10-23,2.35\n10,2014-10-24,2.41",
    "long, bid and ask": """date,ccy,tenor,bid,mid,ask
2014-10-23,USD,3M,0.22,0.23,0.24\n2014-10-23,USD,10Y,2.34,2.35,2.36
2014-10-24,USD,3M,0.23,0.24,0.25\n2014-10-24,USD,10Y,2.40,2.41,2.42""",
    "long, with maturity dates": """Curve Date,Tenor,Maturity Date,Rate (%),Discount Factor
2014-10-23,3M,2015-01-27,0.23,0.9994\n2014-10-23,10Y,2024-10-28,2.35,0.79
2014-10-24,3M,2015-01-28,0.24,0.9994\n2014-10-24,10Y,2024-10-28,2.41,0.78""",
    "FRED's graph": "observation_date,DGS3MO,DGS10\n2014-10-22,,.\n2014-10-23,0.23,2.35\n2014-10-24,0.24,2.41",
    "FRED's old sheet": """FRED Graph Observations,,\nFederal Reserve Economic Data,,\nLink: https://example.org,,\n,,
AAA1,"3-Month Bill Rate, Percent, Daily, Not Seasonally Adjusted",
BBB2,"10-Year Note Rate, Percent, Daily, Not Seasonally Adjusted",\n,,\nFrequency: Daily,,
observation_date,AAA1,BBB2\n2014-10-23,0.23,2.35\n2014-10-24,0.24,2.41""",
    "H.15": """"Series Description","Market yield at 3-month   constant maturity","Market yield at 10-year   constant maturity"
"Unit:","Percent:_Per_Year","Percent:_Per_Year"\n"Multiplier:","1","1"\n"Currency:","NA","NA"
"Unique Identifier: ","H15/H15/RIFLGFCM03_N.B","H15/H15/RIFLGFCY10_N.B"
"Time Period","RIFLGFCM03_N.B","RIFLGFCY10_N.B"\n2014-10-22,ND,NC\n2014-10-23,0.23,2.35\n2014-10-24,0.24,2.41""",
    "US Treasury's feed": "Id,NEW_DATE,BC_3MONTH,BC_10YEAR\n6210,2014-10-23T00:00:00,0.23,2.35\n6211,2014-10-24T00:00:00,0.24,2.41",
    "Bank of Canada": """"TERMS AND CONDITIONS"\n"https://example.org/terms/"\n\n"NAME"\n"Selected yields"\n\n"SERIES"
"id","label","description"\n"V39065","3 month","Bills: 3 month"\n"V39055","10 year","Benchmark bond yield: 10 year"

"OBSERVATIONS"\n"date","V39065","V39055"\n"2014-10-23","0.23","2.35"\n"2014-10-24","0.24","2.41\"""",
    "Bank of Canada's zero curves": "Date, ZC025YR, ZC1000YR,\n2014-10-22, na, na,\n2014-10-23, 0.23, 2.35,\n2014-10-24, 0.24, 2.41,",
    "Reserve Bank of Australia": """F2 CAPITAL MARKET YIELDS,,\nTitle,Government 3 month bill,Government 10 year bond
Description,"Yields on bills, 3 months maturity","Yields on bonds, interpolated, 10 years maturity"
Frequency,Daily,Daily\nType,Original,Original\nUnits,Per cent per annum,Per cent per annum\n,,\nSource,RBA,RBA
Publication date,31-Oct-2014,31-Oct-2014\nSeries ID,FIRMMBAB90D,FCMYGBAG10D\n23-Oct-2014,0.23,2.35\n24-Oct-2014,0.24,2.41""",
    "Swiss National Bank": """"CubeId";"rendoblid"\n"PublishingDate";"2014-11-03 14:30"\n\n"Date";"D0";"Value"
"2014-10-23";"3M";"0.23"\n"2014-10-23";"10J0";"2.35"\n"2014-10-23";"E";\n"2014-10-24";"3M";"0.24"\n"2014-10-24";"10J0";"2.41\"""",
    "Norges Bank": """FREQ;Frequency;TENOR;Tenor;INSTRUMENT_TYPE;Instrument Type;DECIMALS;TIME_PERIOD;OBS_VALUE
B;Business;3M;3 months;TBIL;Bills;3;2014-10-23;0,23\nB;Business;3M;3 months;TBIL;Bills;3;2014-10-24;0,24
B;Business;10Y;10 years;GBON;Bonds;3;2014-10-23;2,35\nB;Business;10Y;10 years;GBON;Bonds;3;2014-10-24;2,41""",
    "Riksbank": """Date;Group;Series;Value\n23/10/2014;Bills;SE TB 3 Months;0,23\n24/10/2014;Bills;SE TB 3 Months;0,24
23/10/2014;Bonds;SE GVB 10 Year;2,35\n24/10/2014;Bonds;SE GVB 10 Year;2,41""",
    "ECB's SDMX": """KEY,FREQ,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,TITLE,UNIT,UNIT_MULT
YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_3M,B,SR_3M,2014-10-23,0.23,A,6,"Spot rate, 3-month maturity",PCPA,0
YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_3M,B,SR_3M,2014-10-24,0.24,A,6,"Spot rate, 3-month maturity",PCPA,0
YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_10Y,B,SR_10Y,2014-10-23,2.35,A,6,"Spot rate, 10-year maturity",PCPA,0
YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_10Y,B,SR_10Y,2014-10-24,2.41,A,6,"Spot rate, 10-year maturity",PCPA,0""",
    "ECB's warehouse": """Data Source in SDW: https://example.org/browse.do?node=9691126
,FM.B.U2.EUR.RT.MM.EURIBOR3MD_.HSTA,FM.B.U2.EUR.4F.BB.U2_10Y.YLD\n,Euribor 3-month,Euro area 10-year benchmark
Collection:,End of period (E),End of period (E)\nPeriod\\Unit:,[Percent per annum],[Percent per annum]
2014-10-24,0.24,2.41\n2014-10-23,0.23,2.35""",
    "Eurostat": """freq,yld_curv,maturity,geo\\TIME_PERIOD\t2014-10-22 \t2014-10-23 \t2014-10-24
D,SPOT_RT,M3,EA\t: \t0.23 \t0.24 \nD,SPOT_RT,Y10,EA\t: \t2.35 \t2.41 """,
    "Banque de France": """Titre :;Taux indicatif des bons à 3 mois;Taux indicatif des OAT à 10 ans
Code série :;FM.D.FR.EUR.FR2.BB.FRMOYTEC3.HSTA;FM.D.FR.EUR.FR2.BB.FRMOYTEC10.HSTA
Unité :;Pourcentage (PC);Pourcentage (PC)\nMagnitude :;Unités (0);Unités (0)\nSource :;BdF (FR2);BdF (FR2)
25/10/2014;-;-\n24/10/2014;0,24;2,41\n23/10/2014;0,23;2,35""",
    "Japan's eras": "国債金利情報,,(単位 : %)\n基準日,3ヶ月,10年\nH26.10.23,0.23,2.35\nH26.10.24,0.24,2.41\n,,\n※注意,,",
    "Bloomberg, one date column": """Start Date,10/23/2014,\nEnd Date,,\n,,\n,US0003M Index,USSW10 Curncy\n,Last Price,Last Price
Dates,PX_LAST,PX_LAST\n10/22/2014,#N/A N/A,#N/A N/A\n10/23/2014,0.23,2.35\n10/24/2014,0.24,2.41""",
    "Bloomberg, a block each": """US0003M Index,,,USSW10 Curncy,\nDate,PX_LAST,,Date,PX_LAST
10/22/2014,#N/A N/A,,10/23/2014,2.35\n10/23/2014,0.23,,10/24/2014,2.41\n10/24/2014,0.24,,,""",
    "Bloomberg, names over quotes": """,US0003M Index,,USSW10 Curncy\nDate,PX_LAST,Date,PX_LAST
10/23/2014,0.23,10/24/2014,2.41\n10/24/2014,0.24,10/23/2014,2.35""",
    "Refinitiv": ",USD3MFSR=,USDAM3L10Y=\nTimestamp,Fixing Value,Mid Price\n24-Oct-14,0.24,2.41\n23-Oct-14,0.23,2.35",
    "across, a block each month": ",2014-10-23\n3M,.23\n10Y,2.35\n\n,2014-10-24,2014-10-25,2014-10-26\n3M,.24,,\n10Y,2.41,,",
    "pandas' column levels": "ccy,USD,USD\ntenor,3M,10Y\ndate,,\n2014-10-23,0.23,2.35\n2014-10-24,0.24,2.41",
    "two header rows": ",Deposits,Swaps\nDate,3 months,10 years\n2014-10-23,0.23,2.35\n2014-10-24,0.24,2.41",
}
ONE_TENOR = {
    "Bundesbank": """;BBSIS.D.I.ZST.ZI.EUR.S1311.B.A604.R10XX.R.A.A._Z._Z.A;BBSIS.D.I.ZST.ZI.EUR.S1311.B.A604.R10XX.R.A.A._Z._Z.A_FLAGS
;Zinsstrukturkurve / 10,0 Jahr(e) RLZ / Tageswerte;\nDezimalstellen;2;\nEinheit;Prozent;\nDimension;Eins;
Stand vom;27.10.2014 12:01:02 Uhr;\n2014-10-23;2,35;\n2014-10-24;2,41;\n2014-10-25;.;Kein Wert vorhanden
;Bemerkung: Berechnet aus Kursen.;""",
    "Bank of England": '"Date","Yield from British Government Securities, 10 year Nominal Par Yield   [a] [b]   IUDMNPY"\n"24 Oct 14","2.41"\n"23 Oct 14","2.35"',
    "FRED's text": """Title:               10-Year Swap Rate\nSeries ID:           XYZ\nUnits:               Percent
Date Range:          2014-10-22 to 2014-10-24\nLast Updated:        2014-10-27 3:41 PM CDT
Notes:               Rate paid on a swap against 3 month Libor,
                     quoted in basis points until 2000.\n\nDATE       VALUE\n2014-10-22     .\n2014-10-23  2.35\n2014-10-24  2.41""",
    "Bloomberg's grid": """Security,USSW10 Curncy\nStart Date,10/23/2014\nEnd Date,10/24/2014\nPeriod,D\nCurrency,USD\n,
Date,PX_LAST\n10/24/2014,2.41\n10/23/2014,2.35""",
    "a tenor in the title": "US 10-year swap rate (%)\n\nDate,Close\n2014-10-23,2.35\n2014-10-24,2.41",
    "a terminal's prices": """USSW10 Curncy,,,,\nDate,PX_OPEN,PX_HIGH,PX_LOW,PX_LAST
2014-10-23,2.3,2.4,2.2,2.35\n2014-10-24,2.35,2.5,2.3,2.41""",
}
OVERNIGHT_RATES = {
    "New York Fed": """Effective Date,Rate Type,Rate (%),1st Percentile (%),99th Percentile (%),Volume ($Billions),\
Target Rate From (%),30-Day Average SOFR,SOFR Index,Revision Indicator (Y/N),Footnote ID
10/24/2014,SOFR,2.41,2.3,2.5,"1,021",,,,,\n10/23/2014,SOFR,2.35,2.3,2.5,998,,,,,""",
    "Bank of England": "DATE,IUDSOIA\n23 Oct 2014,2.35\n24 Oct 2014,2.41",
    "Bank of Japan": """Series code,FM01'STRDCLUCON\nName of time-series,"Call Rate, Uncollateralized Overnight, Average (Daily)"
Unit,percent per annum\nStart of the time-series,1998/01/05\nEnd of the time-series,2014/10/24\nLast update,2014/10/27
2014/10/22,NA\n2014/10/23,2.35\n2014/10/24,2.41""",
    "ECB's portal": '"DATE","TIME PERIOD","Euro short-term rate - Volume-weighted trimmed mean rate (EST.B.EU000A2X2A25.WT)"\n"2014-10-23","23 Oct 2014","2.35"\n"2014-10-24","24 Oct 2014","2.41"',
}


@pytest.mark.parametrize("kind", [None, "swap"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        pytest.param(text, expected, id=name)
        for layouts, expected in ((TWO_TENORS, BOTH), (ONE_TENOR, LONG), (OVERNIGHT_RATES, OVERNIGHT))
        for name, text in layouts.items()
    ],
)
def test_each_layout_gives_the_quotes_of_a_clean_file(text, expected, kind):
    assert quotes_of(history_of(text, kind=kind)) == expected


def test_files_of_one_series_or_one_year_are_joined():
    files = {
        "usd_3m.csv": "2014-10-23,0.23\n2014-10-24,0.24",
        "2013.csv": "Date,10 Yr\n2013-12-31,3.04",
        "2014.csv": "Date,10Y\n2014-10-24,2.41\n2014-10-23,2.35\n2013-12-31,3.04",
    }
    assert quotes_of(history_of(files)) == BOTH | {("2013-12-31", "10Y"): 0.0304}


def test_one_file_settles_the_date_order_of_the_others():
    files = {"a.csv": "date,10Y\n23/10/2014,2.35", "b.csv": "date,10Y\n03/11/2014,2.41"}
    assert quotes_of(history_of(files)) == {("2014-10-23", "10Y"): 0.0235, ("2014-11-03", "10Y"): 0.0241}


def test_prices_of_a_day_take_their_tenor_from_the_name_of_the_file():
    text = '"Date","Price","Open","High","Low","Change %"\n"Oct 24, 2014","2.410","2.35","2.5","2.3","2.55%"'
    text += '\n"Oct 23, 2014","2.350","2.3","2.4","2.2","-0.10%"'
    assert quotes_of(history_of({"United States 10-Year Bond Yield Historical Data.csv": text}, kind="par")) == LONG


HEADER = "date,3M,10Y\n"
SETTLED = {
    "day or month first": (HEADER + "03/04/2014,0.23,2.35\n04/04/2014,0.23,2.35", "date_order", "mdy", "2014-03-04"),
    "small numbers": (HEADER + "2014-03-04,0.0023,0.0235", "unit", "decimal", "2014-03-04"),
    "large numbers": (HEADER + "2014-03-04,23,235", "unit", "bp", "2014-03-04"),
    "a multiplier": (
        "Unit:,Percent,Percent\nMultiplier:,0.01,0.01\n" + HEADER + "2014-03-04,23,235",
        "unit",
        "bp",
        "2014-03-04",
    ),
    "a code for none": (HEADER + "2014-03-04,0.23,2.35\n2014-03-05,0.23,-999", "missing", ["-999"], "2014-03-04"),
    "an unknown title": ("date,3M,Long\n2014-03-04,0.23,2.35", "columns", {"long": "10Y"}, "2014-03-04"),
    "months or years": ("date,3,120\n2014-03-04,0.23,2.35", "columns", {"3": "3M", "120": "10Y"}, "2014-03-04"),
    "two date columns": (
        "Trade,Value,3M,10Y\n2014-03-04,2014-03-06,0.23,2.35",
        "columns",
        {"Trade": "date"},
        "2014-03-04",
    ),
    "two of one tenor": (
        "date,3M,USD 10Y,EUR 10Y\n2014-03-04,0.23,2.35,1.1",
        "columns",
        {"EUR*": "ignore"},
        "2014-03-04",
    ),
}


@pytest.mark.parametrize(("text", "setting", "value", "day"), SETTLED.values(), ids=SETTLED)
def test_what_a_file_leaves_open_is_refused_with_the_setting_that_settles_it(text, setting, value, day):
    with pytest.raises(InputError, match=setting):
        history_of(text, kind="swap")
    quotes = quotes_of(history_of(text, kind="swap", **{setting: value}))
    assert (quotes[day, "3M"], quotes[day, "10Y"]) == (0.0023, 0.0235)


FIRST = HEADER + "2014-10-22,0.22,2.3\n"
LAST = "\n2014-10-24,0.24,2.41"
REFUSED = {
    "no such day": (FIRST + "2014-02-30,0.23,2.35" + LAST, 'row 3: "2014-02-30" is not a date'),
    "a mistyped date": (FIRST + "2014-1O-23,0.23,2.35" + LAST, 'row 3: "2014-1O-23" is not a date'),
    "a mistyped first date": (HEADER + "2014-1O-23,0.23,2.35" + LAST, 'row 2: "2014-1O-23" is not a date'),
    "no date": (FIRST + ",0.23,2.35" + LAST, "row 3: has quotes but no date"),
    "a mistyped quote": (FIRST + "2014-10-23,0.23,2.3S" + LAST, 'row 3, 10Y: "2.3S" is not a number'),
    "a column of mistyped quotes": ("date,rate_3m,rate_10y\n2014-10-23,0.5,2.35 (p)", '"2.35 (p)" is not a number'),
    "infinity": (FIRST + "2014-10-23,0.23,inf" + LAST, '"inf" is not a number'),
    "an unquoted comma": (FIRST + "2014-10-23,0,23,2.35" + LAST, "row 3"),
    "all commas unquoted": (HEADER + "2014-10-23,0,23,2,35\n2014-10-24,0,24,2,41", "quotation marks"),
    "an open quotation": (FIRST + '2014-10-23,"0.23,2.35' + LAST, "row 3: a quotation mark is not closed"),
    "two quotes for a date": (FIRST + "2014-10-22,0.22,2.4" + LAST, "10Y has two quotes for 2014-10-22"),
    "both date orders": (HEADER + "23/10/2014,0.23,2.35\n10/24/2014,0.24,2.41", "has the month first"),
    "both decimal marks": ("date;10Y\n2014-10-23;2,35\n2014-10-24;2.41", "has a decimal comma"),
    "half converted by Excel": (
        HEADER + "2014-09-10,0.2,2.3\n2014-11-10,0.2,2.3\n13/10/2014,0.2,2.3\n14/10/2014,0.2,2.3",
        "swapped day and month",
    ),
    "a second table": (FIRST + "date,10Y,3M" + LAST, "row 3: starts a second table"),
    "a second currency": ("USD\n" + FIRST + "EUR\n" + FIRST.replace("2.3", "1.1"), "10Y has two quotes"),
    "columns in two units": ("date,3M,5Y,10Y\n2014-10-23,1.23,2.1,235\n2014-10-24,1.24,2.1,241", "unit"),
    "a multiplier": ("Multiplier:,1,100\n" + FIRST, '10Y has the multiplier "100"'),
    "a multiplier in words": ("unit,percent\nunit multiplier,Hundredths\ndate,10Y\n2014-10-23,2.35", '"Hundredths"'),
    "a power of ten": ("TENOR,TIME_PERIOD,OBS_VALUE,UNIT_MULT\n10Y,2014-10-23,2.35,1", 'the multiplier "1"'),
    "discount factors": ("date,1Y,2Y,5Y,10Y\n2014-10-23,0.9967,0.9871,0.921,0.7843", "discount factors"),
    "daily changes": ("date,10Y,Chg 1D\n2014-10-23,2.35,0.02", "is known for 'Chg 1D'"),
    "days or years": ("date,1,7,30\n2014-10-23,1.4,1.5,1.6", "no tenor"),
    "maturities alone": ("Tenor,Maturity,Rate\n3M,2015-01-28,0.24\n10Y,2024-10-28,2.41", "its only dates are under"),
    "two currencies": ("date,ccy,tenor,rate\n2014-10-23,USD,5Y,1.4\n2014-10-23,EUR,10Y,0.9", "Keep one currency"),
    "a thousand basis points or one": ('date,5Y (bp)\n2014-10-23,"1,234"', "decimal_mark"),
    "a quote above the table": ("x,2014-10-21,2.29\n" + FIRST + LAST, "row 1: has a dated quote"),
    "forward rates": ("date,1Y1Y,5Y5Y\n2014-10-23,1.2,3.1", "no tenor"),
    "spreads": ("date,T10Y2Y\n2014-10-23,1.9", "no tenor"),
    "a header alone": (HEADER, "no column or row of dates"),
    "nothing": (" \n", "is empty"),
    "a web page": ("<!DOCTYPE html>\n<html><body>Access denied</body></html>", "HTML"),
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_damaged_file_is_refused_with_its_place_and_cause(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        history_of(text, kind="swap")


@pytest.mark.parametrize(
    ("title", "cell"),
    [("UNIT_MULT", "0"), ("UNIT_MULT", "0: Units"), ("Unit multiplier", "One"), ("Multiplier", "1.0")],
)
def test_a_multiplier_of_one_changes_nothing(title, cell):
    long = f"TENOR,TIME_PERIOD,OBS_VALUE,{title}\n10Y,2014-10-23,2.35,{cell}"
    for text in (long, f"{title},{cell}\ndate,10Y\n2014-10-23,2.35"):
        assert quotes_of(history_of(text, kind="swap")) == {("2014-10-23", "10Y"): 0.0235}


DOUBTED = {
    "a cell too few": (FIRST + "2014-10-23,2.35" + LAST, "too few cells: 3"),
    "a change of unit": (FIRST + "2014-10-23,0.0023,0.0235" + LAST, "10Y goes from 2.3000% to 0.0235% on 2014-10-23"),
    "a column in decimals": ("date,5Y,10Y\n2014-10-23,1.6,0.0235", "10Y is a small fraction of 5Y"),
    "a slipped decimal point": (FIRST + "2014-10-23,0.23,235" + LAST, "row 3, 10Y: 235.00% is very high"),
    "decimals called percent": ("date,3M (%),10Y (%)\n2014-10-23,0.0023,0.0235", "as small as decimals"),
    "a holiday of zeros": (FIRST + "2014-10-23,0,0" + LAST, "Every quote is zero on 2014-10-23"),
    "a forward curve": ("Instantaneous forward curve\n" + FIRST, "speaks of forward rates"),
    "months": (HEADER + "2014-09,0.23,2.35\n2014-10,0.24,2.41", "is monthly"),
}


@pytest.mark.parametrize(("text", "doubt"), DOUBTED.values(), ids=DOUBTED)
def test_what_is_possible_but_unlikely_is_read_with_a_warning(text, doubt):
    assert doubt in " ".join(history_of(text, kind="swap").warnings)
