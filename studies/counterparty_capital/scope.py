"""The trades and netting sets of a calculation, and what the rules make of each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tenorcube.market.cashflows import Cashflows
from tenorcube.market.inputs import Market
from tenorcube.market.netting_sets import NettingSets
from tenorcube.market.portfolio import Portfolio
from tenorcube.readers.records import refuse
from tenorcube.rules.capital import CapitalRules, weights
from tenorcube.rules.capital.netting import Treatment
from tenorcube.schemas.counterparties import Counterparty
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.wording import listed
from tenorcube.studies.counterparty_capital.contracts import Contracts

_OFTEN_EXEMPT = ("sovereign", "local_government", "pension_fund")
"""From the EU's CVA capital, by CRR Art. 382(4)."""


@dataclass(frozen=True)
class Scope:
    """The booked portfolio, with any new trades as a second one."""

    portfolios: Sequence[Portfolio]
    sets: NettingSets
    counterparties: Sequence[Counterparty]
    """Of each netting set."""
    treatment: Treatment

    @classmethod
    def of(cls, portfolios: Sequence[Portfolio], market: Market, rules: CapitalRules) -> Self:
        counts = Counter(t.trade.netting_set for each in portfolios for t in each.trades if not t.trade.is_position)
        sets, rows, names, faults = market.netting_sets.named(sorted(counts)), [], [], []
        sets.check_names(market.settings.all_studies, market.counterparties)
        sets.check_counterparties(market.counterparties)
        for terms in sets.terms:
            place = sets.place(terms.netting_set)
            if terms.collateral_kind != "cash" and terms.haircut is None and min(terms.thresholds) < np.inf:
                faults.append(f"{place}: haircut is needed, since its collateral is not cash.")
            try:
                record = market.counterparties.record(terms.counterparty)
                place = record.place
                rows.append(Treatment.row(terms, record.item, counts[terms.netting_set], rules))
                names.append(record.item)
            except InputError as error:
                faults.append(f"{place}: {error}")
        refuse(list(dict.fromkeys(faults)))
        return cls(portfolios, sets, names, Treatment.of(rows))

    @cached_property
    def contracts(self) -> Contracts:
        return Contracts.of(self.portfolios, self.sets.names)

    def flows(self, names: Sequence[str]) -> Cashflows:
        """Of some netting sets, which need have no trades."""
        rows = {name: row for row, name in enumerate(names)}
        parts = [
            each.flows.regrouped(names, np.array([rows.get(name, -1) for name in each.netting_sets], np.int64))
            for each in self.portfolios
        ]
        return Cashflows.joined(tuple(names), parts)

    def warnings(self, rules: CapitalRules, key: str, currency: str) -> list[str]:
        """`key` is the rule set's."""
        pairs = list(zip(self.sets.terms, self.counterparties, strict=True))
        unsaid = [name for _, name in pairs if weights.is_non_financial(name) and name.end_user is None]
        by_country = [n for t, n in pairs if n.exposure_class in ("sovereign", "bank") and n.risk_weight is None]
        doubts = {
            "Capital for default funds is left out, since it needs the clearing house's own figures": [
                terms.netting_set for terms, _ in pairs if terms.default_fund
            ],
            f"Cash collateral that is not in {currency} has no haircut. If its currency differs from that in which the "
            "set would be settled, give one": [
                terms.netting_set
                for terms, _ in pairs
                if terms.collateral_currency not in (None, currency) and terms.haircut is None
            ],
            "These are taken not to be commercial end-users, whose alpha is 1. Set end_user to yes or no": [
                name.counterparty for name in unsaid if key == "us"
            ],
            "US weights go by country risk class. These are taken to be of the US, or of an OECD member without a "
            "class; if not, give a risk_weight": [name.counterparty for name in by_country if key == "us"],
            "Non-financial counterparties under the clearing threshold bear no CVA capital. These are taken to be over "
            "it. Set cva_exempt to yes or no": [
                name.counterparty
                for _, name in pairs
                if key == "eu" and weights.is_non_financial(name) and "cva_exempt" not in name.model_fields_set
            ],
            "The EU exempts most public bodies, and pension schemes that need not clear, from CVA capital. These are "
            "taken to bear it. Set cva_exempt to yes or no": [
                name.counterparty
                for (_, name), weight in zip(pairs, self.treatment.cva_weight, strict=True)
                if key == "eu" and weight and name.sector in _OFTEN_EXEMPT and "cva_exempt" not in name.model_fields_set
            ],
        }
        found = [f"{text}: {listed(sorted(set(names)))}." for text, names in doubts.items() if names]
        if key == "us" and self.treatment.cva_weight.any():
            found.append(
                "The US rules in force have no BA-CVA: only banks on the advanced approaches hold CVA capital, by "
                "another formula. The CVA capital here is Basel's, on the US exposures."
            )
        return [*self.sets.warnings, *found, *rules.warnings()]
