"""A table written in a random dialect or format reads back as the numbers that were written, or is refused."""

import csv
import gzip
import io
import random
import zipfile
from datetime import date, datetime, timedelta

import pandas as pd
import pytest

from made_files import history_of, quotes_of, source_of, trades_of, workbook
from tenorcube.readers import grids, workbooks
from tenorcube.readers.numerals import numeral
from tenorcube.readers.tables import find_table
from tenorcube.readers.tenor_names import tenor_in
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import FileFormat
from tenorcube.schemas.units import Period

TENORS = {
    "ON": ["ON", "O/N", "Overnight", "USDONTD156N"],
    "1W": ["1W", "1 week", "7D", "USSO1Z Curncy"],
    "3M": ["3M", "3 Mo", "three months", "DED3", "US0003M Index", "Euribor 3-month", "3 Monate"],
    "1Y": ["1Y", "12M", "12 months", "1 Yr", "DSWP1", "RIFLDIY01_N.B"],
    "10Y": ["10y", "10 YR", "10-Year Swap Rate", "USSW10 Curncy", "DGS10", "10 años"],
}
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%b %d, %Y", "%Y%m%d", "%Y/%m/%d", "%d %B %Y"]
DATES += ["%Y-%m-%dT00:00:00", "%m/%d/%Y 12:00:00 AM", "%d%b%Y", "%A, %B %d, %Y"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
MISSING = ["", "NA", "N/A", "#N/A", ".", "-", "ND", "NaN", "null", "#N/A N/A", "n.a."]


def written(rows, dice):
    """Rows of text as a file, with titles, footers, empty rows and padding."""
    above = dice.choice([[], [["Daily report"]], [["Trésorerie du groupe"], ["Printed", "2020-01-31"], []]])
    below = dice.choice([[], [[], ["Source: the desk's own system"]], [["End of report"]]])
    width, pad = dice.choice([0, len(rows[0]), len(rows[0]) + 2]), dice.choice(["", " "])
    rows = [*above, rows[0], *(row for cells in rows[1:] for row in [cells, []][: 1 + (dice.random() < 0.1)]), *below]
    text = io.StringIO()
    options = {"delimiter": dice.choice(",;\t|"), "lineterminator": dice.choice(["\n", "\r\n", "\r"])}
    writer = csv.writer(text, quoting=dice.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), **options)
    writer.writerows([pad + cell + pad for cell in row] + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode(dice.choice(ENCODINGS))


def random_history(dice, days):
    """A file's rows, and the quotes in them. Each is a whole number of tenths of a basis point."""
    spelling, mark, missing = dice.choice(DATES), dice.choice(".,"), dice.choice(MISSING)
    titles = {tenor: dice.choice(TENORS[tenor]) for tenor in dice.sample(sorted(TENORS), dice.randint(1, 5))}
    divisor, suffix = dice.choice([(1000, ""), (1000, "%"), (1000, " %"), (10, "bp")])
    counts = {(day, tenor): dice.randint(-500, 9000) for day in days for tenor in titles if dice.random() < 0.9}
    counts |= {(days[0], tenor): 2500 for tenor in titles}

    def cell(day, tenor):
        return f"{counts[day, tenor] / divisor:g}".replace(".", mark) + suffix if (day, tenor) in counts else missing

    layout, days = dice.choice(["down", "across", "long"]), days[:: dice.choice([1, -1])]
    if layout == "long":
        rows = [["Date", "Tenor", "Rate"]]
        rows += [[f"{day:{spelling}}", titles[tenor], cell(day, tenor)] for day in days for tenor in titles]
    else:
        rows = [[dice.choice(["Date", "DATE", "Datum", ""]), *titles.values()]]
        rows += [[f"{day:{spelling}}", *(cell(day, tenor) for tenor in titles)] for day in days]
    rows = [list(row) for row in zip(*rows, strict=True)] if layout == "across" else rows
    return rows, {(str(day), tenor): count / 100_000 for (day, tenor), count in counts.items()}


@pytest.mark.parametrize("seed", range(10))
def test_a_history_reads_back_from_any_dialect(seed):
    dice = random.Random(seed)
    for _ in range(25):
        start = date(2000, 1, 1) + timedelta(dice.randrange(9000))
        rows, quotes = random_history(dice, [start + timedelta(day) for day in range(dice.randint(14, 30))])
        content = written(rows, dice)
        assert quotes_of(history_of(content, kind="swap")) == quotes, content


@pytest.mark.parametrize("seed", range(4))
def test_a_history_too_short_to_show_its_dialect_is_read_rightly_or_refused(seed):
    dice, read = random.Random(seed), 0
    for _ in range(40):
        start = date(2000, 1, 1) + timedelta(dice.randrange(9000))
        rows, quotes = random_history(dice, [start + timedelta(day) for day in range(dice.randint(1, 3))])
        content = written(rows, dice)
        try:
            assert quotes_of(history_of(content, kind="swap")) == quotes, content
            read += 1
        except InputError as error:
            assert "Set date_order" in str(error), content
    assert read > 30


@pytest.mark.parametrize("seed", range(6))
def test_trades_read_back_from_any_dialect(seed):
    dice = random.Random(seed)
    for _ in range(20):
        spelling, mark, gap = dice.choice(DATES), *dice.choice([".,", ",.", ", ", ".'", (".", "")])
        header = [["id", "Trade ID"], ["direction", "Pay/Rec"], ["NOTIONAL", "Nominal"], ["Rate", "Fixed rate"]]
        header += [["start", "Effective Date"], ["maturity", "End date"], ["netting_set", "Counterparty"], ["Trader"]]
        order, rows, expected = dice.sample(range(8), 8), [list(map(dice.choice, header))], []
        for number in range(dice.randint(1, 8)):
            pays, notional, rate = dice.random() < 0.5, dice.randint(1, 900) * 1_250_000, dice.randint(-50, 900)
            start = date(2014, dice.randint(1, 12), dice.randint(13, 28))
            end, name = start.replace(year=dice.randint(2015, 2064)), dice.choice(["Société A, Paris", "NA", "007"])
            side = dice.choice(["Payer", "P", "pay"] if pays else ["Rec", "RECEIVE", "Receiver"])
            amount = dice.choice([f"{notional:_}", f"{notional:_.2f}", f"{notional / 1e6:g}mm"])
            figures = [text.replace(".", mark).replace("_", gap) for text in (amount, f"{rate / 100:.3f}%")]
            rows.append([f"00{number}", side, *figures, f"{start:{spelling}}", f"{end:{spelling}}", name, "desk 1"])
            expected.append((f"00{number}", "pay" if pays else "receive", notional, rate / 10_000, start, end, name))
        content = written([[row[column] for column in order] for row in rows], dice)
        file = trades_of(content)
        trades = [record.item for record in file.records]
        found = [(t.id, t.direction, t.notional, t.rate, t.start, t.maturity, t.netting_set) for t in trades]
        assert (file.faults, found) == ([], expected), content


CLEAN = "date,3M,10Y\n2014-10-23,0.23,2.35\n2014-10-24,0.24,2.412\n"
ROWS = [["date", "3M", "10Y"], [date(2014, 10, 23), 0.23, 2.35], [datetime(2014, 10, 24, 17), 0.24, 2.412]]


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def old_workbook(rows):
    import xlwt

    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Rates")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(
                row, column, cell, xlwt.easyxf(num_format_str="M/D/YY" if isinstance(cell, date) else "General")
            )
    book.save(file)
    return file.getvalue()


