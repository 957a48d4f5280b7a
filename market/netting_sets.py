"""The netting sets of a portfolio with their collateral agreements, as arrays for kernels."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Self

import numpy as np

from tenorcube.market.counterparties import Counterparties
from tenorcube.readers.named_rows import NamedRows
from tenorcube.readers.records import refuse
from tenorcube.readers.titles import key
from tenorcube.schemas.arrays import Bools, Floats
from tenorcube.schemas.errors import suggestion
from tenorcube.schemas.netting_sets import SCHEDULES, NettingSet
from tenorcube.schemas.results import InputNote
from tenorcube.schemas.wording import listed

_LIKE_A_SET_WITH_TRADES, _LIKE_A_SET_WITHOUT = 0.8, 0.7


@dataclass(frozen=True)
class NettingSets:
    """Every array has one entry a netting set, in the order of `terms`."""

    terms: Sequence[NettingSet]
    rows: NamedRows[NettingSet] | None = None
    """The whole file, if the run has one."""

    @classmethod
    def of(cls, names: Sequence[str], rows: NamedRows[NettingSet] | None) -> Self:
        """A set that the file does not list has no collateral, and is its own counterparty."""
        records = rows.records if rows else {}
        refuse(list(_misspellings(names, rows)) if rows else [])
        terms = [
            records[name].item
            if name in records
            else NettingSet(netting_set=name, counterparty=name, collateral="none")
            for name in names
        ]
        return cls(tuple(terms), rows)

    def named(self, names: Sequence[str]) -> Self:
        """The same file's terms for other sets, such as those of new trades."""
        return self.of(names, self.rows)

    def __getitem__(self, group: slice) -> Self:
        """Some of the sets, without the file, for a worker."""
        return replace(self, terms=self.terms[group], rows=None)

    def select(self, names: Sequence[str]) -> Self:
        """Likewise, by name."""
        return replace(self, terms=tuple(self._by_name[name] for name in names), rows=None)

    @cached_property
    def _by_name(self) -> dict[str, NettingSet]:
        return {terms.netting_set: terms for terms in self.terms}

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(terms.netting_set for terms in self.terms)

    @property
    def counterparties(self) -> tuple[str, ...]:
        return tuple(terms.counterparty for terms in self.terms)

    def array(self, name: str) -> Floats:
        """A numeric term or property of `NettingSet`. What is not given is NaN, and yes is 1."""
        return np.array([getattr(terms, name) for terms in self.terms], dtype=float)

    @property
    def thresholds(self) -> tuple[Floats, Floats]:
        """The counterparty's and the bank's; infinite for a side that never posts."""
        theirs, own = self.array("thresholds").reshape(-1, 2).T
        return theirs.copy(), own.copy()

    @property
    def has_variation_margin(self) -> Bools:
        return np.isfinite(np.minimum(*self.thresholds))

    @property
    def has_collateral(self) -> bool:
        """Whether any set has margin of any kind."""
        amounts = (
            terms.independent_amount or terms.initial_margin or terms.initial_margin_held for terms in self.terms
        )
        return bool(self.has_variation_margin.any()) or any(amounts)

    def called(self, values: Floats) -> Floats:
        """C = (V − threshold)⁺ − (−V − own threshold)⁺, for values whose first axis is the netting set."""
        theirs, own = (limit.reshape(-1, *[1] * (values.ndim - 1)) for limit in self.thresholds)
        return np.maximum(values - theirs, 0.0) - np.maximum(-values - own, 0.0)

    def balances(self, values: Floats) -> Floats:
        """Today's variation margin: `balance`, or else what today's values call for."""
        given = self.array("balance")
        return np.where(np.isnan(given), self.called(values), given)

    def balance_warnings(self, values: Floats) -> list[str]:
        """Of balances that are on the other side from today's call, and of about its size."""
        given, called = self.array("balance"), self.called(values)
        is_turned = np.abs(given + called) < np.abs(given - called) / 3
        names = [name for name, turned in zip(self.names, is_turned, strict=True) if turned]
        text = "The balance seems to have the wrong sign against today's value, in"
        return [f"{text}: {listed(names)}. It is positive if the bank holds the margin."] * bool(names)

    def place(self, name: str) -> str:
        """Of a set's terms, for messages."""
        return self.rows.records[name].place if self.rows and name in self.rows.records else f'netting set "{name}"'

    @property
    def warnings(self) -> list[str]:
        """Of the sets that the file does not list."""
        if self.rows is None or not (unlisted := [name for name in self.names if name not in self.rows.records]):
            return []
        return [
            f"{self.rows.file} does not list these netting sets, so each has no collateral and is its own "
            f"counterparty: {listed(unlisted)}."
        ]

    def check_names(self, studies: Collection[str], counterparties: Counterparties | None) -> None:
        """Refuse a listed set that names a study or a counterparty that the run does not have."""
        faults = []
        for terms in self.terms:
            if self.rows is None or terms.netting_set not in self.rows.records:
                continue
            place = self.place(terms.netting_set)
            for column, study in terms.margin_studies.items():
                if study not in studies:
                    hint = suggestion(study, [*SCHEDULES, *studies])
                    faults.append(f'{place}: {column}: "{study}" is not an amount, a schedule or a study. {hint}')
            if counterparties and terms.counterparty not in (known := counterparties.rows.records):
                hint = "".join(f' Did you mean "{name}"?' for name in get_close_matches(terms.counterparty, known, 1))
                faults.append(f'{place}: {counterparties.rows.file} has no counterparty "{terms.counterparty}".{hint}')
        refuse(faults)

    def check_counterparties(self, counterparties: Counterparties) -> None:
        """Refuse a set that is not listed, and so is its own counterparty, if no counterparty has its name."""
        if self.rows is None:
            return
        refuse(
            [
                f'{self.rows.file}: has no netting set "{name}", and {counterparties.rows.file} has no counterparty of '
                "that name. "
                + next(
                    (f'Did you mean "{near}"?' for near in get_close_matches(name, self.rows.records, 1)),
                    "Give the set a row.",
                )
                for name in self.names
                if name not in self.rows.records and name not in counterparties.rows.records
            ]
        )

    def describe(self) -> InputNote:
        assert self.rows is not None
        kinds = Counter[str](terms.collateral for terms in self.terms)
        words = {"none": "without collateral", "csa": "under a CSA", "cleared": "cleared"}
        counts = ", ".join(f"{kinds[kind]:,} {text}" for kind, text in words.items() if kinds[kind])
        bilateral = [terms for terms in self.terms if terms.collateral == "csa"]
        doubts = {
            "have no live trades, and are left out with any margin that they hold": sorted(
                self.rows.records.keys() - set(self.names)
            ),
            "give a threshold and no own_threshold, so the bank posts from zero": [
                terms.netting_set
                for terms in bilateral
                if terms.threshold and terms.posted_by == "both" and "own_threshold" not in terms.model_fields_set
            ],
            "post initial_margin and give no initial_margin_held, so none is held": [
                terms.netting_set
                for terms in bilateral
                if terms.initial_margin and "initial_margin_held" not in terms.model_fields_set
            ],
        }
        warnings = [f"{self.rows.file}: these sets {text}: {listed(names)}." for text, names in doubts.items() if names]
        facts = [counts, *self.rows.facts]
        return InputNote(f"Netting sets {self.rows.file}", facts, [*self.warnings, *warnings, *self.rows.warnings])


