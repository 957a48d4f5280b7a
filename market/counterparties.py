"""The counterparties of a run, and their default curves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from tenorcube.market.default_curves import CdsMarket, DefaultCurve
from tenorcube.readers.named_rows import NamedRows
from tenorcube.readers.records import Record, refuse
from tenorcube.schemas.counterparties import UNRATED, USUAL_RECOVERY, Counterparty, letter_grade_of
from tenorcube.schemas.errors import InputError, suggestion
from tenorcube.schemas.results import InputNote
from tenorcube.schemas.units import Period
from tenorcube.schemas.wording import listed


@dataclass(frozen=True)
class Counterparties:
    rows: NamedRows[Counterparty]
    cds_market: Callable[[], CdsMarket]
    """Called only for CDS spreads, since it needs today's curve."""

    def record(self, name: str) -> Record[Counterparty]:
        """A counterparty's row, with its place for messages."""
        if name not in self.rows.records:
            hint = suggestion(name, self.rows.records) if len(self.rows.records) < 50 else ""
            raise InputError(f'{self.rows.file}: has no counterparty "{name}". {hint}'.strip())
        return self.rows.records[name]

    def default_curve(self, name: str) -> DefaultCurve:
        """From its own quotes, or else at the mean spread of its proxies."""
        record = self.record(name)
        if record.item.has_quotes:
            return self._quoted_curves[name]
        if not (proxies := self.proxies(name)):
            like = f", and no name rated {grade} has one" if (grade := record.item.letter_grade) else ""
            raise InputError(f"{record.place}: has no default curve{like}. Give a hazard_rate, CDS spreads or a proxy.")
        return DefaultCurve.at_mean_spread([self._quoted_curves[proxy] for proxy in proxies], record.item.recovery)

    def proxies(self, name: str) -> list[str]:
        """The quoted names that stand in for one without quotes.

        That is its `proxy`, or those with its letter grade: of its own sector, if there are any.
        """
        row = self.record(name).item
        if row.has_quotes:
            return []
        if row.proxy and row.proxy in self._quoted:
            return [row.proxy]
        grade = letter_grade_of(row.proxy) if row.proxy else row.letter_grade
        peers = {key: peer for key, peer in self._quoted.items() if grade and peer.letter_grade == grade != UNRATED}
        return [key for key, peer in peers.items() if row.sector and peer.sector == row.sector] or list(peers)

    def curve_warnings(self, names: Sequence[str]) -> list[str]:
        """For a study that uses the default curves of these names."""
        rows = {name: self.record(name).item for name in names}
        proxied = [f"{name} (from {listed(self.proxies(name), 3)})" for name in rows if self.proxies(name)]
        warnings = [f"These default curves are proxies: {listed(proxied)}."] if proxied else []
        if assumed := [name for name, row in rows.items() if "recovery" not in row.model_fields_set]:
            warnings.append(f"A recovery of {USUAL_RECOVERY:.0%} is assumed for {listed(assumed)}.")
        return warnings

    def shifted(self, shift: Callable[[str, Period | None], float]) -> Self:
        """With `shift(name, tenor)` added to each quoted spread. A hazard rate has no tenor. Proxies follow."""
        records = {}
        for name, record in self.rows.records.items():
            row = record.item
            spreads = {tenor: max(spread + shift(name, tenor), 0.0) for tenor, spread in row.cds_spreads.items()}
            rate = row.hazard_rate
            rate = None if rate is None else max(rate + shift(name, None) / (1 - row.recovery), 0.0)
            records[name] = replace(record, item=row.model_copy(update={"cds_spreads": spreads, "hazard_rate": rate}))
        return replace(self, rows=replace(self.rows, records=records))

    @cached_property
    def _quoted(self) -> Mapping[str, Counterparty]:
        return {name: record.item for name, record in self.rows.records.items() if record.item.has_quotes}

    @cached_property
    def _quoted_curves(self) -> Mapping[str, DefaultCurve]:
        market = self.cds_market() if any(row.cds_spreads for row in self._quoted.values()) else None
        curves, faults = {}, []
        for name, row in self._quoted.items():
            try:
                if market and row.cds_spreads:
                    curves[name] = market.bootstrap(row.cds_spreads, row.recovery)
                else:
                    curves[name] = DefaultCurve.flat(row.hazard_rate or 0.0, row.recovery)
            except InputError as error:
                faults.append(f"{self.record(name).place}: {error}")
        refuse(faults)
        return curves

    def describe(self) -> InputNote:
        """Builds every curve, so that a bad quote or proxy stops the run whatever its studies."""
        records = self.rows.records
        refuse(
            [
                f'{record.place}: the proxy "{proxy}" is neither a counterparty with quotes nor the rating of one. '
                + suggestion(proxy, self._quoted)
                for name, record in records.items()
                if (proxy := record.item.proxy) and not self.proxies(name)
            ]
        )
        curves = self._quoted_curves
        facts = [f"{len(records):,} names, {len(curves):,} with a default curve of their own", *self.rows.facts]
        warnings = list(self.rows.warnings)
        if high := [name for name, curve in curves.items() if curve.survival(1.0) < 0.75]:
            warnings.append(
                f"{self.rows.file}: the chance of a default within a year is over 25% for {listed(high)}. "
                'Check the unit: 0.5 is 50%, unlike "0.5%".'
            )
        return InputNote(f"Counterparties {self.rows.file}", facts, warnings)
