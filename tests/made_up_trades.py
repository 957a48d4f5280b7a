"""Portfolios from trades' terms, without a file between."""

from tenorcube.market.portfolio import build_portfolio
from tenorcube.readers.records import Record
from tenorcube.schemas.trades import Trade
from tenorcube.valuation.today import TodaysBook


def portfolio_of(market, *trades, **options):
    """Each trade is a dict of terms; by default it is on 100 million, and in the netting set "all"."""
    records = []
    for number, terms in enumerate(trades):
        usual = {} if terms.get("type", "").startswith("fx_") else {"notional": 1e8}
        trade = Trade.model_validate({"id": f"T{number:03}", "netting_set": "all", **usual, **terms})
        records.append(Record(f"book.csv, row {number + 2} ({trade.id})", trade))
    return build_portfolio("book.csv", records, market.trade_context, **options)


def values_of(market, *trades):
    return TodaysBook.on_market(portfolio_of(market, *trades).by_trade, market).values()
