"""Trades written out in our own layout, which reads back as the same trades."""

from collections.abc import Sequence
from decimal import Decimal

from tenorcube.readers.record_columns import kinds_of
from tenorcube.schemas.trades import Trade


def cells_of(trades: Sequence[Trade]) -> dict[str, list[str]]:
    """By column, for those that some trade fills."""
    given = {"id", "type"}.union(*(trade.given for trade in trades))
    rates = {name for name, field in Trade.model_fields.items() if "rate" in kinds_of(field)}
    names = [name for name in Trade.model_fields if name in given]
    return {name: [_cell(getattr(trade, name), name in rates) for trade in trades] for name in names}


def _cell(value: object, is_rate: bool = False) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{(Decimal(repr(value)) * (100 if is_rate else 1)).normalize():f}" + "%" * is_rate
    if isinstance(value, list | tuple):
        return (" | " if isinstance(value, list) else "=").join(map(_cell, value))
    return "" if value is None else str(value)
