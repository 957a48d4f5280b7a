"""Users' files, made in memory, and what the readers make of them."""

import io

import xlsxwriter

from tenorcube.market.booked_trades import adjusted
from tenorcube.market.joined_histories import read_history
from tenorcube.readers.sources import Source
from tenorcube.readers.trades.drafts import Reading
from tenorcube.readers.trades.trade_files import read_trades
from tenorcube.schemas.file_format import FileFormat
from tenorcube.schemas.trades import PortfolioFile


def source_of(content, name="quotes.csv"):
    return Source(name, content.encode() if isinstance(content, str) else content)


def history_of(files, kind=None, **settings):
    """`files` is one file's text or bytes, or several by name."""
    named = files if isinstance(files, dict) else {"quotes.csv": files}
    sources = [source_of(content, name) for name, content in named.items()]
    return read_history("rates", sources, FileFormat(**settings), kind)


def trades_of(content, as_of=None, currency="USD", **settings):
    """A portfolio file as it is read, before any market is needed."""
    reading = Reading(adjusted, currency, as_of)
    return read_trades(source_of(content, "book"), PortfolioFile(file="book", **settings), reading)


def quotes_of(history):
    return {(f"{day:%Y-%m-%d}", series): value for (day, series), value in history.quotes.stack().dropna().items()}


def workbook(**sheets):
    """An xlsx file from lists of rows. A cell may be a pair of its value and its number format."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    value, *codes = cell if isinstance(cell, tuple) else (cell,)
                    sheet.write(row, column, value, *(book.add_format({"num_format": code}) for code in codes))
    return file.getvalue()