def frame():
    return pd.read_csv(io.StringIO(CLEAN), parse_dates=["date"])


FORMATS = {
    "xlsx": lambda: workbook(Rates=ROWS),
    "xlsx, with notes and a margin": lambda: workbook(
        Notes=[["Made on", date(2014, 10, 27)]], Rates=[[], *(["", *r] for r in ROWS)]
    ),
    "xlsx, shown as percent": lambda: workbook(
        Rates=[ROWS[0], *([r[0], *((v / 100, "0.00%") for v in r[1:])] for r in ROWS[1:])]
    ),
    "xlsx, across": lambda: workbook(Rates=list(zip(*ROWS, strict=True))),
    "xls": lambda: old_workbook(ROWS),
    "Parquet": lambda: frame().to_parquet(),
    "Parquet, indexed and in single precision": lambda: frame().set_index("date").astype("float32").to_parquet(),
    "Parquet, long": lambda: frame().melt("date", var_name="tenor").to_parquet(),
    "gzip": lambda: gzip.compress(CLEAN.encode()),
    "zip": lambda: zipped(rates=CLEAN),
    "a declared separator": lambda: "sep=;\n" + CLEAN.replace(",", ";"),
    "Shift JIS": lambda: CLEAN.replace("date,3M,10Y", "国債金利情報,,\n基準日,3ヶ月,10年").encode("cp932"),
    "Cyrillic": lambda: ("Процентные ставки по государственным облигациям\n" + CLEAN).encode("cp1251"),
}


