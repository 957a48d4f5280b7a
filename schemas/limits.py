"""How long the lists and tables of a run file may be. Past these, a run would take days or exhaust its memory."""

from collections.abc import Iterator, Mapping

MOST_ITEMS = 1_000
MOST_OF = {
    "studies": 500,
    "scenarios": 100,
    "quantiles": 100,
    "data_models": 100,
    "strategies": 200,
    "shocks": 200,
    "portfolio": 10_000,
    "files": 10_000,
    "columns": 10_000,
    "unchanged_on": 10_000,
}
"""By key, where the limit is not `MOST_ITEMS`."""


def too_long(table: Mapping[str, object], within: str = "") -> Iterator[str]:
    """A sentence for each list or table that is over its limit."""
    for name, value in table.items():
        if not isinstance(value, Mapping | list):
            continue
        if len(value) > (most := MOST_OF.get(name, MOST_ITEMS)):
            yield f"{within}{name}: has {len(value):,} items, and the limit is {most:,}."
        elif isinstance(value, Mapping):
            yield from too_long(value, f"{within}{name}.")
        else:
            yield from too_long({f"{name}[{place}]": item for place, item in enumerate(value, start=1)}, within)
