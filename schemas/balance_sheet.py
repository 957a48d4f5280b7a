"""A row of a balance sheet file."""

from typing import Annotated

from pydantic import Field

from tenorcube.schemas.settings import Table
from tenorcube.schemas.trades import When
from tenorcube.schemas.units import Number


class BalanceSheetItem(Table):
    """An asset, a liability, capital or a commitment."""

    category: str
    """One of the rule set's, which says on which side the item stands."""
    amount: Annotated[Number, Field(ge=0)]
    """The carrying value, positive on both sides."""
    maturity: When | None = None
    """A date, or the period that is left."""
    encumbered: When | None = None
    """Until when, or for how long, an asset is pledged."""