@pytest.mark.parametrize("make", FORMATS.values(), ids=FORMATS)
def test_a_format_is_known_by_its_content(make):
    assert quotes_of(history_of(make())) == quotes_of(history_of(CLEAN))


def test_a_workbook_with_two_histories_needs_a_sheet():
    content = workbook(USD=ROWS, EUR=[ROWS[0], [date(2014, 10, 24), 0.08, 1.1]])
    with pytest.raises(InputError, match='Set sheet to one of: "USD", "EUR"'):
        history_of(content)
    with pytest.raises(InputError, match='Did you mean "EUR"'):
        history_of(content, sheet="EURO")
    assert quotes_of(history_of(content, sheet="eur"))["2014-10-24", "10Y"] == 0.011


def test_a_cell_with_a_spreadsheets_error_is_not_taken_for_a_missing_quote():
    from openpyxl import Workbook

    for cell, shown in (("#REF!", "#REF!"), ("=B2*10", "formula without a value")):
        book, file = Workbook(), io.BytesIO()
        for row in (*ROWS[:2], [date(2014, 10, 24), 0.24, cell]):
            book.active.append(row)
        book.save(file)
        with pytest.raises(InputError, match=f"row 3, 10Y: .*{shown}"):
            history_of(file.getvalue())


@pytest.mark.parametrize("name", ["xlsx", "xls", "Parquet", "gzip", "zip"])
def test_a_file_that_is_cut_short_is_refused(name):
    content = FORMATS[name]()
    for length in (len(content) // 5, len(content) // 2 - 9):
        with pytest.raises(InputError, match=r"quotes\.csv: "):
            history_of(content[:length])


def test_limits_are_stated_when_they_are_passed(monkeypatch):
    monkeypatch.setattr(grids, "MOST_ROWS", 2)
    for name in ("zip", "xlsx", "xls", "Parquet, long"):
        with pytest.raises(InputError, match="the limit is 2 for one file"):
            history_of(FORMATS[name]())
    monkeypatch.setattr(workbooks, "MOST_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        history_of(workbook(Rates=ROWS))


def test_a_code_page_that_is_guessed_is_shown_and_can_be_set():
    content = "date,Łódź\n2014-10-24,1.5".encode("cp1250")
    assert "set encoding" in history_of(content).warnings[0]
    assert list(history_of(content, encoding="cp1250").quotes) == ["Łódź"]


def test_a_table_is_found_between_its_title_and_its_total():
    text = "Assets\n\nItem;Amount;Factor\nCash;1.234.567,5;5,5 %\nLoans;(2.000);n/a\nTotal;1;2"
    table = find_table(source_of(text), FileFormat(), {"item", "amount"})
    assert [numeral(cell).value(",") for cell in table.column(1)] == [1234567.5, -2000]
    assert [row.number for row in (*table.above, *table.rows, *table.skipped)] == [1, 4, 5, 6]


@pytest.mark.parametrize("cell", ["1,23,4", "1.2.3", "--1", "1e", "1-2", "(-1)", "0x10", "1 2", "inf", "1/2"])
def test_what_only_resembles_a_number_is_none(cell):
    assert numeral(cell) is None


@pytest.mark.parametrize(
    "text",
    [
        "5Y5Y",
        "1y x 10y",
        "3-5 years",
        "2s10s",
        "T10Y3M",
        "30-Day Average SOFR",
        "SOFR Index",
        "M2",
        "ABC100D",
        "2Y-10Y",
    ],
)
def test_a_title_that_only_mentions_lengths_of_time_has_no_tenor(text):
    assert tenor_in([text]) is None


def test_a_last_row_that_starts_like_a_remark_is_kept_if_it_has_a_figure():
    text = "item,amount,maturity,pledged\nCash,5,1M,no\nNotes payable,7,,\nRows:,2,,"
    table = find_table(source_of(text), FileFormat(), {"item", "amount"})
    assert table.column(0) == ["Cash", "Notes payable"]


@pytest.mark.parametrize(
    ("text", "label"),
    [
        (".25Y", "3M"),
        ("Swap .5Y", "6M"),
        ("USD.5Y", "5Y"),
        ("1½Y", "18M"),
        ("Gilt 2 ½ years", "30M"),
        ("thirty-six months", "3Y"),
        ("Twenty five year bond", "25Y"),
        ("ninety-one day bill", "13W"),
        ("one hundred and eighty days", None),
        ("yield_0_5y", None),
        ("y0p5y", None),
    ],
)
def test_the_end_of_a_count_is_never_taken_for_all_of_it(text, label):
    assert tenor_in([text]) == (label and Period.parse(label))