def _misspellings(names: Sequence[str], rows: NamedRows[NettingSet]) -> Iterator[str]:
    """A set that is not listed, but is nearly one that is, would lose its collateral to a slip of the hand."""
    spellings, alike, traded = {key(name): name for name in rows.records}, defaultdict(list), set(names)
    for name in rows.records:
        alike[_labels(name)].append(name)
    for name in (name for name in names if name not in rows.records):
        candidates = alike[_labels(name)]
        near = [spellings[key(name)]] if key(name) in spellings else []
        near += get_close_matches(name, [other for other in candidates if other not in traded], 1, _LIKE_A_SET_WITHOUT)
        near += get_close_matches(name, candidates, 1, _LIKE_A_SET_WITH_TRADES)
        if near:
            yield (
                f'{rows.records[near[0]].place}: the trades have a netting set "{name}", which this file does not '
                f'list. If it is "{near[0]}", spell them alike; if not, give it a row.'
            )


def _labels(name: str) -> tuple[str, ...]:
    """The numbers, initials and codes by which names that look alike differ on purpose: CP-17, Bank B, Alder EUR."""
    return tuple(re.findall(r"\d+|(?<![A-Z])[A-Z]{1,3}(?![A-Za-z])|(?<![A-Za-z])[a-z](?![A-Za-z])", name))
